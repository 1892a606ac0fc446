"""The tables that describe a pipeline and its task."""

from workbench.core.tables import Column, TableSpec
from workbench.supply.model import MAX_INTERVALS

_PRODUCT = Column("product", refers_to="products.name", note="The product.")
_SEGMENT = Column("segment", refers_to="segments.name", note="The segment.")
_SET = Column("set", "integer", at_least=1, note="The number of the set of limits.")


def _amounts(note: str) -> tuple[Column, Column]:
    return (
        Column("tonnes", "number", unit="t", at_least=0, default=None, note=f"{note} by mass."),
        Column(
            "volume_m3",
            "number",
            unit="m3",
            at_least=0,
            default=None,
            note=f"{note} by volume. Give this or `tonnes`.",
        ),
    )


# fmt: off
SETTINGS = TableSpec(
    "settings",
    (
        Column("intervals", "integer", at_least=1, at_most=MAX_INTERVALS,
               note="The number of intervals in the horizon."),
        Column("interval_hours", "number", unit="h", above=0,
               note="The length of an interval. Pumps and flows change only between intervals, "
                    "and the horizon is this times their number."),
        Column("track_last_interval", "flag", default=True,
               note="No lets the last interval deliver the wrong product, as in the paper."),
        Column("injection_may_stop", "flag", default=True,
               note="No makes the source inject at least its minimum flow whenever the line can."),
        Column("friction_beta", "number", unit="s2/m", above=0, default=0.0246,
               note="Leibenzon's β. The default is for smooth turbulent flow."),
        Column("friction_m", "number", at_least=0, at_most=1, default=0.25,
               note="Leibenzon's m."),
        Column("min_reynolds", "number", at_least=0, default=3000.0,
               note="The lowest Reynolds number at which β and m hold."),
        Column("max_reynolds", "number", above=0, default=100_000.0,
               note="The highest Reynolds number at which β and m hold."),
        Column("chord_m3_h", "number", unit="m3/h", at_least=1, default=None,
               note="The step of the chords that stand for the friction curve. "
                    "Blank: a fiftieth of the design flow."),
    ),
    settings=True,
    note="The horizon and the modelling choices. The defaults are the strict setting.",
)
STATIONS = TableSpec(
    "stations",
    (
        Column("name", unique=True, aliases=("station",), note="The station."),
        Column("elevation_m", "number", unit="m", note="Its height above any one datum."),
        Column("max_flow_m3_h", "number", unit="m3/h", at_least=0,
               note="The most that it injects (the source) or takes. 0 for a booster station."),
        Column("min_flow_m3_h", "number", unit="m3/h", at_least=0, default=0.0,
               note="The least that it injects or takes, whenever it does."),
        Column("min_inlet_mpa", "number", unit="MPa", at_least=0,
               note="The lowest inlet pressure. At the source, the pressure of its feed."),
        Column("max_outlet_mpa", "number", unit="MPa", above=0, default=None,
               note="The highest outlet pressure. Only the terminal may leave it blank."),
        Column("max_head_m", "number", unit="m", above=0, default=None,
               note="The most head that its pumps may give together. Blank: all of it."),
    ),
    note="The source, the stations along the line and the terminal, in any order.",
)
SEGMENTS = TableSpec(
    "segments",
    (
        Column("name", unique=True, aliases=("segment",), note="The segment."),
        Column("from", refers_to="stations.name", unique=True, note="The station upstream."),
        Column("to", refers_to="stations.name", unique=True, note="The station downstream."),
        Column("length_km", "number", unit="km", above=0, note="Its length."),
        Column("diameter_mm", "number", unit="mm", above=0, note="Its inner diameter."),
        Column("design_flow_m3_h", "number", unit="m3/h", above=0, note="The most it may carry."),
        Column("min_flow_m3_h", "number", unit="m3/h", at_least=0, default=0.0,
               note="The least that it carries, unless it stands still."),
    ),
    note="The pipes, which must join all the stations in one line.",
)
PRODUCTS = TableSpec(
    "products",
    (
        Column("name", unique=True, aliases=("product",), note="The product."),
        Column("density_kg_m3", "number", unit="kg/m3", at_least=300, at_most=2000,
               note="Its density."),
        Column("viscosity_mm2_s", "number", unit="mm2/s", at_least=0.01,
               note="Its kinematic viscosity, in mm2/s (cSt)."),
    ),
    note="The products that the line carries.",
)
PUMPS = TableSpec(
    "pumps",
    (
        Column("name", unique=True, aliases=("pump",), note="The pump."),
        Column("station", refers_to="stations.name", note="Where it is."),
        Column("head_m", "number", unit="m", above=0, note="Its head, the same at every flow."),
        Column("standby", "flag", default=False,
               note="Whether it runs only in place of a failed pump."),
        Column("mtbf_hours", "number", unit="h", above=0, default=None,
               note="Mean time between failures. Give this or `failure_rate`."),
        Column("mttr_hours", "number", unit="h", above=0, default=None,
               note="Mean time to repair. Give this or `repair_rate`, if the pump can fail."),
        Column("failure_rate", "number", unit="per hour", at_least=0, default=None,
               note="1 / MTBF, or 0 if it never fails. A standby fails at this rate even idle."),
        Column("repair_rate", "number", unit="per hour", at_least=0, default=None,
               note="1 / MTTR, or 0 if it is not repaired within the horizon."),
    ),
    note="The pumps. Those of one station are in series.",
)
LINE_FILL = TableSpec(
    "line_fill",
    (
        Column("order", "integer", unique=True, note="Lowest for the batch at the terminal."),
        Column("name", unique=True, aliases=("batch",), note="The batch."),
        _PRODUCT,
        *_amounts("Its amount"),
    ),
    note="What fills the line at the start. One batch may have no amount: it is all the rest. "
         "The pipes' volumes are adjusted by up to 0.1% to fit round figures.",
)
BATCHES = TableSpec(
    "batches",
    (
        Column("order", "integer", unique=True, note="Lowest for the batch injected first."),
        Column("name", unique=True, aliases=("batch",), note="The batch."),
        _PRODUCT,
        *_amounts("Its amount"),
    ),
    note="The batches to inject.",
)
DEMANDS = TableSpec(
    "demands",
    (
        Column("station", refers_to="stations.name", note="The station."),
        _PRODUCT,
        *_amounts("The demand"),
    ),
    note="What each station wants within the horizon. It can take no more than that.",
)
FLOW_WEIGHTS = TableSpec(
    "flow_weights",
    (_SET, _SEGMENT, Column("weight", "number", above=0, note="Its importance α in that set.")),
    optional=True,
    note="Each set of limits maximises a weighted sum of the flows. "
         "Without this table, one set favours each segment.",
)
FLOW_LIMITS = TableSpec(
    "flow_limits",
    (
        Column("failed_pumps",
               note="The pumps that are down, joined by +, or `none`. "
                    "The row serves every state with the same heads."),
        _SET,
        _SEGMENT,
        Column("limit_m3_h", "number", unit="m3/h", at_least=0,
               note="The most it may carry, up to its design flow."),
    ),
    optional=True,
    note="Limits known from elsewhere. They replace the hydraulics for the states listed.",
)

TABLES = (
    SETTINGS, STATIONS, SEGMENTS, PRODUCTS, PUMPS, LINE_FILL, BATCHES, DEMANDS,
    FLOW_WEIGHTS, FLOW_LIMITS,
)
# fmt: on
