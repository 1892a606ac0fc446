"""The tables of a site: its barrier library, its component records and its permits."""

from workbench.barriers.site import MAX_SHAPE, MIN_SHAPE
from workbench.core.tables import Column, TableSpec

_COMPONENT = Column("component", refers_to="components.component", note="The component.")
_RATE = Column(
    "rate_per_hour",
    "number",
    default=None,
    at_least=0,
    unit="1/h",
    note="The rate of an exponential wait. With no rate and no delay there is no wait.",
)
_DELAY = Column(
    "delay_hours",
    "number",
    default=None,
    above=0,
    unit="h",
    note="A fixed wait, in place of a rate. It makes the metrics that depend on it simulated.",
)

_BARRIERS = TableSpec(
    "barriers",
    (
        Column("barrier", unique=True, note="The barrier's name."),
        Column("locations", aliases=("location",), note="Where it applies, separated by ';'."),
        Column("work", default="", note="The kinds of work that call for it, separated by ';'."),
        Column(
            "risks", default="", note="The identified risks that call for it, separated by ';'."
        ),
    ),
    note="A barrier applies to a permit at one of its locations that has its work or its risk.",
)
_METRICS = TableSpec(
    "metrics",
    (
        Column("metric", unique=True, note="The metric's name."),
        Column("barrier", refers_to="barriers.barrier", note="The barrier that it measures."),
        Column(
            "kind",
            "choice",
            choices=("occurs", "late", "undetected", "failures"),
            note="The event occurs; it occurs and is not detected on time; it occurs and is never "
            "detected; or a combination of component failures holds.",
        ),
        Column(
            "subject",
            note="The event, or for `failures` a condition such as `A.failed and B.omission`.",
        ),
        Column("threshold", "number", above=0, at_most=1, note="The probability must be below it."),
    ),
    note="Each metric is the probability that something happens at least once during the work.",
)
_EVENTS = TableSpec(
    "events",
    (
        Column("event", unique=True, note="The event's name."),
        _RATE,
        _DELAY,
        Column(
            "condition",
            default=None,
            note="What must hold for it to occur, such as `Leak and not Leak.on_time`.",
        ),
        Column(
            "during_work",
            default="",
            note="It is possible only while a permit for one of these kinds of work runs.",
        ),
        Column("location", default=None, note="Where that work must be. Blank is anywhere."),
        Column(
            "blocked_by",
            default="",
            note="Components, separated by ';'. The first that works ends the event named as the "
            "condition, and this one does not occur.",
        ),
        Column(
            "recovery_rate_per_hour",
            "number",
            default=None,
            at_least=0,
            unit="1/h",
            note="The rate at which it ends, after which it can recur. Blank is never.",
        ),
        Column(
            "recovery_hours",
            "number",
            default=None,
            above=0,
            unit="h",
            note="A fixed time to its end, in place of a rate.",
        ),
        Column(
            "recovery_condition",
            default=None,
            note="What must hold for it to end, such as `Leak.detected`.",
        ),
    ),
    note="What may happen during the work. Events without a wait are tried in this order.",
    optional=True,
)
_COMPONENTS = TableSpec(
    "components",
    (
        Column("component", unique=True, note="The component's name or tag."),
        Column(
            "kind",
            "choice",
            default="equipment",
            choices={"equipment": (), "consumable": (), "person": ("human", "people")},
            note="A consumable uses up an item at each block. Only a person needs no record.",
        ),
        Column(
            "on_request",
            "flag",
            default=False,
            note="It is in place only for a permit that lists it as a measure, as a gas watch is.",
        ),
    ),
    note="The parts of the barriers, technical or human.",
)
_MODES = TableSpec(
    "modes",
    (
        _COMPONENT,
        Column("mode", note="The failure mode's name."),
        Column(
            "share",
            "number",
            at_least=0,
            at_most=1,
            note="Its share of the component's own faults. A component's shares sum to 1.",
        ),
    ),
    note="Failure modes. A component that has none here has one, called `fault`.",
    optional=True,
)
_PROPAGATION = TableSpec(
    "propagation",
    (
        Column("cause", note="A condition on failures and events, such as `Power.failed`."),
        _COMPONENT,
        Column("mode", note="The mode that the component is in for as long as the cause holds."),
        _RATE,
        _DELAY,
    ),
    note="How failures and events put other components out of order.",
    optional=True,
)
_DETECTION = TableSpec(
    "detection",
    (
        _COMPONENT,
        Column("event", refers_to="events.event", note="The event that it can detect."),
        Column(
            "state",
            default="healthy",
            note="`healthy` or a failure mode. In a mode that has no row it detects nothing.",
        ),
        Column("on_time", "number", at_least=0, at_most=1, note="The chance of timely detection."),
        Column("late", "number", at_least=0, at_most=1, note="The chance of late detection."),
    ),
    note="Who detects what. Each detector is tried once, at the moment of the event.",
    optional=True,
)
_RECORDS = TableSpec(
    "records",
    (
        Column("component", unique=True, refers_to="components.component", note="The component."),
        Column(
            "failure_rate_per_hour",
            "number",
            default=None,
            at_least=0,
            unit="1/h",
            note="The rate of faults that go unnoticed. Blank is unknown, and is flagged.",
        ),
        Column(
            "shape",
            "number",
            default=1.0,
            at_least=MIN_SHAPE,
            at_most=MAX_SHAPE,
            note="A Weibull shape, for which the rate is 1 / scale. 1 is a constant rate.",
        ),
        Column(
            "last_repair",
            "datetime",
            default=None,
            note="When it was last as good as new. Blank is unknown, and is flagged.",
        ),
        Column(
            "deviation",
            default=None,
            note="A failure mode that it is known to be in, or `failed` for out of service.",
        ),
        Column(
            "planned_repair",
            "datetime",
            default=None,
            note="When it will be as good as new again. Only this ends a deviation.",
        ),
        Column("items", "integer", default=None, at_least=0, note="A consumable's items left."),
    ),
    note="The present state of each component. One without a record is given no credit.",
    optional=True,
)
_PERMITS = TableSpec(
    "permits",
    (
        Column("permit", unique=True, note="The permit's name or number."),
        Column("work", note="Its kinds of work, separated by ';'."),
        Column("locations", aliases=("location",), note="Its locations, separated by ';'."),
        Column("start", "datetime", note="When the work starts."),
        Column("end", "datetime", note="When the work ends."),
        Column(
            "status",
            "choice",
            default="applied",
            choices={
                "applied": ("application", "pending"),
                "released": ("approved", "accepted"),
                "rejected": ("cancelled", "withdrawn"),
            },
            note="A rejected permit is left out.",
        ),
        Column("risks", default="", note="Its identified risks, separated by ';'."),
        Column(
            "measures",
            default="",
            note="Components on request, or further barriers, separated by ';'.",
        ),
        Column("description", default="", note="Free text for the board."),
    ),
    note="The applications before the meeting, and the permits already released.",
)
_ISOLATIONS = TableSpec(
    "isolations",
    (
        Column("permit", refers_to="permits.permit", note="The permit that asks for it."),
        _COMPONENT,
        Column("start", "datetime", default=None, note="Blank is the permit's start."),
        Column("end", "datetime", default=None, note="Blank is the permit's end."),
        Column(
            "as_new",
            "flag",
            default=False,
            note="Whether it comes back new. Otherwise it keeps its age and any hidden fault.",
        ),
    ),
    note="The components that permits take out of service.",
    optional=True,
)

TABLES = (
    _BARRIERS,
    _METRICS,
    _EVENTS,
    _COMPONENTS,
    _MODES,
    _PROPAGATION,
    _DETECTION,
    _RECORDS,
    _PERMITS,
    _ISOLATIONS,
)
