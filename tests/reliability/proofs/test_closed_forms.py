import random
import shutil
import subprocess
import sys
import sysconfig

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.reliability.proofs.diagrams import enumerated, names, random_diagram
from workbench import InputError, LimitError, SolverError, data_path
from workbench.core.expressions import Name
from workbench.reliability import (
    Exponential,
    component,
    copies,
    k_out_of_n,
    parallel,
    proofs,
    reliability,
    series,
    standby,
    terminal,
)
from workbench.reliability.proofs import derivation, induction, smtlib, solver
from workbench.reliability.proofs.algebra import product
from workbench.reliability.proofs.decisions import Decision

LAW = Exponential(0.1)


def diagram(text):
    return proofs.parse_diagram(text, LAW)


@settings(max_examples=20)
@given(st.integers(0, 10**6), st.booleans())
def test_closed_forms_are_proved_and_agree_with_enumeration(seed, merge_alike):
    source = random.Random(seed)
    system = random_diagram(source)
    found = proofs.closed_form(system, merge_alike=merge_alike)
    values = {symbol: source.random() for symbol in sorted(set(found.symbols.values()))}
    expected = enumerated(system, {name: values[found.symbols[name]] for name in names(system)})
    assert found.status == "proved"
    assert found.evaluate(values) == pytest.approx(expected, abs=1e-13)


@pytest.mark.parametrize(
    ("text", "formula"),
    [
        ("A", "p"),
        ("A and A", "p"),
        ("parallel(A and B, C and D)", "1 - (1 - p ^ 2) ^ 2"),
        ("k_out_of_n(2, A, B, C, D)", "1 - ((1 - p) ^ 4 + 4 * p * (1 - p) ^ 3)"),
        ("bridge(A, B, C, D, E)", "2 * p ^ 2 + 2 * p ^ 3 + -(5 * p ^ 4) + 2 * p ^ 5"),
    ],
)
def test_textbook_formulas(text, formula):
    found = proofs.closed_form(diagram(text), merge_alike=True)
    assert (found.status, str(found.formula)) == ("proved", formula)


@pytest.mark.parametrize("redundancy", ["segment", "line"])
def test_the_whole_terminal_is_proved_and_fits_on_a_line(redundancy):
    plant = terminal.load(data_path("terminal"))
    system = terminal.diagram(plant, "z4", redundancy=redundancy, segment_rate=0.0062)
    found = proofs.closed_form(system)
    values = dict.fromkeys(found.symbols, float(Exponential(0.0062).reliability(1)))
    assert found.proved
    assert len(values) == 2870
    assert found.evaluate(values) == pytest.approx(reliability(system, 1).value, rel=1e-10)
    assert len(found.latex) < 600


def test_wide_and_deep_diagrams_are_proved():
    units = iter(copies(component("unit", LAW), 1000))
    nest = next(units)
    for level in range(600):
        nest = (series, parallel)[level % 2](next(units), nest)
    wide = parallel([next(units) for _ in range(100)])
    system = series(nest, wide, k_out_of_n(15, [next(units) for _ in range(30)]))
    found = proofs.closed_form(system)
    assert found.proved
    assert found.evaluate(dict.fromkeys(found.symbols, float(LAW.reliability(7)))) == pytest.approx(
        reliability(system, 7).value
    )


def test_a_step_never_takes_a_components_name():
    found = proofs.closed_form(diagram("k_out_of_n(2, M1 and M2, M3, M4)"))
    assert set(found.steps) == {"M5"}


def test_a_standby_block_is_one_component_and_the_certificate_says_so():
    a, b, c = (component(name, LAW) for name in "abc")
    found = proofs.closed_form(series(standby(a, b, name="pumps"), c))
    assert str(found.formula) == "pumps * c"
    assert "not proved here" in found.assumptions[-1]
    with pytest.raises(InputError, match="shares a component"):
        proofs.closed_form(series(standby(a, b), a))


@pytest.fixture
def unremembered():
    derivation._proposal.cache_clear()
    yield
    derivation._proposal.cache_clear()


