"""The routing study at a multiple of its size."""

from tests.benchmarks.bench_routing import grid_network
from workbench import routing


def workload(factor):
    """Pipes: 10,000 a factor, read, routed end to end for 96 h, and checked for maintenance."""
    count = 10_000 * factor
    grid = grid_network(count)
    pipes = grid.pipes[["pipe", "length_m"]]
    valves = grid.valves[["valve", "from", "to", "state", "commutations", "hours"]]
    order = routing.Order("O1", "P0", f"P{count - 1}", 0, 96)

    def run():
        plan = routing.schedule(routing.Case(routing.from_tables(pipes, valves), [order]))
        if plan.method != "exact" or len(plan.routes) != 2:
            raise AssertionError(plan)
        return routing.maintenance_triggers(plan)

    return run
