import math
import random
from collections import Counter

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.reliability.enumeration import Enumeration, close
from workbench.reliability import (
    Fixed,
    component,
    cut_sets,
    importance,
    k_out_of_n,
    network,
    parallel,
    path_sets,
    reliability,
    series,
    unreliability,
)
from workbench.reliability.blocks.model import Component, Network, Parallel, Series, walk

CHANCES = [0.5, 0.25, 0.125, 0.875, 2.0**-30, 2.0**-60, 1 - 2.0**-40]


def random_network(rng, pool, links=6):
    """A path from 0 to 3, so that it can work, and further links anywhere."""
    ends = [
        (0, 1),
        (1, 2),
        (2, 3),
        *(rng.sample(range(5), 2) for _ in range(rng.randint(0, links))),
    ]
    rng.shuffle(ends)
    rows = [(*pair, rng.choice(pool)) for pair in ends]
    return network(rows, source=0, sink=3, directed=rng.random() < 0.5)


def random_diagram(seed):
    rng = random.Random(seed)
    pool = [
        component(f"c{number}", Fixed(unreliability=rng.choice(CHANCES)))
        for number in range(rng.randint(2, 7))
    ]
    for _ in range(rng.randint(1, 7)):
        members = rng.sample(pool, rng.randint(1, min(4, len(pool))))
        kind = rng.randrange(4)
        if kind == 0:
            block = k_out_of_n(rng.randint(1, len(members)), members)
        elif kind == 1:
            block = random_network(rng, pool)
        else:
            block = (series, parallel)[kind - 2](members)
        pool = [each for each in pool if each not in members or rng.random() < 0.6] + [block]
    return k_out_of_n(rng.randint(1, len(pool)), pool)


def works(block, failed):
    if isinstance(block, Component):
        return block.name not in failed
    states = [works(member, failed) for member in block.members]
    if isinstance(block, Network):
        graph = nx.DiGraph() if block.directed else nx.Graph()
        graph.add_nodes_from([block.source, block.sink])
        graph.add_edges_from(ends for ends, up in zip(block.ends, states, strict=True) if up)
        return nx.has_path(graph, block.source, block.sink)
    needed = {Series: len(states), Parallel: 1}.get(type(block)) or block.k
    return sum(states) >= needed


def enumerate_diagram(system):
    chances = {b.name: b.lifetime.failed for b in walk(system) if isinstance(b, Component)}
    return Enumeration(chances, lambda failed: not works(system, failed))


def check_diagram(system):
    truth = enumerate_diagram(system)
    assert unreliability(system, 1).value == close(truth.probability())
    assert reliability(system, 1).value == close(1 - truth.probability())
    for function, expected in ((cut_sets, truth.cut_sets()), (path_sets, truth.path_sets())):
        found = function(system, limit=None)
        assert set(found.sets) == expected
        assert found.count == len(found.sets) == len(expected)
        assert found.count_by_order == Counter(map(len, expected))
    likeliest = sorted(math.prod(truth.chances[n] for n in cut) for cut in truth.cut_sets())[::-1]
    listed = cut_sets(system, 1, by="probability", limit=3).table["probability"]
    assert list(listed) == [close(chance, 1e-9) for chance in likeliest[:3]]
    table = importance(system, 1).table
    scale = float(min(truth.probability(), 1 - truth.probability()))
    for name in truth.chances:
        expected = truth.importance(name)
        # A difference is resolved down to 1e-30 of the chances that it lies between.
        noise = 1e-29 * scale / float(min(truth.chances[name], 1 - truth.chances[name]))
        birnbaum = float(expected.pop("birnbaum"))
        assert table.loc[name, "birnbaum"] == pytest.approx(birnbaum, rel=1e-9, abs=noise)
        criticality = float(expected.pop("criticality"))
        assert table.loc[name, "criticality"] == pytest.approx(criticality, rel=1e-9, abs=1e-28)
        for measure, value in expected.items():
            assert table.loc[name, measure] == close(value), measure


@settings(max_examples=40)
@given(st.integers(0, 10**9))
def test_random_diagrams(seed):
    check_diagram(random_diagram(seed))


@given(st.integers(0, 10**9))
def test_random_networks_of_distinct_links(seed):
    rng = random.Random(seed)
    shape = random_network(rng, [component("x", Fixed(unreliability=0))], links=7)
    links = [
        (*ends, component(f"c{number}", Fixed(unreliability=rng.choice(CHANCES))))
        for number, ends in enumerate(shape.ends)
    ]
    system = network(links, source=0, sink=3, directed=shape.directed)
    assert set(cut_sets(system, limit=None).sets) == enumerate_diagram(system).cut_sets()


@pytest.mark.slow
@pytest.mark.parametrize("thousand", range(2))
def test_many_random_diagrams(thousand):
    for seed in range(1000 * thousand, 1000 * thousand + 1000):
        check_diagram(random_diagram(seed))
