"""The tables of a routing case."""

from workbench.core.tables import Column, TableSpec
from workbench.reliability.valves import ValveModel
from workbench.routing.model import LATEST_HOUR, SHORTEST_HOURS

_PAPER = ValveModel()

PIPES = TableSpec(
    "pipes",
    (
        Column("pipe", unique=True, note="The name of a pipe, tank, loading arm or pump."),
        Column("length_m", "number", unit="m", at_least=0, aliases=("length",), note="Its length."),
        Column(
            "kind",
            "choice",
            default="pipe",
            choices={"pipe": (), "tank": (), "arm": ("loading arm",), "pump": ()},
            note="No route runs through a tank or an arm. A pump's valves are one-way.",
        ),
        Column("available", "flag", default=True, note="No, if it is out of service."),
        Column("x", "number", default=None, note="Its place on the map, from left to right."),
        Column("y", "number", default=None, note="Its place on the map, upwards."),
    ),
    note="What oil flows through. Without `x` and `y`, the map is laid out automatically.",
)

VALVES = TableSpec(
    "valves",
    (
        Column("valve", unique=True, note="The valve's name."),
        Column("from", refers_to="pipes.pipe", note="The pipe on one side: upstream, if one-way."),
        Column("to", refers_to="pipes.pipe", note="The pipe on the other side."),
        Column(
            "state",
            "choice",
            choices={"open": ("opened",), "closed": ("close", "shut")},
            note="Its state at hour 0.",
        ),
        Column("commutations", "number", at_least=0, note="How often it has changed state, Cs."),
        Column("hours", "number", unit="h", at_least=0, note="Its operating time so far, T."),
        Column("one_way", "flag", default=False, note="Yes, if flow only passes `from` → `to`."),
        Column("available", "flag", default=True, note="No, if no route may pass through it."),
    ),
    note="Each valve joins two pipes. Several valves may join the same two.",
)

ORDERS = TableSpec(
    "orders",
    (
        Column("order", unique=True, note="The order's name."),
        Column("source", refers_to="pipes.pipe", note="Where the oil comes from."),
        Column("destination", refers_to="pipes.pipe", note="Where it goes."),
        Column(
            "start_hour",
            "number",
            unit="h",
            at_least=0,
            at_most=LATEST_HOUR,
            note="When it should start. It waits if it has no route.",
        ),
        Column(
            "duration_hours",
            "number",
            unit="h",
            at_least=SHORTEST_HOURS,
            at_most=LATEST_HOUR,
            note="The hours of flow that it needs.",
        ),
        Column(
            "route",
            default=None,
            note="An alignment already set, kept to the end: its pipes, as in `T2 > P2 > LA2`.",
        ),
    ),
    note="Transfers. Of two that start at the same hour, the first listed is the more urgent.",
)

SETTINGS = TableSpec(
    "settings",
    (
        Column(
            "scale_hours",
            "number",
            unit="h",
            default=_PAPER.scale_hours,
            above=0,
            aliases=("eta",),
            note="The Weibull scale, η.",
        ),
        Column(
            "shape",
            "number",
            default=_PAPER.shape,
            above=0,
            aliases=("beta",),
            note="The Weibull shape in wear-out, β.",
        ),
        Column(
            "wear_out_hours",
            "number",
            unit="h",
            default=_PAPER.wear_out_hours,
            at_least=0,
            note="The age at which wear-out begins. Before it the baseline rate is 1/η.",
        ),
        Column("per_commutation", "number", default=_PAPER.per_commutation, note="Cox's bCs."),
        Column("per_hour", "number", unit="1/h", default=_PAPER.per_hour, note="Cox's bT."),
        Column("to_open", "number", default=_PAPER.to_open, note="Cox's bS, to open."),
        Column("to_close", "number", default=_PAPER.to_close, note="Cox's bS, to close."),
        Column(
            "period_hours",
            "number",
            unit="h",
            default=None,
            above=0,
            note="If given, reliability is over this coming period, for a valve that works now.",
        ),
        Column(
            "strict_isolation",
            "flag",
            default=False,
            note="Yes keeps routes off the pipes beside a valve that is out of service and open.",
        ),
    ),
    note="The valve model. The defaults are those of Kadri and Zouari (2014).",
    optional=True,
    settings=True,
)

TABLES = (PIPES, VALVES, ORDERS, SETTINGS)
