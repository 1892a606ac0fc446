"""Parameters are checked before a run, from the command line and from files."""

from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.reports.conftest import PARAMETERS
from workbench import WorkbenchError, reading
from workbench.reports.parameter_files import read_parameters
from workbench.reports.parameters import Given, checked_values, declared_parameters

DECLARED = declared_parameters(PARAMETERS, "own.ipynb")


def values_of(entries, declared=DECLARED):
    faults = []
    values = checked_values(declared, entries, faults)
    assert not faults
    return values


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("yaers", "1", "no parameter 'yaers'. Did you mean 'years'?"),
        ("years", "-1e-3", "years must be a number above 0"),
        ("years", "nan", "years must be a number"),
        ("years", "soon", "years must be a number"),
        ("years", "0,5", "Write 0.5"),
        ("years", "1,234", "Write 1234 or 1.234"),
        ("count", "2.5", "whole number"),
        ("count", "10", "at most 9"),
        ("mode", "lines", "Did you mean 'line'?"),
        ("spare", "maybe", "true or false"),
        ("case", "nowhere", "nowhere: There is no such file"),
    ],
)
def test_a_bad_parameter_is_refused_before_the_run(notebook, command, name, value, message):
    status, said = command("report", notebook("open('ran', 'w')"), "-p", name, value)
    assert status == 2 and message in said and said.count("\n") == 1
    assert [path.name for path in Path().iterdir()] == ["own.ipynb"]


def test_values_get_their_types():
    entries = {"Years": "1e-3", "count": "4.0", "mode": "LINE", "spare": "yes", "case": ""}
    values = values_of({name: Given(text) for name, text in entries.items()})
    assert values == {"years": 0.001, "count": 4, "mode": "line", "spare": True, "case": None}
    assert type(values["count"]) is int
    with reading(decimal="comma"):
        assert values_of({"years": Given("1,234")}) == {"years": 1.234}


def test_a_users_own_cell_needs_no_types():
    declared = declared_parameters("%time\nn = 10\ntag = '#1'  # A tag\nrates = [1, 2]", "own")
    entries = {"n": Given("7.5"), "tag": Given("001"), "rates": Given("[3, 4]")}
    assert values_of(entries, declared) == {"n": 7.5, "tag": "001", "rates": [3, 4]}
    assert declared["tag"].help == "A tag"


@pytest.mark.parametrize(
    "content",
    [
        b"years: 5e-1\nmode: line\n",
        "# Mine\r\nYears:\t0,5\r\nmode: “line”\r\ncase:\r\n".encode("utf-16"),
        '{"years": 0.5, "mode": "line", "case": null}'.encode("utf-8-sig"),
    ],
)
def test_parameter_files_as_people_save_them(tmp_path, content):
    (file := tmp_path / "p.yaml").write_bytes(content)
    assert {"case": None} | values_of(read_parameters(file)) == {
        "years": 0.5,
        "mode": "line",
        "case": None,
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("years: 1\nyears: 2", "p.yaml, line 2: 'years' is given twice"),
        ("mode: line\nyears: 1,234", "p.yaml, line 2: years is '1,234'"),
        ("years = 1", "name: value"),
        ('{"format": 2, "parameters": {}, "versions": {}, "results": {}}', "of format 1"),
        ("years: [1", "not valid YAML"),
        ("years: &a 1\ncount: *a", "Aliases are not expanded"),
        ("years: " + "[" * 999, "nested more than"),
    ],
)
def test_a_bad_parameter_file_is_refused_by_line(notebook, command, text, message):
    own = notebook()
    Path("p.yaml").write_text(text)
    status, said = command("report", own, "-f", "p.yaml")
    assert status == 2 and message in said


def test_a_count_with_a_point_is_settled_by_the_setting():
    declared, entries = declared_parameters("trials: int = 1", "x"), {"trials": Given("100.000")}
    checked_values(declared, entries, faults := [])
    assert "Write 100 or 100000" in str(faults[0])
    with reading(decimal="comma"):
        assert values_of(entries, declared) == {"trials": 100_000}


@pytest.mark.parametrize(
    "value", ["#p > 2", "p + #q > 2", "! p", "!p", "'a b' > 2", r'"C:\new"', r'"C:\Users"']
)
def test_what_yaml_would_change_is_refused_until_quoted(tmp_path, value):
    (file := tmp_path / "p.yaml").write_text(f"years: 2 #two\ncondition: {value}\n")
    with pytest.raises(WorkbenchError, match=r"line 2.*single quotes"):
        read_parameters(file)
    quoted = value.replace("'", "''")
    file.write_text(f"condition: '{quoted}'\n")
    assert read_parameters(file)["condition"].value == value


@pytest.mark.parametrize(
    "text", ["a: [!!timestamp x]", "a: [!!bool x]", "a: " + "x" * 100_000], ids=len
)
def test_a_wrong_tag_or_a_huge_file_is_refused(tmp_path, text):
    (file := tmp_path / "p.yaml").write_text(text)
    with pytest.raises(WorkbenchError, match=r"p\.yaml"):
        read_parameters(file)


@settings(max_examples=200)
@given(st.lists(st.sampled_from([*":-[]{},!&*?#'\"\n 1.", "years", "case", "!!int", "2026-13-01"])))
def test_nothing_but_our_errors_comes_of_any_parameter_file(tmp_path_factory, pieces):
    (file := tmp_path_factory.getbasetemp() / "any.yaml").write_text("".join(pieces))
    try:
        assert set(checked_values(DECLARED, read_parameters(file), [])) <= set(DECLARED)
    except WorkbenchError as error:
        assert "any.yaml" in str(error)


def test_a_wrapped_declaration_keeps_its_rule():
    declared = declared_parameters("start: float = (\n    None  # Hour [at least 0]\n)", "own")
    assert (declared["start"].help, declared["start"].bounds) == ("Hour", {"at_least": 0})
