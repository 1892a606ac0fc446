"""The tables that describe a plant."""

from workbench.core.tables import Column, TableSpec

_NAMES = "Units or types, separated by semicolons."

UNITS = TableSpec(
    "units",
    (
        Column("unit", unique=True, aliases=("name", "tag"), note="The unit's name."),
        Column("type", refers_to="states.type", note="Its type, which has the states and rates."),
        Column(
            "standby_for",
            default=None,
            note=f"For a standby, the duty units of which it replaces any one. {_NAMES}",
        ),
        Column(
            "idle_factor",
            "number",
            default=0.0,
            at_least=0,
            note="Multiplies an idle standby's degradation and failure rates: 0 is cold, 1 is hot.",
        ),
    ),
    note="The equipment. Of two repairs with one priority, the unit listed first goes first.",
)
STATES = TableSpec(
    "states",
    (
        Column("type", note="A type of unit."),
        Column("state", note="One of its states."),
        Column("working", "flag", note="Whether a unit can run in this state."),
    ),
    note="Each type's states, from best to worst. The first is 'as new', where every unit starts.",
)
RATES = TableSpec(
    "rates",
    (
        Column("type", refers_to="states.type", note="A type of unit."),
        Column("from", aliases=("from_state",), note="The state that is left."),
        Column("to", aliases=("to_state",), note="The state that is entered."),
        Column("rate_per_hour", "number", at_least=0, note="One over the mean time, in hours."),
        Column(
            "crew",
            default=None,
            refers_to="crews.crew",
            note="The crew for which a repair must wait. Blank: it needs none.",
        ),
        Column("when", default=None, note="A condition without which this change does not happen."),
        Column(
            "during_repair",
            "flag",
            default=True,
            note="Whether a change that needs no crew can happen while a crew repairs the unit.",
        ),
    ),
    note="Changes of state. One to a worse state is a degradation or failure; others repair.",
)
CREWS = TableSpec(
    "crews",
    (
        Column("crew", unique=True, aliases=("name",), note="The crew's name."),
        Column("size", "integer", at_least=1, note="How many jobs it can do at once."),
        Column(
            "preemptive",
            "flag",
            default=False,
            note="Whether it leaves a repair for a more urgent one. It never leaves a task.",
        ),
    ),
    note="Who repairs and maintains.",
    optional=True,
)
PRIORITIES = TableSpec(
    "priorities",
    (
        Column("applies_to", note=_NAMES),
        Column("priority", "integer", at_least=0, note="A lower number is more urgent."),
        Column("when", default=None, note="The condition under which it holds. Blank: always."),
        Column(
            "state",
            default=None,
            note="The state whose repair it ranks. Blank: every state that is not working.",
        ),
    ),
    note="A repair has the most urgent priority that holds for it. With none, it goes last.",
    optional=True,
)
TASKS = TableSpec(
    "tasks",
    (
        Column("task", unique=True, aliases=("name",), note="The task's name."),
        Column("applies_to", note=f"{_NAMES} They take their turns in this order."),
        Column("period_hours", "number", above=0, note="The calendar time between due dates."),
        Column("duration_hours", "number", above=0, note="The mean time that it takes a unit."),
        Column("crew", refers_to="crews.crew", note="Who does it."),
        Column(
            "first_due_hours",
            "number",
            default=None,
            at_least=0,
            note="The first due date. Blank: after one period.",
        ),
        Column(
            "duration_law",
            "choice",
            default="exponential",
            choices={"exponential": ("exp",), "fixed": ("constant", "deterministic")},
            note="How the duration varies.",
        ),
        Column("stops_unit", "flag", default=True, note="Whether the unit is down meanwhile."),
        Column(
            "when",
            default=None,
            note="The condition for starting. Blank: no unit is down, in repair or in maintenance.",
        ),
    ),
    note="Preventive tasks, which leave a unit as new. A crew takes them in order of due date.",
    optional=True,
)
PRODUCTS = TableSpec(
    "products",
    (
        Column("product", unique=True, aliases=("name",), note="A column of the table of levels."),
        Column("unit", note="What it is measured in, such as m3 or t."),
    ),
    note="What the plant makes.",
)
LEVELS = TableSpec(
    "levels",
    (
        Column("level", unique=True, aliases=("name",), note="The level's name."),
        Column(
            "when",
            aliases=("condition",),
            note="A condition on the units that run, or the word 'otherwise'.",
        ),
        Column("description", default="", note="The level in words."),
    ),
    note="Production levels, of which exactly one holds at any time. Add a column for each "
    "product, with its output a day.",
    keep_extra=True,
)

TABLES = (UNITS, STATES, RATES, CREWS, PRIORITIES, TASKS, PRODUCTS, LEVELS)
