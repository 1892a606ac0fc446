"""A plant as a picture of its units and their states, with its rules in tables."""

import pandas as pd

from workbench.core.display import render
from workbench.production import Plant
from workbench.production.conditions import joined, negated
from workbench.production.model import Change, Level, Unit
from workbench.views.svg import Drawing, shorten, text_width
from workbench.views.tables import table_html
from workbench.views.theme import BAD, BLUE, GOOD, INK, MUTED, WARNING

_MOST_UNITS_A_TYPE, _MOST_TYPES = 4, 20
_UNIT_WIDTH, _UNIT_STEP = 80, 88
_STATE_WIDTH, _STATE_STEP, _BOX_HEIGHT = 84, 190, 28
_LANE = 21  # The height of each arrow that passes over or under the states.
_TINT = "30"  # The opacity of a fill, in hexadecimal.


@render.register
def _(plant: Plant) -> str:
    tables = {"Production levels, with their output a day": _levels(plant)}
    tables["Repair priorities (low goes first)"] = _priorities(plant)
    tables["Preventive tasks"] = _tasks(plant)
    units = {product.name: f"{product.unit}/d" for product in plant.products}
    return _picture(plant) + "".join(
        table_html(table, f"<strong>{caption}</strong>", units=units)
        for caption, table in tables.items()
        if len(table)
    )


def _picture(plant: Plant) -> str:
    drawing = Drawing("The plant's units and their states")
    groups = [[unit for unit in plant.units if unit.type == name] for name in plant.types]
    left = min(max(map(len, groups)), _MOST_UNITS_A_TYPE) * _UNIT_STEP + 40
    drawing.text(0, 0, "Units", anchor="start", bold=True)
    drawing.text(left, 0, "States, and mean time to each change", anchor="start", bold=True)
    y = 14.0
    for units in groups[:_MOST_TYPES]:
        lanes = _lanes(units[0])
        y += _LANE * max(lanes.values(), default=0) + _BOX_HEIGHT / 2 + 14
        _draw_units(drawing, units, y)
        _draw_states(drawing, units[0], lanes, left, y)
        y += _LANE * -min([0, *lanes.values()]) + _BOX_HEIGHT / 2 + 18
    if len(groups) > _MOST_TYPES:
        drawing.text(0, y, f"… and {len(groups) - _MOST_TYPES} more types", anchor="start")
    return drawing.html()


def _draw_units(drawing: Drawing, units: list[Unit], y: float) -> None:
    shown = units if len(units) <= _MOST_UNITS_A_TYPE else units[: _MOST_UNITS_A_TYPE - 1]
    for index, unit in enumerate(shown):
        x, spare = index * _UNIT_STEP, bool(unit.standby_for)
        box = (x, y - _BOX_HEIGHT / 2, _UNIT_WIDTH, _BOX_HEIGHT)
        drawing.rect(*box, fill="#FFFFFF" if spare else BLUE + _TINT, stroke=BLUE, dashed=spare)
        drawing.text(x + _UNIT_WIDTH / 2, y, shorten(unit.name, 11), title=unit.name)
        if spare:
            title = f"Stands by for {', '.join(sorted(unit.standby_for))}"
            drawing.text(x + _UNIT_WIDTH / 2, y + 24, "standby", size=11, fill=MUTED, title=title)
    if rest := len(units) - len(shown):
        drawing.text(len(shown) * _UNIT_STEP, y, f"and {rest} more", anchor="start")


def _lanes(unit: Unit) -> dict[Change, int]:
    """The lane of each change: above the states (positive) if it worsens, else below."""
    lanes: dict[Change, int] = {}
    taken: set[tuple[int, int]] = set()

    def gaps(change: Change) -> range:
        return range(*sorted(map(unit.states.index, (change.source, change.target))))

    for change in sorted(unit.changes, key=lambda one: len(gaps(one))):
        lane = step = 1 if change.worsens else -1
        while any((lane, gap) in taken for gap in gaps(change)):
            lane += step
        taken |= {(lane, gap) for gap in gaps(change)}
        lanes[change] = lane
    return lanes


def _draw_states(
    drawing: Drawing, unit: Unit, lanes: dict[Change, int], left: float, y: float
) -> None:
    centres = {s: left + _STATE_WIDTH / 2 + i * _STATE_STEP for i, s in enumerate(unit.states)}
    for change, lane in lanes.items():
        side = -1 if change.worsens else 1
        # An arrow in an outer lane starts further out, so that arrows nest and never meet.
        inset = -side * max(42 - 20 * abs(lane), -36)
        start, end = centres[change.source] + inset, centres[change.target] - inset
        edge, level = (
            y + side * _BOX_HEIGHT / 2,
            y + side * (_BOX_HEIGHT / 2 + _LANE * abs(lane) - 5),
        )
        drawing.line(
            [(start, edge), (start, level), (end, level), (end, edge)], arrow=True, stroke=MUTED
        )
        _draw_change(drawing, change, (start + end) / 2, level)
    for index, (state, x) in enumerate(centres.items()):
        colour = BAD if state in unit.down_states else WARNING if index else GOOD
        box = (x - _STATE_WIDTH / 2, y - _BOX_HEIGHT / 2, _STATE_WIDTH, _BOX_HEIGHT)
        down = state in unit.down_states
        drawing.rect(*box, fill=colour + _TINT, stroke=colour, radius=0 if down else 14)
        drawing.text(x, y, shorten(state, 12), title=f"{state}: {'down' if down else 'working'}")


def _draw_change(drawing: Drawing, change: Change, x: float, y: float) -> None:
    hours = 1 / change.rate_per_hour if change.rate_per_hour else None
    text = "never" if hours is None else f"{hours:,.0f} h" if hours >= 100 else f"{hours:.3g} h"
    text += f", {shorten(change.crew, 11)}" if change.crew else ""
    text += " [if]" if change.when else ""
    title = f"{change.rate_per_hour:g} per hour" + (f" when {change.when}" if change.when else "")
    width = text_width(text, 11) * 0.95 + 4
    drawing.rect(x - width / 2, y - 7, width, 14, stroke="none")
    drawing.text(x, y, text, size=11, fill=INK, title=title)


def _levels(plant: Plant) -> pd.DataFrame:
    rows = [(one.name, one.description, _when(plant, one), *one.outputs) for one in plant.levels]
    names = [product.name for product in plant.products]
    return pd.DataFrame(rows, columns=["level", "description", "when", *names])


def _when(plant: Plant, level: Level) -> str:
    rest = negated(joined("or", [other.when for other in plant.levels if other is not level]))
    return "otherwise" if level.when == rest else str(level.when)


def _priorities(plant: Plant) -> pd.DataFrame:
    units: dict[tuple[int, str, str], list[str]] = {}
    for rule in sorted(plant.priorities, key=lambda rule: rule.priority):
        units.setdefault((rule.priority, rule.state, str(rule.when or "always")), []).append(
            rule.unit
        )
    rows = [(rank, ", ".join(names), state, when) for (rank, state, when), names in units.items()]
    return pd.DataFrame(rows, columns=["priority", "units", "state", "when"])


def _tasks(plant: Plant) -> pd.DataFrame:
    rows = [
        (task.name, ", ".join(task.units), task.period_hours, task.duration_hours, task.crew)
        for task in plant.tasks
    ]
    return pd.DataFrame(rows, columns=["task", "units", "period (h)", "time a unit (h)", "crew"])
