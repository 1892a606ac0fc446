"""The table reader: every ordinary form reads the same, and every wrong one is refused by place."""

import csv
import io
import warnings
from datetime import datetime

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import Workbook

from workbench import InputError, LimitError, WorkbenchError, WorkbenchWarning, reading
from workbench.core.tables import Column, TableSpec, read_case, read_table
from workbench.core.tables.export import csv_bytes
from workbench.core.tables.grids import text_grid
from workbench.core.tables.values import build_table

PUMPS = TableSpec(
    "pumps",
    [
        Column("pump", unique=True),
        Column("rate_per_h", "number", at_least=0),
        Column("state", "choice", choices=("open", "closed"), default="open"),
        Column("spare", "flag", default=False),
    ],
)
JOBS = TableSpec(
    "jobs",
    [Column("pump", refers_to="pumps.pump"), Column("start", "datetime")],
    optional=True,
)
OPTIONS = TableSpec(
    "options",
    [Column("crews", "integer", at_least=1, default=1), Column("share", "number", default=0.5)],
    optional=True,
    settings=True,
)
CASE = (PUMPS, JOBS, OPTIONS)
CLEAN = "pump,rate_per_h,state,spare\n001,0.5,open,no\nNA,1200.25,closed,yes\nTromsø,1e-05,,\n"
VALUES = {
    "pump": ["001", "NA", "Tromsø"],
    "rate_per_h": [0.5, 1200.25, 1e-5],
    "state": ["open", "closed", "open"],
    "spare": [False, True, False],
}
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read_content(content, spec=PUMPS):
        file = tmp_path / f"{spec.name}.csv"
        file.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(file, spec)

    return read_content


def save_book(path, sheets):
    book = Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "decimal commas": EUROPEAN,
    "grouped digits": EUROPEAN.replace("1200,25", "1.200,25"),
    "spaces in digits": EUROPEAN.replace("1200,25", "1\xa0200,25"),
    "quoted decimal commas": CLEAN.replace("0.5", '"0,5"').replace("1200.25", '"1200,25"'),
    "declared delimiter": "sep=;\n" + EUROPEAN,
    "title and blank rows": "Pump list, rev. 2\n\n" + CLEAN.replace("\nNA", "\n,,,\n\nNA") + "\n",
    "comments": "# From the log\n" + CLEAN + "# checked, twice\n",
    "typed with spaces": CLEAN.replace(",", " , ").replace("NA ", '"NA" '),
    "headers and words": CLEAN.replace("rate_per_h", " Rate per H").replace("closed", "CLOSED"),
    "excel's truth": CLEAN.replace("yes", "WAHR").replace(",no", ",FALSCH"),
    "declared delimiter and old mac lines": ("sep=;\n" + EUROPEAN).replace("\n", "\r"),
    "header on every page": CLEAN.replace("NA,", CLEAN.partition("\n")[0] + "\nNA,"),
    "unit spelt otherwise": CLEAN.replace("rate_per_h", "Rate (1/hr)"),
    "trailing delimiters": CLEAN.replace("\n", ",,\n"),
    "typeset minus": CLEAN.replace("e-", "e−"),
    "short rows": CLEAN.replace(",,\n", "\n"),
    "decomposed": CLEAN.replace("NA", "\u200bNA"),
    "extra and reordered": "x,spare,rate_per_h,pump,state\na,0,50%,001,\n,1,1200.25,NA,closed\n"
    ",,1E-5,Tromsø,open\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_ordinary_forms_read_the_same(read, form):
    assert read(FORMS[form]).values == VALUES


@pytest.mark.parametrize(
    ("name", "page"),
    [
        ("Tromsø", "cp1252"),
        ("Čerpadlo ř", "cp1250"),
        ("Łódź", "cp1250"),
        ("Насос первый", "cp1251"),
    ],
)
def test_a_code_page_is_recognised_and_announced(read, name, page):
    content = f"pump;rate_per_h\n{name};1\n".encode(page)
    with pytest.warns(WorkbenchWarning, match=page):
        assert read(content).values["pump"] == [name]
    with reading(encoding=page), warnings.catch_warnings(action="error"):
        assert read(content).values["pump"] == [name]


