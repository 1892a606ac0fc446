import contextlib
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.reliability.proofs.diagrams import enumerated, names, random_diagram, sum_over_states
from workbench import InputError, WorkbenchError
from workbench.core.expressions import Name, Number, Operation, parse
from workbench.reliability import Exponential, Fixed, proofs, reliability
from workbench.reliability.proofs import smtlib, solver
from workbench.reliability.proofs.algebra import nodes
from workbench.reliability.proofs.typed import parse_formula

EQUATION_8 = "3*exp(-2*L*t)*(1 - exp(-L*t)) + {}*exp(-3*L*t)"


def check(diagram, formula, **options):
    return proofs.check(proofs.parse_diagram(diagram, Exponential(1)), formula, **options)


def test_equation_8_is_refuted_as_printed_and_proved_when_corrected():
    printed = check("k_out_of_n(2, A, B, C)", EQUATION_8.format(3), each="exp(-L*t)")
    assert (printed.status, bool(printed)) == ("refuted", False)
    assert str(printed.counterexample).endswith("formula gives 3, but the reliability is 1.")
    assert check("k_out_of_n(2, A, B, C)", EQUATION_8.format(1), each="exp(-L*t)")


def test_equation_5_needs_a_union_within_each_stage():
    formula = "(1 - (1 - A)*(1 - B)) * (1 - (1 - C)*(1 - D))"
    assert check("(A and B) and (C and D)", formula).status == "refuted"
    assert check("(A or B) and (C or D)", formula).status == "proved"


@settings(max_examples=8)
@given(st.integers(0, 10**6))
def test_the_sum_over_all_working_states_is_proved(seed):
    system = random_diagram(random.Random(seed))
    assert proofs.check(system, sum_over_states(system)).status == "proved"


def mutated(formula, system, source):
    target = source.choice(list(nodes(formula)))
    if isinstance(target, Operation):
        other = source.choice([operator for operator in "+*" if operator != target.operator])
        change = Operation(other, target.operands)
    else:
        change = source.choice([Name(source.choice(names(system))), Number(source.choice([0, 2]))])

    def rebuilt(node):
        if node is target or not isinstance(node, Operation):
            return change if node is target else node
        return Operation(node.operator, tuple(map(rebuilt, node.operands)))

    return rebuilt(formula)


@pytest.mark.parametrize("seed", range(4))
def test_mutated_formulas_are_refuted_by_the_checker_and_by_the_solver_alone(seed):
    source = random.Random(seed)
    system = random_diagram(source)
    truth, point = parse(sum_over_states(system)), {name: source.random() for name in names(system)}
    mutants = [mutated(truth, system, source) for _ in range(12)]
    wrong = [one for one in mutants if abs(one.evaluate(point) - truth.evaluate(point)) > 1e-12]
    assert len(wrong) > 5
    for mutant in wrong:
        certificate = proofs.check(system, mutant)
        witness = certificate.counterexample
        assert certificate.status == "refuted"
        assert witness.reliability == pytest.approx(enumerated(system, witness.values))
        assert witness.formula == pytest.approx(mutant.evaluate(witness.values))
        assert witness.formula != pytest.approx(witness.reliability, rel=1e-10)
    claims = [smtlib.same_value("", {}, mutant, truth) for mutant in wrong]
    assert set(solver.discharge(claims, 60)) == {"fails"}


@pytest.mark.parametrize(
    ("diagram", "formula", "each", "status"),
    [
        ("A and A", "A^2", None, "refuted"),  # It agrees wherever A is 0 or 1.
        ("A or B", "A + B - A*B + 1e-300*A*(1 - A)", None, "refuted"),
        ("A", "(0.1 + 0.2) / 0.3 * A", None, "proved"),
        ("A", "0.333333333333333 * 3 * A", None, "refuted"),
        ("A and B", "exp(-(a + b)*t)", {"A": "exp(-a*t)", "B": "exp(-b*t)"}, "proved"),
        ("A and B", "exp(-2*a*t)", {"A": "exp(-a*t)", "B": "exp(-b*t)"}, "refuted"),
        ("A and B", "exp(-0.3*t)", {"A": "exp(-0.1*t)", "B": "exp(-t/5)"}, "proved"),
        ("A and B", "0.9 * B", {"A": 0.9}, "proved"),
        ("A and B", "exp(-2*(t/eta)^beta)", "exp(-(t/eta)^beta)", "proved"),
        ("A and B", "exp(-(2*t/eta)^beta)", "exp(-(t/eta)^beta)", "refuted"),
        ("A", "(A^0.5)^2", None, "unknown"),  # True, but beyond the solver's encoding.
    ],
)
def test_verdicts(diagram, formula, each, status):
    assert check(diagram, formula, each=each).status == status


