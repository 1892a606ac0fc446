"""The shipped lessons are whole, and their links lead somewhere."""

import re
from types import SimpleNamespace

import nbformat
import pytest

from workbench import views
from workbench.course.lessons import LESSONS
from workbench.reliability import unreliability

FILES = {lesson: f"{place:02}_{lesson}.ipynb" for place, lesson in enumerate(LESSONS, 1)}
LINK = re.compile(r"\]\((?!https?:|#)([^)#]+)")


def text_of(path, kind):
    cells = nbformat.read(path, as_version=4).cells
    return "\n".join(cell.source for cell in cells if cell.cell_type == kind)


@pytest.fixture
def folder(root):
    return root / "notebooks" / "course"


def test_the_syllabus_lists_the_lessons_that_there_are(folder):
    assert sorted(path.name for path in folder.glob("*.ipynb")) == [*FILES.values()]
    links = LINK.findall((folder / "syllabus.md").read_text("utf-8"))
    assert [link for link in links if link[0].isdigit()] == [*FILES.values()]


@pytest.mark.parametrize("lesson", LESSONS)
def test_a_lesson_has_all_its_parts_and_no_answers(folder, lesson):
    prose, code = (text_of(folder / FILES[lesson], kind) for kind in ("markdown", "code"))
    parts = ["**Aims.**", "## At the plant", "## By hand", "## In the workbench"]
    parts += ["## Predict, then move the slider", "## Exercises", "](../studies/"]
    assert re.search(".*".join(map(re.escape, parts)), prose, re.DOTALL)
    assert "views.slider(" in code
    assert f'course.exercises("{lesson}", seed=seed)' in code
    for number in range(1, len(LESSONS[lesson]) + 1):
        assert f"sheet.question({number})\nanswer = None\nsheet.check({number}, answer)" in code


def test_every_link_leads_to_a_file(root, folder):
    pages = {path: text_of(path, "markdown") for path in folder.glob("*.ipynb")}
    pages[folder.parent / "start.ipynb"] = text_of(folder.parent / "start.ipynb", "markdown")
    pages[folder / "syllabus.md"] = (folder / "syllabus.md").read_text("utf-8")
    links = [path.parent / link for path, text in pages.items() for link in LINK.findall(text)]
    assert [str(link.relative_to(root)) for link in links if not link.is_file()] == []


def test_the_tour_links_to_every_study_and_tool_and_to_the_course(root):
    notebooks = root / "notebooks"
    reports = [*notebooks.glob("studies/*.ipynb"), *notebooks.glob("tools/*.ipynb")]
    wanted = {"course/syllabus.md", *(path.relative_to(notebooks).as_posix() for path in reports)}
    assert wanted <= set(LINK.findall(text_of(notebooks / "start.ipynb", "markdown")))


@pytest.fixture
def run(folder, monkeypatch):
    """Runs a lesson without its widgets, and gives its names."""
    monkeypatch.setattr(views, "show", lambda *_: None)

    def names_of(lesson):
        names = {}
        for cell in nbformat.read(folder / FILES[lesson], as_version=4).cells:
            if cell.cell_type == "code" and "widget" not in cell.metadata.get("tags", ()):
                exec(cell.source, names)
        return SimpleNamespace(**names)

    return names_of


# Some figures in the lessons' prose are in no cell's output, so nbval does not hold them.


def test_the_supplier_has_kept_the_promise(run):
    fit = run("fitting").weibull
    assert fit.table.loc["shape", "low"] > 1
    assert fit.table.loc["scale", "low"] > 17_000
    assert fit.law.mean / fit.law.scale == pytest.approx(0.89, abs=0.005)


def test_the_order_of_the_arrangements_changes_with_time(run):
    systems = run("block_diagrams").arrangements.values()
    one, voted, running, standby = (unreliability(each, [0.25, 3.5, 5]).value for each in systems)
    assert running[0] < min(one[0], voted[0], standby[0])
    assert round(one[0] / voted[0]) == 7
    assert voted[1] == pytest.approx(one[1], rel=0.005)
    assert standby[2] < running[2] < one[2] < voted[2]


def test_the_gains_from_a_valve_and_a_transmitter(run):
    risk = run("fault_trees").risk
    changes = [(0.0005, True), (0.05, False), (0.0005, False)]
    gains = [risk(0.05, True) / risk(*change) for change in changes]
    assert (round(gains[0], 2), round(gains[1]), round(gains[2])) == (1.24, 3, 10)


def test_spares_beat_a_second_crew(run):
    hours = run("markov").blackout_hours
    assert [round(hours(*case), 1) for case in [(50, 1), (50, 2), (25, 1)]] == [39.6, 19.9, 10.4]


def test_weekly_tests_are_worse_and_five_weeks_is_best(run):
    unprotected = run("petri_nets").unprotected
    share = {hours: unprotected(hours)["either"][0] for hours in (168, 730, 900, 1100, 4380)}
    assert share[168] > share[4380]
    assert round(min(share.values()), 3) == round(share[900], 3) == 0.018


def test_how_recent_an_overhaul_must_be(run):
    after_overhaul = run("barriers").after_overhaul
    for detector, days in (("C", 69), ("A", 75)):
        assert after_overhaul(detector, days - 1).verdict == "acceptable"
        assert after_overhaul(detector, days + 1).verdict == "warning"
