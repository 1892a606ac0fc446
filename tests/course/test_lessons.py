"""The shipped lessons are whole, and their links lead somewhere."""

import re

import nbformat
import pytest

from workbench.course.lessons import LESSONS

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