@pytest.mark.usefixtures("unremembered")
def test_a_wrong_proposed_formula_is_not_proved(monkeypatch):
    monkeypatch.setattr(derivation, "propose", lambda _, __, names: ({}, product(map(Name, names))))
    found = proofs.closed_form(diagram("A or B"))
    assert (found.status, found.table.verdict.tolist()) == ("unknown", ["holds", "fails"])
    assert proofs.check(diagram("A or B"), "A * B").status == "unknown"
    assert proofs.check(diagram("A or B"), "A + B - A * B").status == "unknown"


@pytest.mark.usefixtures("unremembered")
def test_a_wrong_decision_diagram_is_not_proved(monkeypatch):
    monkeypatch.setattr(derivation, "decision_diagram", lambda *_: (Decision(0, 1, 0),))
    found = proofs.closed_form(diagram("bridge(A, B, C, D, E)"))
    assert (found.status, found.table.verdict.tolist()) == ("unknown", ["fails", "holds"])


def test_decisions_that_test_an_input_twice_are_refused():
    twice = (Decision(0, 1, 0), Decision(0, 2, 0))
    with pytest.raises(SolverError, match="out of order"):
        smtlib.same_probability("", twice, ["p"], {}, product([Name("p"), Name("p")]))


def test_a_module_too_large_for_a_formula_is_refused():
    with pytest.raises(LimitError, match="max_nodes"):
        proofs.closed_form(diagram("bridge(A, B, C, D, E)"), max_nodes=3)


def test_theorems_1_to_6_are_proved():
    assert [certificate.status for certificate in proofs.theorems()] == ["proved"] * 6


def test_every_premise_of_the_inductions_is_consistent_and_needed():
    steps = {step for theorem in induction.THEOREMS for step in theorem.steps}
    absurd = [step._replace(conclusion="false") for step in steps]
    weakened = [
        step._replace(premises=tuple(other for other in step.premises if other != premise))
        for step in steps
        for premise in step.premises
    ]
    verdicts = solver.discharge([step.obligation() for step in absurd + weakened], 120)
    assert set(verdicts) == {"fails"}


def test_theorems_7_to_10_hold_but_for_the_misprint():
    printed, *others = terminal.theorems()
    assert [certificate.status for certificate in others] == ["proved"] * 4
    assert printed.status == "refuted"
    assert (printed.counterexample.formula, printed.counterexample.reliability) == (3, 1)


def exported(tmp_path):
    name = "pump\n(assert false)"
    system = parallel(component(name, LAW), diagram("bridge(A, B, C, D, E)"), name=name)
    wrong = proofs.check(diagram("A or B"), "A + B")
    for number, certificate in enumerate([proofs.closed_form(system), wrong, *proofs.theorems()]):
        proofs.save(certificate, path := tmp_path / f"{number}.smt2")
        yield path, ["unsat" if held == "holds" else "sat" for held in certificate.table.verdict]


def test_the_export_alone_gives_the_same_verdicts(tmp_path):
    z3 = shutil.which("z3", path=sysconfig.get_path("scripts")) or pytest.skip("no z3 program")
    for path, verdicts in exported(tmp_path):
        assert subprocess.check_output([z3, path], timeout=60).decode().split() == verdicts
    with pytest.raises(InputError, match="overwrite"):
        proofs.save(proofs.theorems()[0], path)


def test_another_solver_confirms_the_export(tmp_path):
    pytest.importorskip("cvc5", reason="the second solver, cvc5, is not installed")
    program = """if True:
        import sys, cvc5
        for problem in open(sys.argv[1], encoding="utf-8").read().split("(reset)")[:-1]:
            solver = cvc5.Solver(cvc5.TermManager())
            parser = cvc5.InputParser(solver)
            parser.setStringInput(cvc5.InputLanguage.SMT_LIB_2_6, problem, "certificate")
            while not (command := parser.nextCommand()).isNull():
                print(command.invoke(solver, parser.getSymbolManager()))
    """
    for path, verdicts in exported(tmp_path):
        answers = subprocess.check_output([sys.executable, "-c", program, path], timeout=60)
        assert answers.decode().split() == verdicts
