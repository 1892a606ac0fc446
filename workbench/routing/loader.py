"""Networks and cases from tables or from a NetworkX graph."""

import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from workbench.core.errors import Fault, InputError, WorkbenchWarning, raise_faults
from workbench.core.tables import Source, Table, read_case
from workbench.reliability.valves import ValveModel
from workbench.routing.model import Case, Order, order_flaws
from workbench.routing.network import Network
from workbench.routing.route import listing
from workbench.routing.route_text import read_route
from workbench.routing.tables import PIPES, SETTINGS, TABLES, VALVES
from workbench.routing.topology import Topology


def load(source: Source) -> Case:
    """A case from a folder of CSV files, a workbook, or DataFrames by table name.

    The tables are `pipes`, `valves`, `orders` and, if wanted, `settings`. Raises InputError with
    the file, row and column of every fault. An order that has no route is not a fault.

    >>> from workbench import data_path
    >>> load(data_path("seaport"))
    Network of 21 pipes and 28 valves, with 2 orders
    """
    tables = read_case(source, TABLES)
    network, table = _network(tables), tables["orders"]
    orders, faults = [], []
    for number, row in table.rows():
        try:
            route = row["route"] and read_route(row["route"], network.topology)
        except InputError as error:
            route = None
            faults.append(table.fault(number, "route", str(error)))
        times = row["start_hour"], row["duration_hours"]
        orders.append(Order(row["order"], row["source"], row["destination"], *times, route))
    for flaw in order_flaws(network, orders):
        number = table.row_numbers[flaw.position]
        faults.append(table.fault(number, flaw.column, flaw.problem, flaw.remedy))
    raise_faults(faults)
    return Case(network, orders)


def from_tables(
    pipes: pd.DataFrame, valves: pd.DataFrame, *, settings: Mapping[str, Any] | None = None
) -> Network:
    """A network from the `pipes` and `valves` tables, and the `settings` table as a mapping."""
    frames = {"pipes": pipes, "valves": valves}
    if settings:
        frames["settings"] = pd.DataFrame(
            {"setting": list(settings), "value": pd.Series(list(settings.values()), dtype=object)}
        )
    return _network(read_case(frames, (PIPES, VALVES, SETTINGS)))


def from_networkx(graph: Any, *, settings: Mapping[str, Any] | None = None) -> Network:
    """A network from a graph whose nodes are pipes and whose edges are valves.

    Attributes are named as the tables' columns: `length_m` on nodes; `state`, `commutations` and
    `hours` on edges. A valve without a `valve` attribute is named after its ends. A multigraph
    gives parallel valves. Direction, for pumps and one-way valves, needs a directed graph, whose
    edges are one-way unless they say `one_way=False`.

    >>> import networkx as nx
    >>> graph = nx.Graph()
    >>> graph.add_nodes_from(["tank", "arm"], length_m=10)
    >>> graph.add_edge("tank", "arm", state="closed", commutations=0, hours=0)
    >>> from_networkx(graph)
    Network of 2 pipes and 1 valves
    """
    import networkx as nx

    if not isinstance(graph, nx.Graph):
        raise InputError(f"graph must be a NetworkX graph, not a {type(graph).__name__}.")
    pipes = [{**values, "pipe": str(node)} for node, values in graph.nodes(data=True)]
    edges = graph.edges(keys=True, data=True) if graph.is_multigraph() else graph.edges(data=True)
    valves = [
        {"valve": "-".join(map(str, key)), "one_way": graph.is_directed()}
        | values
        | {"from": str(key[0]), "to": str(key[1])}
        for *key, values in edges
    ]
    try:
        network = from_tables(pd.DataFrame(pipes), pd.DataFrame(valves), settings=settings)
    except InputError as error:
        raise InputError(_in_graph(fault, pipes, valves) for fault in error.faults) from None
    if not graph.is_directed() and network.topology.one_way.any():
        raise InputError(
            "An undirected graph cannot say which way a pump or a one-way valve points. "
            "Use a DiGraph or MultiDiGraph, with one_way=False on the two-way valves."
        )
    return network


def _in_graph(fault: Fault, pipes: list[dict[str, Any]], valves: list[dict[str, Any]]) -> Fault:
    """The fault with its node or edge in place of a row that the user never saw."""
    place = fault.file
    # A DataFrame's rows are counted from 1.
    if fault.row is not None and "pipes" in str(fault.file):
        place = f"node {pipes[fault.row - 1]['pipe']}"
    elif fault.row is not None and "valves" in str(fault.file):
        place = f"edge from {valves[fault.row - 1]['from']} to {valves[fault.row - 1]['to']}"
    return Fault(fault.problem, fault.remedy, place, None, fault.column, fault.value)


def _network(tables: Mapping[str, Table]) -> Network:
    raise_faults([*_position_faults(tables["pipes"]), *_loop_faults(tables["valves"])])
    pipes, valves = tables["pipes"].values, tables["valves"].values
    numbers = {name: number for number, name in enumerate(pipes["pipe"])}
    tails = [
        numbers[end] for ends in zip(valves["from"], valves["to"], strict=True) for end in ends
    ]
    topology = Topology(
        pipe_names=tuple(pipes["pipe"]),
        valve_names=tuple(valves["valve"]),
        kinds=np.array(pipes["kind"]),
        lengths_m=np.array(pipes["length_m"], dtype=float),
        positions=None if pipes["x"][0] is None else np.column_stack([pipes["x"], pipes["y"]]),
        tails=np.array(tails, dtype=np.int64),
        marked_one_way=np.array(valves["one_way"], dtype=bool),
    )
    _warn_of_facing_pumps(topology)
    settings = tables["settings"].settings
    strict_isolation = settings.pop("strict_isolation")
    return Network(
        topology=topology,
        is_open=np.array(valves["state"]) == "open",
        commutations=np.array(valves["commutations"], dtype=float),
        hours=np.array(valves["hours"], dtype=float),
        valve_available=np.array(valves["available"], dtype=bool),
        pipe_available=np.array(pipes["available"], dtype=bool),
        model=ValveModel(**settings),
        strict_isolation=strict_isolation,
    )


def _position_faults(pipes: Table) -> Iterator[Fault]:
    if all(value is None for axis in "xy" for value in pipes.values[axis]):
        return
    for axis in "xy":
        for row, value in zip(pipes.row_numbers, pipes.values[axis], strict=True):
            if value is None:
                remedy = "Give x and y for every pipe, or for none"
                yield pipes.fault(row, axis, "This pipe has no place on the map", remedy)


def _loop_faults(valves: Table) -> Iterator[Fault]:
    ends = zip(valves.row_numbers, valves.values["from"], valves.values["to"], strict=True)
    for row, first, second in ends:
        if first == second:
            yield valves.fault(row, "to", "The valve joins a pipe to itself", "Name two pipes")


def _warn_of_facing_pumps(topology: Topology) -> None:
    count = len(topology.pipe_names)
    leaving, entering = (np.bincount(topology.tails[side::2], minlength=count) for side in (0, 1))
    facing = (topology.kinds == "pump") & (leaving * entering == 0) & (leaving + entering > 1)
    if facing.any():
        warnings.warn(
            f"No flow can pass the pump {listing(topology.name_pipes(np.flatnonzero(facing)))}: "
            "its valves all lead in or all lead out. Write each in the direction of flow.",
            WorkbenchWarning,
            stacklevel=4,
        )