@pytest.mark.parametrize("cell", ["1,234", "1.234"])
def test_an_ambiguous_number_is_refused_until_settled(read, cell):
    text = f"pump;rate_per_h\nA;{cell}\n"
    with pytest.raises(InputError, match=r"row 2, column 'rate_per_h'.*ambiguous.*--decimal"):
        read(text)
    as_decimal = "comma" if "," in cell else "point"
    as_group = "point" if "," in cell else "comma"
    with reading(decimal=as_decimal):
        assert read(text).values["rate_per_h"] == [1.234]
    assert read(f"decimal={as_group}\n{text}").values["rate_per_h"] == [1234]


def test_other_numbers_of_the_file_settle_it(read):
    assert read("pump;rate_per_h\nA;1,234\nB;0,5\n").values["rate_per_h"] == [1.234, 0.5]
    with pytest.warns(WorkbenchWarning, match="read as 1234"):
        assert read("pump;rate_per_h\nA;1,234\nB;0.5\n").values["rate_per_h"] == [1234, 0.5]
    with reading(decimal="comma"), pytest.raises(InputError, match="ambiguous"):
        read("pump;rate_per_h\nA;1.234\nB;0.5\n")


def test_a_count_with_three_decimals_is_not_settled_by_other_numbers(read):
    with pytest.raises(InputError, match="12 or 12000"):
        read("setting;value\ncrews;12.000\nshare;0.5\n", OPTIONS)


def test_the_decimal_setting_leaves_plain_csv_alone(read):
    with reading(decimal="comma"):
        assert read("pump,rate_per_h\nA,1.118\n").values["rate_per_h"] == [1.118]


def test_an_unquoted_decimal_comma_does_not_shift_cells(read):
    with pytest.raises(InputError, match=r"row 2.*more cells"):
        read("pump,rate_per_h\nA,0,5\n")


@pytest.mark.parametrize(
    "cell",
    [
        "2026-04-23 20:30",
        "2026-04-23T20:30:00Z",
        "Thursday, 23 April 2026 20:30",
        "23/04/2026 20:30",
        "4/23/26 8:30 PM",
        "23.4.2026 20.30",
        "23 Apr 2026 20:30",
        "April 23, 2026 8:30 p.m.",
    ],
)
def test_dates_in_any_locale(read, cell):
    assert read(f"pump;start\nA;{cell}\n", JOBS).values["start"] == [datetime(2026, 4, 23, 20, 30)]


def test_an_ambiguous_date_is_refused_until_settled(read):
    text = "pump,start\nA,03/04/2026\n"
    with pytest.raises(InputError, match=r"3 April 2026 or 4 March 2026.*--dates"):
        read(text, JOBS)
    with reading(dates="month-first"):
        assert read(text, JOBS).values["start"] == [datetime(2026, 3, 4)]
    assert read(text + "B,13/04/2026\n", JOBS).values["start"][0] == datetime(2026, 4, 3)


def test_time_zones_are_put_on_one_clock_or_refused(read):
    text = "pump,start\nA,2026-04-03T08:00+02:00\nB,2026-04-03T08:00Z\n"
    assert [moment.hour for moment in read(text, JOBS).values["start"]] == [8, 10]
    with pytest.raises(InputError, match="names a zone"):
        read(text.replace("Z", ""), JOBS)


def test_all_faults_come_at_once_with_their_places(read):
    with pytest.raises(InputError) as caught:
        read("pump,rate_per_h,state,spare\nA,-1,,\na,NaN,ajar,\n,2,,perhaps\n")
    assert [(fault.row, fault.column, fault.value) for fault in caught.value.faults] == [
        (2, "rate_per_h", "-1"),
        (3, "pump", "a"),
        (3, "rate_per_h", "NaN"),
        (3, "state", "ajar"),
        (4, "pump", None),
        (4, "spare", "perhaps"),
    ]
    assert all(fault.file.endswith("pumps.csv") and fault.remedy for fault in caught.value.faults)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("pump,rate_per_h\n", "empty"),
        ("pump\nA\n", "column 'rate_per_h': The column is missing"),
        ("pump,rate_per_h,sparre\nA,1,yes\n", "looks like the column 'spare'"),
        ("pump,rate_per_h,Rate per h\nA,1,2\n", "appears twice"),
        ('pump,rate_per_h\n"A,1\nB,2\n', "row 2: The row cannot be split"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not a text file"),
        ("pump,rate_per_h\nøæå,1\n".encode() + b"\xe9,2", "line 3: The file is UTF-8, but"),
        (b"PK\x03\x04broken", "workbook cannot be read"),
        (b"\xd0\xcf\x11\xe0broken", "workbook cannot be read"),
        ("pump,rate_per_h (%)\nA,1\n", "minding the unit"),
        ("pump,rate_per_h\n#N/A,1\n", "row 2, column 'pump'.*holds an error"),
        ("pump,rate_per_h\nA,1\nSource: the log\n", "row 3.*If the row is a remark"),
    ],
)
def test_unusable_files_are_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_large_file_is_refused_and_the_limit_can_be_raised(read):
    with reading(max_file_mb=1e-5), pytest.raises(LimitError, match="max_file_mb"):
        read(CLEAN)


