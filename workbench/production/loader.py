"""Reading a plant's tables and checking them against each other."""

from __future__ import annotations

import re
import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import networkx as nx

from workbench.core.errors import Fault, InputError, WorkbenchWarning, nearest, raise_faults
from workbench.core.expressions import Expression
from workbench.core.tables import Column, Source, Table, match_name, read_case
from workbench.production.conditions import joined, negated, read_condition
from workbench.production.levels import coverage_faults, full_outputs
from workbench.production.model import (
    MAINTENANCE,
    Change,
    Crew,
    Level,
    Plant,
    Priority,
    Product,
    Task,
    Unit,
    terms_of,
)
from workbench.production.tables import LEVELS, TABLES


def load(source: Source) -> Plant:
    """Read a plant from a folder of CSV tables, a workbook or a dict of DataFrames.

    Raises:
        InputError: With the file, row and column of each fault. Levels that overlap or leave a
            gap are refused with an example.

    >>> from workbench import data_path
    >>> load(data_path("offshore"))
    <Plant: 7 units, 2 crews, 4 preventive tasks, 7 levels>
    """
    return _Reader(_read_tables(source)).plant()


def _read_tables(source: Source) -> dict[str, Table]:
    """Read twice, since the products say which further columns the levels have."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", WorkbenchWarning)
        products = read_case(source, TABLES)["products"]
    columns = list(LEVELS.columns)
    for row, cells in products.rows():
        name, unit = cells["product"], cells["unit"]
        aliases = [f"{name} {unit}{per_day}" for per_day in ("", "/d", "/day", " per day")]
        column = Column(name, "number", at_least=0, aliases=(*aliases, f"{name} per day"))
        if any(column.header_keys & other.header_keys for other in columns):
            problem = "The table of levels has another column that is headed like this"
            raise InputError(products.fault(row, "product", problem, "Rename the product."))
        columns.append(column)
    levels = replace(LEVELS, columns=tuple(columns), keep_extra=False)
    return read_case(source, [levels if spec is LEVELS else spec for spec in TABLES])


class _Reader:
    """Builds a plant's parts in turn, gathering the faults of each stage before it stops."""

    def __init__(self, tables: dict[str, Table]) -> None:
        self.tables = tables
        self.faults: list[Fault] = []
        self.units: list[Unit] = []

    def plant(self) -> Plant:
        self.units = self.bare_units(self.states())
        raise_faults(self.faults)
        changes = self.changes()
        covers = self.covers()
        self.units = [
            replace(unit, changes=changes.get(unit.type, ()), standby_for=covers[unit.name])
            for unit in self.units
        ]
        crews = [Crew(c["crew"], c["size"], c["preemptive"]) for _, c in self.rows("crews")]
        products = [Product(cells["product"], cells["unit"]) for _, cells in self.rows("products")]
        plant = Plant(
            tuple(self.units),
            tuple(crews),
            tuple(self.priorities()),
            tuple(self.tasks()),
            tuple(products),
            tuple(self.levels(products)),
        )
        raise_faults(self.faults)
        self.check_states_are_reached()
        self.check_levels(plant)
        raise_faults(self.faults)
        return plant

    def rows(self, table: str) -> Iterator[tuple[int, dict[str, Any]]]:
        return self.tables[table].rows()

    def refuse(self, table: str, row: int | None, column: str, problem: str, remedy: str) -> None:
        self.faults.append(self.tables[table].fault(row, column, problem, remedy))

    def states(self) -> dict[str, dict[str, bool]]:
        """For each type, whether each of its states is a working one."""
        types: dict[str, dict[str, bool]] = {}
        for row, cells in self.rows("states"):
            known = types.setdefault(cells["type"], {})
            if match_name(cells["type"], [name for name in types if name != cells["type"]]):
                self.refuse("states", row, "type", "This type has two spellings", "Keep to one.")
            if match_name(cells["state"], [*known, MAINTENANCE]):
                problem = f"The type has this state already ('{MAINTENANCE}' is built in)"
                self.refuse("states", row, "state", problem, "Give it another name.")
            if not (all(known.values()) if cells["working"] else known):
                problem = "The states of this type do not run from best to worst"
                self.refuse("states", row, "working", problem, "List the working ones first.")
            known[cells["state"]] = cells["working"]
        return types

    def bare_units(self, types: dict[str, dict[str, bool]]) -> list[Unit]:
        units = []
        for _, cells in self.rows("units"):
            states = types[cells["type"]]
            working = tuple(state for state, works in states.items() if works)
            down = tuple(state for state, works in states.items() if not works)
            factor = cells["idle_factor"]
            units.append(Unit(cells["unit"], cells["type"], working, down, (), idle_factor=factor))
        uses = Counter(key for one in units for key in {t.casefold() for t, _ in terms_of(one)})
        for row, unit in zip(self.tables["units"].row_numbers, units, strict=True):
            if uses[unit.name.casefold()] > 1:
                problem = "In a condition this name would also count other units"
                self.refuse("units", row, "unit", problem, "Name the unit unlike any type.")
        return units

    def state(self, table: str, row: int, column: str, text: str, unit: Unit) -> str | None:
        if (state := match_name(text, unit.states)) is None:
            problem = f"Type {unit.type!r} has no such state"
            self.refuse(table, row, column, problem, nearest(text, unit.states))
        return state

    def condition(self, table: str, row: int, text: str | None) -> Expression | None:
        try:
            only_running = table == "levels"
            return read_condition(text, self.units, only_running=only_running) if text else None
        except InputError as error:
            for fault in error.faults:
                self.refuse(table, row, "when", fault.problem, fault.remedy)
            return None

    def named_units(self, table: str, row: int, column: str, text: str) -> list[Unit]:
        """The units that a list of units and types names, in its order."""
        known = list(dict.fromkeys(name for one in self.units for name in (one.name, one.type)))
        pieces = [text] if match_name(text, known) else re.split(r"[;,]", text)
        found: list[Unit] = []
        for piece in filter(str.strip, pieces):
            for word in [piece] if match_name(piece, known) else piece.split():
                if (name := match_name(word, known)) is None:
                    problem = f"{word!r} is no unit or type"
                    self.refuse(table, row, column, problem, nearest(word, known))
                found += [unit for unit in self.units if name in (unit.name, unit.type)]
        if not any(map(str.strip, pieces)):
            self.refuse(table, row, column, "The list is empty", "Name a unit or a type.")
        return list(dict.fromkeys(found))

    def changes(self) -> dict[str, tuple[Change, ...]]:
        """The changes of each type. A type that no unit has is a spare entry of a catalogue."""
        examples = {unit.type: unit for unit in self.units}
        changes: dict[str, tuple[Change, ...]] = {}
        for row, cells in self.rows("rates"):
            if (unit := examples.get(cells["type"])) is None:
                continue
            source, target = (
                self.state("rates", row, end, cells[end], unit) for end in ("from", "to")
            )
            when = self.condition("rates", row, cells["when"])
            if source and target:
                worsens = unit.states.index(target) > unit.states.index(source)
                rate, crew = cells["rate_per_hour"], cells["crew"]
                change = Change(source, target, rate, worsens, crew, when, cells["during_repair"])
                self.check_change(row, change, changes.get(unit.type, ()))
                changes[unit.type] = (*changes.get(unit.type, ()), change)
        return changes

    def check_change(self, row: int, change: Change, earlier: tuple[Change, ...]) -> None:
        siblings = [other for other in earlier if other.source == change.source]
        if change.source == change.target:
            self.refuse("rates", row, "to", "It is the state that is left", "Name another.")
        if any((other.target, other.when) == (change.target, change.when) for other in siblings):
            self.refuse("rates", row, "to", "This change is listed twice", "Keep one row.")
        if change.crew and change.worsens:
            problem = "A change to a worse state needs no crew"
            self.refuse(
                "rates", row, "crew", problem, "Clear it, or check the order of the states."
            )
        if change.crew and not change.during_repair:
            self.refuse("rates", row, "during_repair", "This change is the repair", "Clear it.")
        if change.crew and any(other.crew not in (None, change.crew) for other in siblings):
            problem = "Another crew repairs from the same state"
            self.refuse("rates", row, "crew", problem, "Give each crew a state of its own.")

    def covers(self) -> dict[str, frozenset[str]]:
        """For each unit, the duty units for which it stands by."""
        standbys = {cells["unit"] for _, cells in self.rows("units") if cells["standby_for"]}
        covers: dict[str, frozenset[str]] = {}
        for row, cells in self.rows("units"):
            text, duty = cells["standby_for"], frozenset[str]()
            if text and (named := self.named_units("units", row, "standby_for", text)):
                duty = frozenset(unit.name for unit in named) - standbys
                if not duty:
                    problem, remedy = "It names no duty unit", "Name units that are not standbys."
                    self.refuse("units", row, "standby_for", problem, remedy)
            if any(duty & other and duty != other for other in covers.values()):
                problem = "Another standby covers some of these units, but not the same ones"
                remedy = "Let standbys cover the same units, or wholly different ones."
                self.refuse("units", row, "standby_for", problem, remedy)
            if cells["idle_factor"] and not text:
                problem = "Only a standby is ever idle"
                self.refuse("units", row, "idle_factor", problem, "Clear it, or fill standby_for.")
            covers[cells["unit"]] = duty
        return covers

    def priorities(self) -> Iterator[Priority]:
        for row, cells in self.rows("priorities"):
            when = self.condition("priorities", row, cells["when"])
            for unit in self.named_units("priorities", row, "applies_to", cells["applies_to"]):
                states: tuple[str | None, ...] = unit.down_states
                if cells["state"]:
                    states = (self.state("priorities", row, "state", cells["state"], unit),)
                ranked = [state for state in states if state and state in unit.crews]
                if not ranked and not self.faults:
                    problem = f"No such repair of {unit.name} waits for a crew, so it has no rank"
                    remedy = "Name a crew in the table of rates, or leave the unit out."
                    column = "state" if cells["state"] else "applies_to"
                    self.refuse("priorities", row, column, problem, remedy)
                yield from (Priority(unit.name, one, cells["priority"], when) for one in ranked)

    def tasks(self) -> Iterator[Task]:
        for row, cells in self.rows("tasks"):
            units = self.named_units("tasks", row, "applies_to", cells["applies_to"])
            first = cells["first_due_hours"]
            yield Task(
                name=cells["task"],
                units=tuple(unit.name for unit in units),
                period_hours=cells["period_hours"],
                first_due_hours=cells["period_hours"] if first is None else first,
                duration_hours=cells["duration_hours"],
                duration_law=cells["duration_law"],
                stops_unit=cells["stops_unit"],
                crew=cells["crew"],
                when=self.condition("tasks", row, cells["when"]),
            )

    def levels(self, products: list[Product]) -> Iterator[Level]:
        stated = {
            row: self.condition("levels", row, cells["when"])
            for row, cells in self.rows("levels")
            if cells["when"].casefold() not in ("otherwise", "else")
        }
        for row, cells in self.rows("levels"):
            when = stated.get(row) or negated(joined("or", stated.values()))
            outputs = tuple(cells[product.name] for product in products)
            yield Level(cells["level"], when, outputs, cells["description"])

    def check_states_are_reached(self) -> None:
        examples = {unit.type: unit for unit in self.units}
        for row, cells in self.rows("states"):
            if unit := examples.get(cells["type"]):
                graph = nx.DiGraph([(change.source, change.target) for change in unit.changes])
                graph.add_nodes_from(unit.states)
                if not nx.has_path(graph, unit.states[0], cells["state"]):
                    problem = f"No rates lead here from {unit.states[0]!r}"
                    self.refuse("states", row, "state", problem, "Add the rate; it may be 0.")

    def check_levels(self, plant: Plant) -> None:
        rows = self.tables["levels"].row_numbers
        faults = list(coverage_faults(plant))
        for index, fault in faults:
            row = None if index is None else rows[index]
            self.refuse("levels", row, "when", fault.problem, fault.remedy)
        if faults:
            return
        for product, full in zip(plant.products, full_outputs(plant), strict=True):
            if not full:
                problem = "The output is 0 while every unit is as new, so it has no availability"
                self.refuse("levels", None, product.name, problem, "Give its full output.")
