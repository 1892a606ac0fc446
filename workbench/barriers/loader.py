"""Reading a site from a folder of tables or a workbook."""

from workbench.barriers.cells import Row, rows_of
from workbench.barriers.library import Library
from workbench.barriers.library_loader import build_library
from workbench.barriers.site import OUT_OF_SERVICE, Isolation, Permit, Record, Site
from workbench.barriers.tables import TABLES
from workbench.core.errors import Fault, raise_faults
from workbench.core.tables import Source, read_case

_GIVE_TIMES = "Give both with their dates and their times of day"


def load(source: Source) -> Site:
    """Read a site's barrier library, component records and permits.

    Args:
        source: A folder of CSV files, a workbook, or a dict of DataFrames; see `TABLES`.

    Raises:
        InputError: With the file, row and column of each fault. A missing record, or a permit
            that matches no barrier, is not a fault here: the decision flags it.

    >>> from workbench import data_path
    >>> load(data_path("work_permit"))
    <Site: 1 barrier, 5 components, 2 permits>
    """
    faults: list[Fault] = []
    rows = {name: rows_of(table, faults) for name, table in read_case(source, TABLES).items()}
    library = build_library(rows)
    records = {row["component"]: _record(row, library) for row in rows["records"]}
    isolations: dict[str, list[Row]] = {}
    for row in rows["isolations"]:
        isolations.setdefault(row["permit"], []).append(row)
    permits = [_permit(row, isolations.get(row["permit"], []), library) for row in rows["permits"]]
    raise_faults(faults)
    return Site(library, records, {one.name: one for one in permits if one is not None})


def _record(row: Row, library: Library) -> Record:
    part = library.components[row["component"]]
    values = {column: value for column, value in row.values.items() if column != "component"}
    if row["deviation"] is not None:
        states = (*part.modes, OUT_OF_SERVICE)
        what = f"a mode of {part.name}"
        values["deviation"] = row.known("deviation", row["deviation"], states, what)
    if row["items"] is not None and part.kind != "consumable":
        row.refuse("items", f"{part.name} is not a consumable", "Change its kind, or clear this")
    last, planned = row["last_repair"], row["planned_repair"]
    if last is not None and planned is not None and planned <= last:
        row.refuse("planned_repair", "This is not after the last repair", "Clear it once done")
        values["planned_repair"] = None
    return Record(**values)


def _permit(row: Row, isolation_rows: list[Row], library: Library) -> Permit | None:
    known = len(row.faults)
    valid = [*library.on_request, *library.barriers]
    measures = row.names("measures", valid, "a component on request or a barrier")
    for column in ("work", "locations"):
        if not row.words(column):
            row.refuse(column, "This list is empty", "Give at least one")
    # Work of no length has no risk, so dates that lost their times would look safe.
    if row["end"] <= row["start"]:
        row.refuse("end", "The work does not end after it starts", _GIVE_TIMES)
        return None
    isolations = []
    for one in isolation_rows:
        start, end = one["start"] or row["start"], one["end"] or row["end"]
        if end <= start:
            one.refuse("end", "The isolation does not end after it starts", _GIVE_TIMES)
        elif end <= row["start"] or start >= row["end"]:
            problem = f"The isolation lies wholly outside the hours of {row['permit']}"
            one.refuse("start", problem, "Check its dates, or leave them blank for the permit's")
        else:
            isolations.append(Isolation(one["component"], start, end, as_new=one["as_new"]))
    if len(row.faults) > known:
        return None
    return Permit(
        name=row["permit"],
        work=row.words("work"),
        locations=row.words("locations"),
        start=row["start"],
        end=row["end"],
        status=row["status"],
        risks=row.words("risks"),
        measures=measures,
        isolations=tuple(isolations),
        description=row["description"],
    )
