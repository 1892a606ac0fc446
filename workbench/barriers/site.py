"""A site as it stands at a meeting: its barrier library, component records and permits."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from datetime import datetime, timedelta
from typing import Any, Self

from workbench.barriers.library import Library
from workbench.barriers.wording import counted
from workbench.core.checks import check_choice, check_integer, check_number
from workbench.core.display import Viewable
from workbench.core.errors import InputError

STATUSES = ("applied", "released", "rejected")
OUT_OF_SERVICE = "failed"
MIN_SHAPE, MAX_SHAPE = 0.2, 20.0


def hours_between(start: datetime, end: datetime) -> float:
    """The hours from one moment to another."""
    return (end - start).total_seconds() / 3600


def hours_after(moment: datetime, hours: float) -> datetime:
    """The moment that many hours later."""
    try:
        return moment + timedelta(hours=hours)
    except OverflowError:
        raise InputError(
            f"{hours:g} hours after {moment:%Y-%m-%d} is beyond the calendar. Give fewer hours."
        ) from None


def _check_moment(what: str, moment: object) -> None:
    # pandas' NaT is a datetime that differs from itself.
    if not isinstance(moment, datetime) or moment != moment or moment.tzinfo is not None:
        raise InputError(f"{what} must be a datetime without a time zone, not {moment!r}.")


def _check_span(what: str, start: datetime, end: datetime) -> None:
    _check_moment(f"The start of {what}", start)
    _check_moment(f"The end of {what}", end)
    if end < start:
        raise InputError(f"The end of {what}, {end}, is before its start, {start}.")


def _names(what: str, names: object) -> tuple[str, ...]:
    listed = (
        tuple(names) if isinstance(names, Iterable) and not isinstance(names, str) else (names,)
    )
    if not all(isinstance(name, str) and name.strip() for name in listed):
        raise InputError(f"{what} must be a name or a list of names, not {names!r}.")
    return listed  # type: ignore[return-value]


@dataclass(frozen=True, kw_only=True)
class Record:
    """What is known of one component. The fields are the columns of the table `records`."""

    failure_rate_per_hour: float | None = None
    shape: float = 1.0
    last_repair: datetime | None = None
    deviation: str | None = None
    planned_repair: datetime | None = None
    items: int | None = None

    def __post_init__(self) -> None:
        if self.failure_rate_per_hour is not None:
            check_number("failure_rate_per_hour", self.failure_rate_per_hour, at_least=0)
        check_number("shape", self.shape, at_least=MIN_SHAPE, at_most=MAX_SHAPE)
        if self.items is not None:
            object.__setattr__(self, "items", check_integer("items", self.items, at_least=0))
        if self.last_repair is not None:
            _check_moment("last_repair", self.last_repair)
        if self.planned_repair is not None:
            _check_moment("planned_repair", self.planned_repair)
            if self.last_repair is not None and self.planned_repair <= self.last_repair:
                raise InputError("planned_repair must be after last_repair. Clear it once done.")


@dataclass(frozen=True)
class Isolation:
    """A component taken out of service. With `as_new` it comes back new, else with its old age."""

    component: str
    start: datetime
    end: datetime
    as_new: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        _check_span(f"the isolation of {self.component}", self.start, self.end)
        check_choice("as_new", self.as_new, (True, False))


@dataclass(frozen=True, kw_only=True)
class Permit:
    """A work permit. The fields are the columns of the table `permits`, and its isolations."""

    name: str
    work: tuple[str, ...]
    locations: tuple[str, ...]
    start: datetime
    end: datetime
    status: str = "applied"
    risks: tuple[str, ...] = ()
    measures: tuple[str, ...] = ()
    isolations: tuple[Isolation, ...] = ()
    description: str = ""

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"A permit's name must be text, not {self.name!r}.")
        for key in ("work", "locations", "risks", "measures"):
            object.__setattr__(self, key, _names(f"{key} of {self.name}", getattr(self, key)))
        if not self.work or not self.locations:
            raise InputError(f"Permit {self.name} needs a kind of work and a location.")
        _check_span(f"permit {self.name}", self.start, self.end)
        check_choice("status", self.status, STATUSES)
        given: Any = self.isolations
        listed = tuple(given) if isinstance(given, Iterable) else (given,)
        if not all(isinstance(one, Isolation) for one in listed):
            raise InputError(f"isolations of {self.name} must be a list of Isolation objects.")
        object.__setattr__(self, "isolations", listed)

    @property
    def hours(self) -> float:
        """The length of the work."""
        return hours_between(self.start, self.end)


@dataclass(frozen=True, eq=False, repr=False)
class Site(Viewable):
    """A barrier library with its records and permits. `load` makes one.

    The `with_...` methods return changed copies, for what-if questions.

    >>> from workbench import barriers, data_path
    >>> site = barriers.load(data_path("work_permit"))
    >>> site.with_permit("WP1", hours=3).permits["WP1"].end
    datetime.datetime(2026, 3, 2, 10, 0)
    """

    topic = "barriers"

    library: Library
    records: Mapping[str, Record]
    permits: Mapping[str, Permit]

    def __repr__(self) -> str:
        sizes = {"barrier": self.library.barriers, "component": self.library.components}
        counts = [counted(len(items), noun) for noun, items in sizes.items()]
        return f"<Site: {', '.join(counts)}, {counted(len(self.permits), 'permit')}>"

    def permit(self, name: str) -> Permit:
        """The permit of that name, or an InputError with the nearest one."""
        return self.permits[check_choice("permit", name, self.permits)]

    def with_record(self, component: str, **changes: Any) -> Self:
        """A copy in which some fields of a component's `Record` differ."""
        part = self.library.components[
            check_choice("component", component, self.library.components)
        ]
        for key in changes:
            check_choice("A record's field", key, [one.name for one in fields(Record)])
        record = replace(self.records.get(component, Record()), **changes)
        if record.deviation is not None:
            check_choice("deviation", record.deviation, (*part.modes, OUT_OF_SERVICE))
        if record.items is not None and part.kind != "consumable":
            raise InputError(f"{component} is not a consumable, so it has no items.")
        return replace(self, records={**self.records, component: record})

    def with_repair(self, component: str, when: datetime) -> Self:
        """A copy in which a component is as good as new at that moment, with no deviation."""
        _check_moment("when", when)
        last = self.with_record(component).records[component].last_repair
        if last is None or last >= when:
            return self.with_record(
                component, last_repair=when, planned_repair=None, deviation=None
            )
        return self.with_record(component, planned_repair=when)

    def with_permit(
        self,
        permit: "str | Permit",
        *,
        start: datetime | None = None,
        shift_hours: float = 0.0,
        hours: float | None = None,
        isolates: Iterable[str] | str | None = None,
        as_new: bool | None = None,
        **changes: Any,
    ) -> Self:
        """A copy with a new `Permit`, or with changes to the one of that name.

        Args:
            permit: A name, or a permit to add (it replaces one of the same name).
            start: A new start. The end and the isolations move with it.
            shift_hours: Moves the permit and its isolations by this much more.
            hours: A new length. Isolations that ended with the permit still do.
            isolates: Components to isolate for the whole work, in place of its isolations.
            as_new: Whether the isolated components come back new.
            changes: Other fields of `Permit`, such as `status` or `measures`.
        """
        new = permit if isinstance(permit, Permit) else self.permit(permit)
        for key in changes:
            check_choice("A permit's field", key, [one.name for one in fields(Permit)])
        start = new.start if start is None else start
        _check_moment("start", start)
        new = _moved(new, hours_after(start, check_number("shift_hours", shift_hours)))
        if hours is not None:
            if "end" in changes:
                raise InputError("Give either hours or end, not both.")
            changes["end"] = hours_after(new.start, check_number("hours", hours, at_least=0))
        if "end" in changes:
            new = _ending(new, changes.pop("end"))
        new = replace(new, **changes)
        isolations = new.isolations
        if isolates is not None:
            names = _names("isolates", isolates)
            isolations = tuple(Isolation(name, new.start, new.end) for name in names)
        if as_new is not None:
            isolations = tuple(replace(one, as_new=as_new) for one in isolations)
        new = replace(new, isolations=isolations)
        for isolation in new.isolations:
            check_choice("An isolated component", isolation.component, self.library.components)
        for measure in new.measures:
            check_choice("A measure", measure, [*self.library.on_request, *self.library.barriers])
        return replace(self, permits={**self.permits, new.name: new})

    def without_permits(self, *names: str) -> Self:
        """A copy without the named permits."""
        gone = {self.permit(name).name for name in names}
        return replace(self, permits={k: v for k, v in self.permits.items() if k not in gone})


def _moved(permit: Permit, start: datetime) -> Permit:
    def moved(moment: datetime) -> datetime:
        return hours_after(start, hours_between(permit.start, moment))

    if start == permit.start:
        return permit
    isolations = [
        replace(one, start=moved(one.start), end=moved(one.end)) for one in permit.isolations
    ]
    return replace(permit, start=start, end=moved(permit.end), isolations=tuple(isolations))


def _ending(permit: Permit, end: datetime) -> Permit:
    changed = replace(permit, end=end)
    isolations = [
        replace(one, end=max(end, one.start)) if one.end == permit.end else one
        for one in permit.isolations
    ]
    return replace(changed, isolations=tuple(isolations))
