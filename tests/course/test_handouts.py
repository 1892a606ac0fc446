"""The students' copies, from Python and from the command line."""

import json
import re
import shutil

import nbformat
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

from tests.course.test_lessons import FILES, LINK, text_of
from workbench import InputError, course
from workbench.course import write_handouts
from workbench.course.handouts import folder_name
from workbench.reports.catalogue import load_report
from workbench.reports.course_command import course as command

FIRST = FILES["lifetimes"]


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def seeds_in(folder):
    return {
        place.name: load_report(place / FIRST).parameters["seed"].default
        for place in folder.iterdir()
    }


def test_a_copy_has_its_seed_and_neither_outputs_nor_solutions(tmp_path, root):
    places = write_handouts(tmp_path, {"Group 1": 11, "Group 2": 12})
    assert places == [tmp_path / "Group_1", tmp_path / "Group_2"]
    for place, seed in zip(places, (11, 12), strict=True):
        names = {path.name for path in place.rglob("*")}
        assert names == {*FILES.values(), "syllabus.md", "handout.json"}
        for file in FILES.values():
            notebook = nbformat.read(place / file, as_version=4)
            nbformat.validate(notebook)
            assert not any(cell.get("outputs") for cell in notebook.cells)
            shipped = text_of(root / "notebooks" / "course" / file, "code")
            expected = shipped.replace("seed: int = 1 ", f"seed: int = {seed} ")
            assert text_of(place / file, "code") == expected != shipped
    record = json.loads((places[0] / "handout.json").read_bytes())
    assert record == {"format": 1, "student": "Group 1", "seed": 11}


def test_a_copy_runs_away_from_the_workbench_and_sets_its_own_numbers(tmp_path, monkeypatch):
    [place] = write_handouts(tmp_path, {"a": 77})
    monkeypatch.chdir(place)
    names = {}
    for cell in nbformat.read(place / FILES["fitting"], as_version=4).cells:
        if cell.cell_type == "code" and "widget" not in cell.metadata.get("tags", ()):
            exec(cell.source, names)
    assert names["sheet"].given(1) == course.exercises("fitting", seed=77).given(1)


def test_links_work_or_say_where_the_file_is(tmp_path):
    [place] = write_handouts(tmp_path, {"a": 1})
    texts = [text_of(place / file, "markdown") for file in FILES.values()]
    for text in [*texts, (place / "syllabus.md").read_text("utf-8")]:
        links = LINK.findall(text)
        assert links
        assert all((place / link).is_file() for link in links)
    assert "oil terminal study (`studies/terminal_reliability.ipynb` among" in texts[0]


def test_a_second_run_keeps_the_students_work_and_adds_what_is_missing(tmp_path):
    [place] = write_handouts(tmp_path, {"a": 1})
    (place / FIRST).write_text("my answers")
    before = contents(place)
    (place / FILES["markov"]).unlink()
    write_handouts(tmp_path, {"a": 1, "late": 2})
    assert contents(place) == before
    assert (tmp_path / "late" / FIRST).is_file()


def test_every_clash_is_refused_before_anything_is_written(tmp_path):
    write_handouts(tmp_path, {"a": 1})
    (tmp_path / "b").mkdir()
    (tmp_path / "b" / "notes.txt").write_text("mine")
    (tmp_path / "c").write_text("a file")
    before = contents(tmp_path)
    with pytest.raises(InputError) as refusal:
        write_handouts(tmp_path, {"new": 9, "a": 2, "b": 3, "c": 4, "x y": 5, "X/Y": 6})
    assert len(refusal.value.faults) == 4
    assert "with seed 1, not for 'a' with seed 2" in str(refusal.value)
    assert "'x y' and 'X/Y' would share" in str(refusal.value)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("students", [{}, ["a"], {" ": 1}, {1: 1}, {"a": -1}, {"a": 1.5}])
def test_bad_students_are_refused(tmp_path, students):
    with pytest.raises(InputError, match=r"name|seed"):
        write_handouts(tmp_path, students)
    assert not contents(tmp_path)


@given(st.text() | st.sampled_from(["..", "/a", "C:\\a", "con", "Com1.", "a. ", "-a", "𠀀" * 300]))
def test_any_name_makes_one_plain_folder(name):
    safe = folder_name(name)
    assert 0 < len(safe.encode()) < 256
    assert not re.search(r'[\x00-\x20<>:"/\\|?*.]|^-', safe)
    assert safe.upper() not in ("CON", "COM1")


def test_a_name_stays_text_in_the_syllabus(tmp_path):
    [place] = write_handouts(tmp_path, {"<script>": 1})
    assert "<script>" not in (place / "syllabus.md").read_text("utf-8")


def test_a_lecturer_can_hand_out_edited_lessons(tmp_path, root):
    own = tmp_path / "own"
    shutil.copytree(root / "notebooks" / "course", own)
    text = (own / FIRST).read_text("utf-8").replace("At the plant", "At our plant")
    (own / FIRST).write_text(text, "utf-8")
    [place] = write_handouts(tmp_path / "out", {"a": 5}, lessons=own)
    assert "At our plant" in text_of(place / FIRST, "markdown")
    assert not list(place.rglob("*solutions*"))

    broken = {text.replace("seed: int = 1", "seed: int = 1 + 1"): "no seed", "{": "not a notebook"}
    for content, message in broken.items():
        (own / FIRST).write_text(content, "utf-8")
        with pytest.raises(InputError, match=message):
            write_handouts(tmp_path / "never", {"a": 5}, lessons=own)
    with pytest.raises(InputError, match="no lessons"):
        write_handouts(tmp_path / "never", {"a": 5}, lessons=tmp_path)
    assert not (tmp_path / "never").exists()


def run(*words):
    return CliRunner().invoke(command, [*map(str, words)], catch_exceptions=False).output


@pytest.mark.parametrize(
    ("options", "seeds"),
    [
        ([], {"student_001": 1}),
        (["--seed", 7], {"student_007": 7}),
        (["--seed", 40, "--count", 2], {"student_040": 40, "student_041": 41}),
    ],
)
def test_the_command_numbers_the_copies(tmp_path, options, seeds):
    output = run(tmp_path, *options)
    assert seeds_in(tmp_path) == seeds
    assert output.splitlines() == [f"{tmp_path / name}  (seed {n})" for name, n in seeds.items()]


@pytest.mark.parametrize(
    ("table", "seeds"),
    [
        ("Name;Room;Seed\nØst;a;\nWest;b;1\n007;c;\n", {"Øst": 2, "West": 1, "007": 3}),
        ("student\nNorth, B.\nSouth C\n", {"North_B": 1, "South_C": 2}),
    ],
)
def test_the_command_reads_a_class_list(tmp_path, table, seeds):
    (tmp_path / "class.csv").write_text(table, "utf-16")
    run(tmp_path / "out", "--students", tmp_path / "class.csv")
    assert seeds_in(tmp_path / "out") == seeds


def test_the_command_refuses_a_repeated_name_and_options_that_clash(tmp_path):
    (tmp_path / "class.csv").write_text("student\nNorth\nNorth\n")
    with pytest.raises(InputError, match="row 3"):
        run(tmp_path / "out", "--students", tmp_path / "class.csv")
    with pytest.raises(InputError, match="not both"):
        run(tmp_path / "out", "--students", tmp_path / "class.csv", "--count", 2)
    assert not (tmp_path / "out").exists()
