"""The worked solutions, which use the solvers, agree with the checker's formulas."""

import nbformat
import pytest

from workbench import course, views
from workbench.course.lessons import LESSONS


@pytest.mark.parametrize("seed", [0, 2, 3, 17, 404, 2**40])
def test_every_worked_solution_passes(root, seed, monkeypatch):
    monkeypatch.setattr(views, "show", lambda *_: None)
    notebook = nbformat.read(root / "notebooks/course/solutions/solutions.ipynb", as_version=4)
    names = {"seed": seed}
    for cell in notebook.cells:
        if cell.cell_type == "code" and "parameters" not in cell.metadata.get("tags", ()):
            exec(cell.source, names)

    solved = [(lesson, number) for lesson, number, _, _ in names["answer_key"]]
    assert solved == [(lesson, n + 1) for lesson in LESSONS for n in range(len(LESSONS[lesson]))]
    for lesson, number, answer, verdict in names["answer_key"]:
        sheet = course.exercises(lesson, seed=seed)
        problem = LESSONS[lesson][number - 1].pose(**vars(sheet.given(number)))
        assert verdict == "right"
        # The widest honest gap is that between 1.96 and the normal quantile, squared.
        assert answer == pytest.approx(problem.answer, rel=5e-5), (lesson, number)
        assert not sheet.check(number, 1.02 * answer)
