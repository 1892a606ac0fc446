import pytest

from workbench.core.expressions import parse
from workbench.reliability import Exponential, component, copies, parallel, proofs, series
from workbench.reliability.proofs.latex import typeset
from workbench.views.proofs import summarise

LAW = Exponential(0.1)


def plain(latex):
    return latex.replace(r"\left", "").replace(r"\right", "").replace(r" \,", "")


@pytest.mark.parametrize(
    ("formula", "latex"),
    [
        ("a - (b - c)", "a - (b - c)"),
        ("a - (b + c) * d", "a - (b + c) d"),
        ("a * (-b) + -c", "a (-b) - c"),
        ("(-a)^2 - -a^2", "(-a)^{2} - (-a^{2})"),
        ("(a^b)^c", "(a^{b})^{c}"),
        ("2 * 3 * a", r"2 \cdot 3 a"),
        ("exp(-lambda1 * t)^2", r"(e^{-\lambda_{1} t})^{2}"),
        ("(a / b)^2", r"(\frac{a}{b})^{2}"),
        ("p1 * p2 * p3 * p4 * p5 * q", r"\prod_{i=1}^{6} a_{i}"),
        ("p1 * p2 * p3 * p4 * p5 * (1 - q)", r"(\prod_{i=1}^{5} a_{i}) (1 - q)"),
        ("p1 + p2 + p3 + p4 + p5 + 1", r"(\sum_{i=1}^{5} a_{i}) + 1"),
    ],
)
def test_latex_keeps_the_meaning_of_the_formula(formula, latex):
    assert plain(typeset(parse(formula), {}, {})[0][0]) == f"R = {latex}"


def test_nested_runs_fold_and_the_legend_names_their_members():
    stage = parallel(copies(component("pipe", LAW), 6))
    found = proofs.closed_form(series(copies(stage, 20)))
    assert plain(found.equations[0]) == r"R = \prod_{i=1}^{20} (1 - \prod_{j=1}^{6} (1 - a_{i,j}))"
    assert found.legend == {"a_{i,j}": "the reliabilities of pipe 1 1 to pipe 6 20 (120 in all)"}


@pytest.mark.parametrize("merge_alike", [False, True])
def test_names_stay_text(merge_alike):
    name = r"<script>$\href{x}</script>"
    system = parallel(component(name, LAW), component("B", LAW), name=name)
    found = proofs.closed_form(system, merge_alike=merge_alike)
    page = found._repr_html_()
    assert "<script" not in page
    assert "&lt;script&gt;" in page
    assert "<math" in page
    assert "href" not in found.latex


def test_each_status_is_told_in_words():
    system = proofs.parse_diagram("A or B", LAW)
    formulas = ["A + B - A*B", "A + B", "(A^0.5)^2 + B - A*B"]
    page = summarise(proofs.check(system, formula) for formula in formulas).html
    for words in ("proved (SMT-checked)", "refuted", "the formula gives 2", "? unknown", "Trusted"):
        assert words in page
