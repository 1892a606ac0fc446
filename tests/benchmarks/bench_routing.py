"""The best route on 100,000 pipes, beside NetworkX's Dijkstra on the same valve graph.

Ours starts from the loaded network, so its time includes every valve's reliability, every cost
and the line-up. The peer gets its weighted graph ready-made, and only its search is timed: the
quicker of its one-sided and its bidirectional Dijkstra. To see how the time grows from
10,000 to 100,000 pipes: python -m tests.benchmarks.bench_routing
"""

import math
from collections import defaultdict

import networkx as nx
import numpy as np
import pandas as pd

from tests.benchmarks.timing import median_seconds
from workbench import routing


def grid_network(pipe_count, seed=0):
    """A grid two and a half times as long as wide, with valves as worn as those of the paper."""
    rng = np.random.default_rng(seed)
    width = round(math.sqrt(pipe_count / 2.5))
    pipes = np.arange(pipe_count)
    across = pipes[:-1][pipes[1:] % width > 0]
    tails = np.append(across, pipes[:-width])
    heads = np.append(across + 1, pipes[width:])
    names = np.char.add("P", pipes.astype(str))
    commutations = rng.integers(20, 1650, len(tails))
    valves = {
        "valve": [f"V{number}" for number in range(len(tails))],
        "from": names[tails],
        "to": names[heads],
        "state": rng.choice(["open", "closed"], len(tails)),
        "commutations": commutations,
        "hours": 48 * commutations,
    }
    lengths = rng.uniform(10, 200, pipe_count)
    return routing.from_tables(
        pd.DataFrame({"pipe": names, "length_m": lengths}), pd.DataFrame(valves)
    )


def valve_graph(network, source, destination):
    """A node for each valve and direction, and an edge for each way through a pipe."""
    ways_out = defaultdict(list)
    columns = ["from", "to", "reliability_to_open", "reliability_to_close"]
    for valve, (first, second, to_open, to_close) in enumerate(network.valves[columns].to_numpy()):
        ways_out[first].append((2 * valve, to_open, to_close))
        ways_out[second].append((2 * valve + 1, to_open, to_close))
    graph = nx.DiGraph()
    for pipe, length in network.pipes[["pipe", "length_m"]].to_numpy():
        ways = ways_out[pipe]
        isolated = math.prod(to_close for *_, to_close in ways)
        entries = [("source", 1.0)] if pipe == source else [(arc ^ 1, r) for arc, _, r in ways]
        exits = [("destination", 1.0, 1.0)] if pipe == destination else ways
        graph.add_weighted_edges_from(
            (entry, outlet, length / (isolated / entry_closes / to_close * to_open))
            for entry, entry_closes in entries
            for outlet, to_open, to_close in exits
            if isinstance(entry, str) or outlet != entry ^ 1
        )
    return graph


def measure(pipe_count=100_000) -> dict[str, float]:
    network, ends = grid_network(pipe_count), ("P0", f"P{pipe_count - 1}")
    routing.best_route(network, *ends)
    ours, route = median_seconds(lambda: routing.best_route(network, *ends))
    graph, times = valve_graph(network, *ends), []
    for search in (nx.single_source_dijkstra, nx.bidirectional_dijkstra):
        seconds, (srp, _) = median_seconds(lambda s=search: s(graph, "source", "destination"), 3)
        if route.method != "exact" or not math.isclose(srp, route.srp, rel_tol=1e-9):
            raise AssertionError(f"The routes differ: SRP {route.srp} against {srp}.")
        times.append(seconds)
    return {"ours_s": ours, "peer_s": min(times)}


if __name__ == "__main__":
    for size in (10_000, 30_000, 100_000):
        ours, peer = measure(size).values()
        print(f"{size:,} pipes: {ours:.3g} s, {1e6 * ours / size:.2f} µs a pipe; peer {peer:.3g} s")
