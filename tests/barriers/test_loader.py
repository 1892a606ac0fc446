"""Users' tables and what-if changes: what is read alike, and what is refused."""

import math
import shutil
from datetime import UTC, datetime

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from workbench import InputError, WorkbenchError, barriers, data_path

FOLDER = data_path("work_permit_fire")
FRAMES = {file.stem: pd.read_csv(file, dtype=str) for file in sorted(FOLDER.glob("*.csv"))}
SITE = barriers.load(FOLDER)


def edited(table, row, column, value):
    frame = FRAMES[table].astype(object)
    frame.loc[row, column] = value
    return FRAMES | {table: frame}


def figures(site):
    return barriers.evaluate(site, "WP-104").table["probability"].to_dict()


def test_a_workbook_reads_like_the_folder(tmp_path):
    with pd.ExcelWriter(tmp_path / "site.xlsx") as writer:
        for name in FRAMES:
            dates = [x for x in ("last_repair", "start", "end") if x in FRAMES[name]]
            frame = pd.read_csv(FOLDER / f"{name}.csv", parse_dates=dates)
            frame.to_excel(writer, sheet_name=name.title(), index=False)
    site = barriers.load(tmp_path / "site.xlsx")
    assert (site.permits, site.records, figures(site)) == (
        SITE.permits,
        SITE.records,
        figures(SITE),
    )


def test_tables_saved_in_another_locale_read_the_same(tmp_path):
    for name in FRAMES:
        frame = pd.read_csv(FOLDER / f"{name}.csv").rename(
            columns=lambda x: x.replace("_", " ").title()
        )
        frame.to_csv(tmp_path / f"{name}.csv", sep=";", decimal=",", index=False, encoding="utf-16")
    assert figures(barriers.load(tmp_path)) == figures(SITE)


def test_names_in_conditions_and_lists_ignore_case():
    tables = edited("events", 0, "recovery_condition", "leak.DETECTED or false")
    tables["events"].loc[3, "blocked_by"] = " extinguishers ;DELUGE; "
    events = barriers.load(tables).library.events
    assert events["Fire"].blocked_by == ("Extinguishers", "Deluge")
    assert events["Leak"].recovery_condition.names == {"Leak.detected"}


@pytest.mark.parametrize(
    ("table", "row", "column", "value", "message"),
    [
        ("events", 0, "rate_per_hour", "-1", "at least 0"),
        ("events", 0, "rate_per_hour", None, "Nothing makes this event occur"),
        ("events", 0, "delay_hours", "2", "both"),
        ("events", 2, "condition", "Laek or Release", "Did you mean 'Leak'"),
        ("events", 2, "condition", "Leak or", "belongs there"),
        ("events", 2, "condition", "Release and not Leak-1", "a number for true or false"),
        ("events", 2, "condition", "Leak and 102", "a number for true or false"),
        ("metrics", 3, "subject", "GD1.failed + GD2.failed >= 3", "never holds"),
        ("events", 2, "during_work", "hot wrk", "Did you mean 'hot work'"),
        ("events", 2, "location", "Proces deck", "Did you mean 'Process deck'"),
        ("events", 2, "recovery_condition", "Leak", "no wait"),
        ("events", 3, "blocked_by", "Deluje", "Did you mean 'Deluge'"),
        ("events", 3, "condition", "Ignition and Leak", "Name one event"),
        ("modes", 0, "share", "0.9", "sum to 0.9"),
        ("modes", 0, "mode", "Failed", "meaning of its own"),
        ("propagation", 0, "cause", "GD1.failed", "circle"),
        ("propagation", 0, "cause", "Leak.detected", "not an event or the state"),
        ("propagation", 0, "mode", "omision", "Did you mean 'omission'"),
        ("detection", 0, "late", "0.2", "sum to 1.1"),
        ("detection", 0, "state", "omission", "when healthy"),
        ("metrics", 0, "subject", "Flood", "not an event"),
        ("metrics", 3, "subject", "Fire and Deluge.failed", "not the state of a component"),
        ("metrics", 3, "subject", "0", "names no component"),
        ("metrics", 0, "threshold", "NaN", "number"),
        ("barriers", 0, "locations", ";", "no location"),
        ("records", 0, "deviation", "broken", "not a mode of GD1"),
        ("records", 0, "items", "3", "not a consumable"),
        ("records", 0, "planned_repair", "2020-01-01 00:00", "not after the last repair"),
        ("records", 1, "component", "GD1", "ow 1"),
        ("permits", 0, "end", "2026-03-09 07:00", "does not end after"),
        ("permits", 0, "measures", "Gas wach", "Did you mean 'Gas watch'"),
        ("permits", 0, "status", "maybe", "applied"),
        ("isolations", 0, "component", "GD9", "GD"),
        ("isolations", 0, "end", "2026-03-08 09:00", "does not end after"),
    ],
)
def test_a_fault_names_its_table_row_and_column(table, row, column, value, message):
    with pytest.raises(InputError) as caught:
        barriers.load(edited(table, row, column, value))
    fault = next(one for one in caught.value.faults if table in one.file)
    assert (fault.row, fault.column) == (row + 1, column)
    assert message in str(fault)


