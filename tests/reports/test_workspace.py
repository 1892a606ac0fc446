"""`workbench init`, its workbooks, and `workbench list`."""

import csv
import io
import re
from pathlib import Path

import pytest
from openpyxl import load_workbook

from tests.contract import RESULTS
from workbench import data_path
from workbench.core.tables import read_case
from workbench.reports.catalogue import shipped_reports
from workbench.reports.templates import STUDIES, study_tables, study_workbook


def test_init_copies_everything_and_overwrites_nothing(command, tmp_path):
    mine = tmp_path / "notebooks" / "start.ipynb"
    mine.parent.mkdir()
    mine.write_text("Mine.")
    status, said = command("init", tmp_path)
    assert status == 0 and "left 1" in said and mine.read_text() == "Mine."
    assert {path.stem for path in tmp_path.glob("workbooks/*.xlsx")} == set(STUDIES)
    assert {path.stem for path in tmp_path.glob("notebooks/*/*.ipynb")} > set(RESULTS)
    assert (tmp_path / "data" / "terminal" / "README.md").exists()


@pytest.mark.parametrize("study", STUDIES)
def test_a_workbook_reads_back_as_the_case_it_came_from(study, tmp_path):
    (file := tmp_path / "case.xlsx").write_bytes(study_workbook(study))
    specs = study_tables(study)
    shipped, read_back = read_case(data_path(STUDIES[study][1]), specs), read_case(file, specs)
    book = load_workbook(io.BytesIO(file.read_bytes()))
    for spec in specs:
        assert read_back[spec.name].values == shipped[spec.name].values
        text = " ".join(str(cell) for row in book[spec.name].values for cell in row)
        assert all(column.note and column.note in text for column in spec.columns)
        assert all(column.unit in text for column in spec.columns)


def as_typed_in_europe(source, target):
    """A case with a title, semicolons, decimal commas and capitals, saved as UTF-16."""

    for file in source.glob("*.csv"):
        header, *rows = csv.reader(file.read_text("utf-8").splitlines())
        is_decimal = re.compile(r"-?\d*\.\d+(e-?\d+)?").fullmatch
        rows = [[c.replace(".", ",") if is_decimal(c) else c for c in row] for row in rows]
        with Path(target, file.name.upper()).open("w", encoding="utf-16", newline="") as saved:
            lines = [["Our data"], ["decimal=comma"], [], [name.upper() for name in header], *rows]
            csv.writer(saved, delimiter=";").writerows(lines)


@pytest.mark.parametrize("study", STUDIES)
def test_every_studys_tables_read_the_same_from_another_locale(study, tmp_path):
    case, specs = data_path(STUDIES[study][1]), study_tables(study)
    as_typed_in_europe(case, tmp_path)
    clean, saved = read_case(case, specs), read_case(tmp_path, specs)
    for name, table in clean.items():
        assert list(saved[name].values.values()) == list(table.values.values())


def test_list_explains_every_parameter_of_every_report(command):
    status, said = command("list")
    assert status == 0 and {report.name for report in shipped_reports()} == set(RESULTS)
    for report in shipped_reports():
        for name, parameter in report.parameters.items():
            assert parameter.help and parameter.help in said, f"{report.name}: {name}"
