"""Random diagrams, and their exact reliability by going through every state."""

import itertools
import math
from fractions import Fraction

import networkx as nx

from workbench.reliability import Exponential, component, k_out_of_n, network, parallel, series
from workbench.reliability.blocks.model import Component, KOutOfN, Network, Series, walk


def random_diagram(random):
    """Up to seven components of two laws, with repeated parts and networks."""
    pool = [component(name, Exponential(random.choice([1.0, 2.0]))) for name in "ABCDEFG"]
    unused = list(pool)
    for _ in range(random.randint(1, 4)):
        members = [
            unused.pop() if unused and random.random() < 0.8 else random.choice(pool)
            for _ in range(random.randint(2, 4))
        ]
        kind = random.choice([series, parallel, k_out_of_n, network])
        if kind is network:
            ends = [(0, 1), (1, 2), *(random.sample(range(4), 2) for _ in range(3))]
            links = [(*pair, random.choice(members)) for pair in ends]
            block = network(links, source=0, sink=2, directed=random.random() < 0.5)
        elif kind is k_out_of_n:
            block = k_out_of_n(random.randint(1, len(members)), members)
        else:
            block = kind(members)
        pool.append(block)
        unused.append(block)
    return block


def works(block, state):
    if isinstance(block, Component):
        return state[block.name]
    members = [works(member, state) for member in block.members]
    if isinstance(block, Network):
        graph = nx.DiGraph() if block.directed else nx.Graph()
        graph.add_nodes_from([block.source, block.sink])
        graph.add_edges_from(itertools.compress(block.ends, members))
        return nx.has_path(graph, block.source, block.sink)
    if isinstance(block, KOutOfN):
        return sum(members) >= block.k
    return all(members) if isinstance(block, Series) else any(members)


def names(system):
    return sorted(block.name for block in walk(system) if isinstance(block, Component))


def enumerated(system, reliabilities):
    chances, total = {name: Fraction(reliabilities[name]) for name in names(system)}, 0
    for values in itertools.product([False, True], repeat=len(chances)):
        if works(system, state := dict(zip(chances, values, strict=True))):
            total += math.prod(p if state[name] else 1 - p for name, p in chances.items())
    return float(total)


def sum_over_states(system):
    """The reliability as text that owes nothing to the product: a term for each working state."""
    terms, listed = [], names(system)
    for values in itertools.product([False, True], repeat=len(listed)):
        if works(system, state := dict(zip(listed, values, strict=True))):
            terms.append("*".join(name if up else f"(1 - {name})" for name, up in state.items()))
    return " + ".join(terms)