ARITHMETIC = st.recursive(
    st.sampled_from(["a", "b", "2", "0.5", "0"]),
    lambda inner: st.one_of(
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*/"), inner),
        st.builds("({})^{}".format, inner, st.sampled_from(["0", "2", "5", "-1", "(1/2)", "b"])),
        st.builds("exp(-{})".format, inner),
    ),
    max_leaves=4,
)


@settings(max_examples=3)
@given(st.lists(ARITHMETIC, min_size=8, max_size=8))
def test_the_solver_never_equates_formulas_of_different_value(texts):
    point = {"a": 0.37, "b": 0.81}
    values = {formula: formula.evaluate(point) for formula in map(parse, texts)}
    pairs = [(x, y) for x in values for y in values if 1e-9 < values[x] - values[y] < 1e9]
    # An operation on an undefined part, such as (1 / 0)^0, can be finite in floating point.
    pairs = [pair for pair in pairs if all(defined(formula, point) for formula in pair)]
    claims = [smtlib.same_value("", {}, *pair) for pair in pairs]
    assert "holds" not in solver.discharge(claims, 20)


def defined(formula, point):
    return all(abs(node.evaluate(point)) < 1e300 for node in nodes(formula))


def test_a_formula_with_a_pole_is_proved_with_a_warning():
    certificate = check("A", "A*A/A")
    assert certificate.proved
    assert "divisor is 0" in certificate.warnings[0]


def test_a_time_out_is_unknown_never_proved():
    certificate = check("A or B", "A + B - A*B + 0*17", max_seconds=1e-4)
    assert (certificate.status, certificate.table.verdict.iloc[-1]) == ("unknown", "unknown")
    assert "max_seconds" in certificate.warnings[0]


def test_a_script_that_the_solver_cannot_read_is_unknown():
    assert solver.discharge([solver.Obligation("", "(assert false) (assert oops)")], 60) == [
        "unknown"
    ]


@pytest.mark.parametrize(
    ("formula", "each", "words"),
    [
        ("pmup", None, "Did you mean 'pump'"),
        ("pump", "R", "in no component's reliability"),
        ("R", {"pmup": "R"}, "no component 'pmup'"),
        ("max(pump, 0)", None, "not 'max'"),
        ("1.00000000000000000001 * pump", None, "would be rounded"),
        ("pump + 1e-999", None, "would be rounded"),
        ("pump + 0 * (1/0)", None, "undefined"),
        ("2 * pump + 1 / (1 / (pump - pump))", None, "undefined"),
        ("2 * pump + (1 / (0.1 + 0.2 - 0.3)) * 0 - pump", None, "undefined"),
        ("2", "2", "no probability"),
        ("__import__('os')", None, "no such function"),
        ("", None, "ends too soon"),
    ],
)
def test_what_cannot_be_judged_is_refused(formula, each, words):
    with pytest.raises(InputError, match=words):
        check("pump", formula, each=each)


def test_a_typed_diagram_shares_repeated_names_and_takes_laws_by_name():
    laws = {name: Fixed(reliability=p) for name, p in {"A": 0.9, "B": 0.8, "P-1": 0.5}.items()}
    system = proofs.parse_diagram("Parallel(series(A, B), A and 'P-1')", laws)
    assert reliability(system, 0).value == pytest.approx(0.9 * 0.9)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("paralel(A, B)", "Did you mean 'parallel'"),
        ("series(P-101, B)", "in quotes"),
        ("k_out_of_n(A, B)", "starts with the number"),
        ("k_out_of_n(3, A, B)", "at most 2"),
        ("k_out_of_n(1.5, A, B)", "whole number"),
        ("series(1, 2)", "The number 1"),
        ("bridge(A, B)", "takes 5"),
    ],
)
def test_a_wrong_typed_diagram_is_explained(text, words):
    with pytest.raises(InputError, match=words):
        proofs.parse_diagram(text, Exponential(1))


WORDS = ["series(", "k_out_of_n(", "exp(", "A", "B", "2", "1e999", ",", ")", " or ", "-", "^", "'"]


@settings(max_examples=200)
@given(st.lists(st.sampled_from(WORDS), max_size=8).map("".join))
def test_any_text_is_read_or_gets_our_own_error(text):
    with contextlib.suppress(WorkbenchError):
        assert names(proofs.parse_diagram(text, Exponential(1)))
    with contextlib.suppress(WorkbenchError):
        assert parse_formula(text) == parse(text)