def test_folder_workbook_and_frames_give_the_same_case(tmp_path):
    sheets = {
        "Pumps": [["Our pumps"], [], ["pump", "rate_per_h"], ["A", 0.5], [7, 2]],
        "JOBS": [["pump", "start"], ["a", datetime(2026, 4, 3, 8)]],
        "options": [["setting", "value"], ["Crews", 2]],
    }
    for name, rows in sheets.items():
        with (tmp_path / f"{name}.csv").open("w", newline="") as file:
            csv.writer(file).writerows(rows)
    frames = {
        name: pd.DataFrame(rows[1:], columns=rows[0])
        for name, rows in sheets.items()
        if name != "Pumps"
    }
    frames["pumps"] = pd.DataFrame({"pump": ["A", 7], "rate_per_h": [0.5, 2]})
    for source in (tmp_path, save_book(tmp_path / "case.xlsx", sheets), frames):
        case = read_case(source, CASE)
        assert case["pumps"].values["pump"] == ["A", "7"]
        assert case["pumps"].frame["rate_per_h"].tolist() == [0.5, 2]
        assert case["jobs"].values == {"pump": ["A"], "start": [datetime(2026, 4, 3, 8)]}
        assert case["options"].settings == {"crews": 2, "share": 0.5}


@pytest.mark.parametrize(
    ("cell", "message"), [("#DIV/0!", "an error"), ("=1/2", "no saved result")]
)
def test_a_cell_without_a_value_never_becomes_the_default(tmp_path, cell, message):
    rows = [["pump", "rate_per_h", "spare"], ["A", 1, cell]]
    with pytest.raises(InputError, match=f"sheet 'pumps', row 2, column 'spare'.*{message}"):
        read_case(save_book(tmp_path / "case.xlsx", {"pumps": rows}), CASE)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("jobs", "pump,start\nN4,2026-01-01\n", "row 2, column 'pump', value 'N4'.*no such pump"),
        ("job", "pump,start\n", "'job' looks like the table 'jobs'"),
        ("options", "setting,value\ncrew,2\n", "No such setting. Did you mean 'crews'"),
        ("options", "setting,value\ncrews,2\ncrews,3\n", "row 3.*appears twice"),
        ("options", "setting,value\ncrews,1.5\n", "row 2, column 'crews'.*whole number"),
    ],
)
def test_faults_across_a_case(tmp_path, name, content, message):
    (tmp_path / "pumps.csv").write_text(CLEAN, encoding="utf-8")
    (tmp_path / f"{name}.csv").write_text(content)
    with pytest.raises(InputError, match=message):
        read_case(tmp_path, CASE)


def test_a_table_that_nothing_reads_is_pointed_out(tmp_path):
    (tmp_path / "pumps.csv").write_text(CLEAN, encoding="utf-8")
    (tmp_path / "maintenance.csv").write_text("pump,start\n")
    with pytest.warns(WorkbenchWarning, match="nothing reads maintenance"):
        assert len(read_case(tmp_path, CASE)["jobs"]) == 0


def test_an_unread_column_is_pointed_out_if_it_may_hide_an_optional_one(read):
    with pytest.warns(WorkbenchWarning, match="nothing reads 'standby'.* are state, spare"):
        assert read("pump,rate_per_h,standby,Notes\nA,1,yes,new\n").values["spare"] == [False]
    with warnings.catch_warnings(action="error"):
        read("pump,rate_per_h,Notes\nA,1,new\n")
        read("pump,rate_per_h,state,spare,maker\nA,1,open,no,Acme\n")