@pytest.mark.parametrize("tag", ["Leak-1", "101", "001", "1", "true", "Leak+Leak"])
def test_a_tag_is_never_read_as_arithmetic(tag):
    tables = edited("events", 1, "event", tag)
    tables["events"].loc[2, "condition"] = f"Leak or {tag}"
    with pytest.raises(InputError, match="in quotes") as caught:
        barriers.load(tables)
    assert (caught.value.faults[0].row, caught.value.faults[0].column) == (3, "condition")
    for text, names in ((f"Leak or '{tag}'", {"Leak", tag}), (tag, {tag})):
        tables["events"].loc[2, "condition"] = text
        assert barriers.load(tables).library.events["Ignition"].condition.names == names


def test_a_consumable_detects_only_when_healthy():
    rows = [["Extinguishers", "Leak", state, "0.5", "0"] for state in ("healthy", "fault")]
    with pytest.raises(InputError, match="only when healthy"):
        barriers.load(
            FRAMES | {"detection": pd.DataFrame(rows, columns=FRAMES["detection"].columns)}
        )


def test_all_faults_come_at_once():
    tables = edited("modes", 0, "share", "0.5") | {
        "permits": edited("permits", 1, "measures", "luck")["permits"]
    }
    with pytest.raises(InputError, match="2 faults"):
        barriers.load(tables)


def test_an_event_cannot_share_a_name_with_a_component():
    with pytest.raises(InputError, match="clashes"):
        barriers.load(edited("events", 1, "event", "Power"))


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("records.csv", "deviation", "deviaton"),
        ("permits.csv", "2026-03-09 07:00", "03/09/2026 07:00"),
    ],
)
def test_a_slip_that_would_hide_risk_is_refused(tmp_path, file, old, new):
    folder = shutil.copytree(FOLDER, tmp_path / "site")
    (folder / file).write_text((folder / file).read_text().replace(old, new))
    with pytest.raises(InputError, match=file):
        barriers.load(folder)


WORDS = ["", "0", "1", "1e300", "Leak", "Fire", "Ignition", "Power", "Crew", "Gas watch", "person"]
WORDS += ["not Leak", "0/0", "Power.failed", "consumable", "yes", "2026-03-09 12:00", ";", "a:b"]


@settings(max_examples=30)
@given(st.data())
def test_any_edit_gives_an_answer_or_one_of_our_errors(data):
    table = data.draw(st.sampled_from(sorted(FRAMES)))
    row = data.draw(st.integers(0, len(FRAMES[table]) - 1))
    column = data.draw(st.sampled_from(list(FRAMES[table].columns)))
    try:
        site = barriers.load(edited(table, row, column, data.draw(st.sampled_from(WORDS))))
        risk = barriers.evaluate(site, next(iter(site.permits)), method="exact", max_states=500)
    except WorkbenchError as error:
        assert str(error)
    else:
        assert risk.table["probability"].between(0, 1).all()


def test_changes_leave_the_site_as_it_was():
    moved = SITE.with_permit("WP-103", shift_hours=2, hours=5).permits["WP-103"]
    assert (moved.start.hour, moved.end.hour) == (10, 15)
    assert (moved.isolations[0].start, moved.isolations[0].end) == (moved.start, moved.end)
    assert SITE.permits["WP-103"].start.hour == 8


def test_a_permit_can_be_added_from_python():
    start, end = datetime(2026, 3, 10, 7), datetime(2026, 3, 10, 9)
    new = barriers.Permit(
        name="new",
        work="hot work",
        locations="Process deck",
        start=start,
        end=end,
        isolations=[barriers.Isolation("Deluge", start, end)],
    )
    assert barriers.evaluate(SITE.with_permit(new), "new").verdict == "warning"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda: SITE.with_record("GD", shape=2), "Did you mean 'GD"),
        (lambda: SITE.with_record("GD1", failure_rate=1), "failure_rate_per_hour"),
        (lambda: SITE.with_record("GD1", failure_rate_per_hour=math.nan), "finite"),
        (lambda: SITE.with_record("GD1", deviation="broken"), "deviation"),
        (lambda: SITE.with_record("GD1", last_repair="yesterday"), "datetime"),
        (lambda: SITE.with_permit("WP-1O1"), "Did you mean"),
        (lambda: SITE.with_permit("WP-101", hours=-1), "at least 0"),
        (lambda: SITE.with_permit("WP-101", hours=1e12), "calendar"),
        (lambda: SITE.with_permit("WP-101", isolates="GD7"), "isolated component"),
        (lambda: SITE.with_permit("WP-101", measures="Crew"), "measure"),
        (lambda: SITE.with_permit("WP-101", work=[]), "kind of work"),
        (lambda: SITE.with_permit("WP-101", start=datetime.now(UTC)), "time zone"),
    ],
)
def test_bad_changes_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        change()
