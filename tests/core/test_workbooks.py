"""Workbooks: what a cell shows is what is read, and empty space costs nothing."""

import zipfile
from datetime import datetime
from pathlib import Path

import pytest
from openpyxl import Workbook

from tests.core.test_tables import JOBS, PUMPS
from workbench import InputError, LimitError, WorkbenchWarning
from workbench.core.tables import Column, TableSpec, read_table

SHARES = TableSpec("shares", [Column("name"), Column("share", "number", default=1.0)])


@pytest.fixture
def book():
    book = Workbook()
    for row in (["name", "share"], ["A", 0.5], [None, 0.25]):
        book.active.append(row)
    book.active.merge_cells("A2:A3")
    return book


@pytest.fixture
def read(book, tmp_path):
    def read_book(old=b"", new=b""):
        book.save(tmp_path / "saved.xlsx")
        with (
            zipfile.ZipFile(tmp_path / "saved.xlsx") as saved,
            zipfile.ZipFile(tmp_path / "a.xlsx", "w") as edited,
        ):
            for name in saved.namelist():
                edited.writestr(name, saved.read(name).replace(old, new))
        return read_table(tmp_path / "a.xlsx", SHARES).values

    return read_book


def test_a_merged_name_stands_in_each_row_but_a_number_is_refused(book, read):
    assert read() == {"name": ["A", "A"], "share": [0.5, 0.25]}
    book.active.unmerge_cells("A2:A3")
    book.active["A3"] = "B"
    book.active.merge_cells("B2:B3")
    with pytest.raises(InputError, match=r"row 3, column 'share'.*merged"):
        read()


def test_cells_are_read_as_they_show(book, read):
    for cell, value, form in (("A2", 7, "000"), ("B2", 0.5, "0%"), ("B3", 25, '0"%"')):
        book.active[cell], book.active[cell].number_format = value, form
    book.active.unmerge_cells("A2:A3")
    book.active["A3"] = 8
    assert read() == {"name": ["007", "8"], "share": [0.5, 0.25]}


def test_a_hidden_sheet_gives_way_and_hidden_rows_are_pointed_out(book, read):
    book.copy_worksheet(book.active).sheet_state = "hidden"
    book.active["B3"], book.active.row_dimensions[3].hidden = 0.75, True
    with pytest.warns(WorkbenchWarning, match="row 3: Hidden rows"):
        assert read()["share"] == [0.5, 0.75]


def test_a_formula_gives_its_saved_result_but_not_a_placeholder(read):
    assert read(b"<v>0.5</v>", b"<f>1/8</f><v>0.125</v>")["share"][0] == 0.125
    with pytest.raises(InputError, match="no saved result"):
        read(b"<v>0.5</v>", b"<f>1/8</f><v>0</v>")


def test_a_stray_cell_is_named(book, read):
    book.active["XFD1048576"] = "x"
    with pytest.raises(InputError, match="row 1048576"):
        read()


def test_a_lock_file_is_explained(tmp_path):
    (file := tmp_path / "~$pumps.xlsx").write_bytes(b"\x05")
    with pytest.raises(InputError, match="marks a workbook as open"):
        read_table(file, PUMPS)


def test_the_old_binary_format_is_read_with_a_warning():
    with pytest.warns(WorkbenchWarning, match="error such as #N/A reads as empty"):
        found = read_table(Path(__file__).with_name("shares.xls"), SHARES).values
    assert found == {"name": ["Sø", "Sø"], "share": [0.5, 0.25]}


def cell(text, attributes='office:value-type="string"'):
    return f"<table:table-cell {attributes}><text:p>{text}</text:p></table:table-cell>"


def row(*cells, times=1):
    repeat = f'table:number-rows-repeated="{times}"'
    return f"<table:table-row {repeat}>{''.join(cells)}</table:table-row>"


def read_ods(folder, spec, *rows):
    spaces = [
        f'xmlns:{part}="urn:oasis:names:tc:opendocument:xmlns:{part}:1.0"'
        for part in ("office", "table", "text")
    ]
    spaces += [
        'xmlns:calcext="urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0"'
    ]
    header = row(*(cell(column.name) for column in spec.columns))
    table = f'<table:table table:name="S">{header}{"".join(rows)}</table:table>'
    with zipfile.ZipFile(folder / "a.ods", "w") as archive:
        archive.writestr("content.xml", f"<document {' '.join(spaces)}>{table}</document>")
    return read_table(folder / "a.ods", spec).values


GAP = '<table:table-cell table:number-columns-repeated="1000"/>'


def test_an_open_document_sheet(tmp_path):
    share = cell("50 %", 'office:value-type="percentage" office:value="0.5"')
    rows = row(cell("A<text:s/><text:span>1</text:span>"), share, GAP, times=2)
    found = read_ods(tmp_path, SHARES, rows, row(GAP, times=1_048_000))
    assert found == {"name": ["A 1", "A 1"], "share": [0.5, 0.5]}
    start = cell("03/04/26", 'office:value-type="date" office:date-value="2026-04-03T08:00:00"')
    assert read_ods(tmp_path, JOBS, row(cell("A"), start))["start"] == [datetime(2026, 4, 3, 8)]


@pytest.mark.parametrize(
    ("rows", "error", "message"),
    [
        (row(cell("A"), cell("#DIV/0!", 'calcext:value-type="error"')), InputError, "an error"),
        (row(GAP, times=1_048_000) + row(GAP, cell("x")), InputError, "row 1048002"),
        (row(cell("x", 'table:number-columns-repeated="999"'), times=10**6), LimitError, "cells"),
    ],
    ids=["error", "stray cell", "filled to the end"],
)
def test_faults_of_an_open_document_sheet(tmp_path, rows, error, message):
    with pytest.raises(error, match=message):
        read_ods(tmp_path, SHARES, rows)