def test_a_total_is_left_out_only_if_its_figures_prove_it(read):
    text = "pump,rate_per_h\nA,0.1\nB,0.2\nTotal,{}\n"
    with pytest.warns(WorkbenchWarning, match="row 4: 'Total' is the sum.*left out"):
        assert read(text.format(0.3)).values["pump"] == ["A", "B"]
    with pytest.warns(WorkbenchWarning, match="row 4: 'Total' looks like a summary"):
        assert read(text.format(0.4)).values["pump"] == ["A", "B", "Total"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("A,1\npump,rate_per_h\nB,2\n", "row 1: This looks like data"),
        ("pump,rate_per_h\n# A,1\nB,2\n", "row 2: This starts like a remark"),
        ("pump,rate_per_h,note\nA,0,5\nB,2,new\n", "row 2: 0,5 was read as two cells"),
        ("pump,rate_per_h,spare\nA,0,1,\nB,2,\n", "row 2: 0,1 was read as two cells"),
        ("pump,rate_per_h\n1,2\n2,3\n3,3\n4,1\n5,2\n6,11\n", "row 7: This is the sum"),
    ],
)
def test_a_row_that_may_be_misread_is_pointed_out(read, text, message):
    with pytest.warns(WorkbenchWarning, match=message):
        read(text)


def test_points_that_group_digits_are_not_decimal_points(read):
    with pytest.warns(WorkbenchWarning, match="read as 1234"):
        assert read("pump,rate_per_h\nA,1.234\nB,1.000.000\n").values["rate_per_h"][0] == 1234


def test_a_setting_in_another_unit_is_refused(read):
    spec = TableSpec("options", [Column("period", "number", unit="h")], settings=True)
    assert read("setting,value,unit\nperiod,5,hours\n", spec).settings == {"period": 5}
    with pytest.raises(InputError, match="row 2, column 'unit', value 'days'"):
        read("setting,value,unit\nperiod,5,days\n", spec)


def test_a_quoted_name_keeps_its_first_apostrophe(read):
    assert read("pump,rate_per_h\n'-A' > 0,1\n").values["pump"] == ["'-A' > 0"]


@pytest.mark.parametrize(
    ("text", "message"),
    [("\n" * 7000, "6,000 rows"), (("1," * 200 + "\n") * 200, "25,000 cells")],
    ids=["rows", "cells"],
)
def test_rows_and_cells_are_limited_with_the_size(read, text, message):
    with reading(max_file_mb=1), pytest.raises(LimitError, match=message):
        read(CLEAN + text)


def test_checking_stops_when_a_column_is_all_faults(read):
    with pytest.raises(InputError) as caught:
        read("pump,rate_per_h\n" + "".join(f"P{n},x\n" for n in range(1500)))
    assert "the rest were not checked" in caught.value.faults[-1].problem


def test_exports_hold_no_formulas_and_read_back(read):
    frame = pd.DataFrame({"pump": ["=1+1", "@x", "-A"], "rate_per_h": [1 / 3, 0.0, 1e-18]})
    content = csv_bytes(frame)
    assert [row[0] for row in csv.reader(io.StringIO(content.decode()))][1:] == [
        "'=1+1",
        "'@x",
        "'-A",
    ]
    assert read(content).frame[list(frame)].to_numpy().tolist() == frame.to_numpy().tolist()


@given(st.lists(st.floats(0, 1e15), min_size=1, max_size=5), st.sampled_from(".,"))
def test_any_number_survives_either_decimal_mark(numbers, mark):
    rows = [f"P{n};{str(value).replace('.', mark)}" for n, value in enumerate([*numbers, 0.5])]
    grid = text_grid("pump;rate_per_h\n" + "\n".join(rows), "file", PUMPS)
    assert build_table(grid, PUMPS, []).values["rate_per_h"][:-1] == numbers


PIECES = st.sampled_from(
    [*',;\t"\n\r #=.-/:%eE019', "pump", "start", "value", "2026", "\0", "ø", "²"]
)


@settings(max_examples=300)
@given(
    st.sampled_from(["", "pump,rate_per_h\n", "pump;start\nA;", "setting,value\ncrews,"]),
    st.lists(PIECES, max_size=25).map("".join).map(str.encode) | st.binary(max_size=30),
)
def test_nothing_but_our_errors_comes_of_any_file(tmp_path_factory, header, body):
    file = tmp_path_factory.getbasetemp() / "any.csv"
    file.write_bytes(header.encode() + body)
    for spec in CASE:
        try:
            with warnings.catch_warnings(action="ignore"):
                table = read_table(file, spec)
        except WorkbenchError as error:
            assert "any.csv" in str(error)
        else:
            assert len(table.frame) == len(list(table.rows()))
