import math
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, stats

from tests.reliability.enumeration import close
from workbench import InputError, LimitError, WorkbenchWarning, data_path
from workbench import reliability as blocks
from workbench.reliability import fault_trees as ft
from workbench.reliability import life_data

A, B, C = (
    ft.basic_event(name, chance) for name, chance in zip("ABC", (0.1, 0.2, 0.3), strict=True)
)


def proof_tested(name, rate=1e-5, **options):
    return ft.basic_event(name, ft.periodic_test(rate, **{"interval_hours": 1000, **options}))


def pairs(count):
    """Two unrelated pairings of the same events, which no order of them makes small."""
    events = [ft.basic_event(f"e{number}", 0.5) for number in range(count)]
    rng = np.random.default_rng(0)
    links = (rng.choice(count, 2, replace=False) for _ in range(3 * count))
    return ft.or_gate(ft.and_gate(events[a], events[b]) for a, b in links)


def test_trap_infinite_importance():
    tree = ft.and_gate(A, ft.or_gate(B, C))
    assert ft.probability(tree).value == close(0.044)
    assert ft.importance(tree).table.loc["A", "rrw"] == math.inf


def test_trap_probability_without_listing_cut_sets():
    tree = ft.and_gate(
        ft.or_gate(ft.basic_event(f"{side}{n}", 0.5) for side in "ab") for n in range(40)
    )
    assert ft.probability(tree).value == close(1.005659e-5, 1e-6)
    found = ft.cut_sets(tree, by="probability", limit=5)
    assert (found.count, found.count_by_order, len(set(found.sets))) == (2**40, {40: 2**40}, 5)
    with pytest.raises(LimitError, match="max_listed"):
        ft.cut_sets(tree, limit=None)


def test_trap_importance_definitions():
    result = ft.importance(ft.or_gate(ft.and_gate(A, B), C))
    expected = {"fussell_vesely": 0.063694, "diagnostic": 0.140127, "criticality": 0.044586}
    assert result.table.loc["A", list(expected)].to_dict() == pytest.approx(expected, abs=1e-6)
    for name in ("Fussell-Vesely", "Diagnostic", "Criticality"):
        assert any(line.startswith(f"{name} =") for line in result.assumptions)


def test_trap_house_events():
    tree = ft.and_gate(A, ft.house_event("H", True))
    assert (ft.probability(tree).value, ft.cut_sets(tree).sets) == (0.1, (frozenset("A"),))
    off = ft.set_house_events(tree, {"H": False})
    assert (ft.probability(off).value, ft.cut_sets(off).count) == (0, 0)
    assert ft.probability(tree).value == 0.1


def test_trap_repeated_input():
    assert ft.probability(ft.and_gate(A, A)).value == 0.1


def test_beta_factor():
    both = ft.and_gate(ft.common_cause("both", ["a", "b"], 0.01, beta=0.1))
    assert ft.probability(both).value == close(0.001 + 0.999 * 0.009**2)
    assert ft.cut_sets(both).sets == (frozenset({"both"}), frozenset("ab"))


def test_pfd_of_one_and_of_two_channels():
    x = 1e-5 * 1000
    single = ft.pfd(proof_tested("a"), 5000)
    assert single.average == close(1 + math.expm1(-x) / x, 1e-10)
    assert (single.peak, single.sil) == (close(-math.expm1(-x)), 2)
    together = ft.pfd(ft.and_gate(proof_tested("a"), proof_tested("b")), 5000)
    assert together.average == close(1 + 2 * math.expm1(-x) / x - math.expm1(-2 * x) / 2 / x, 1e-8)
    staggered = ft.pfd(ft.and_gate(proof_tested("a"), proof_tested("b", first_test_hours=500)), 1e6)
    assert staggered.average / together.average == pytest.approx(5 / 8, rel=5e-3)


@pytest.mark.parametrize(
    ("chance", "sil"), [(0.1, 0), (0.099, 1), (0.01, 1), (1e-3, 2), (1e-4, 3), (1e-7, 4)]
)
def test_a_band_holds_its_lower_edge(chance, sil):
    assert ft.pfd(ft.basic_event("a", chance)).sil == sil


def test_a_mission_shorter_than_a_test_cycle_is_flagged():
    assert "shorter" in ft.pfd(proof_tested("a"), 900).warnings[0]
    assert not ft.pfd(proof_tested("a"), 1000).warnings


@pytest.mark.parametrize(("rate", "mttr"), [(1e-3, 400), (1e-3, 1000), (2e-3, 5000), (1e-6, 0.05)])
def test_tests_with_repair_match_the_markov_chain(rate, mttr):
    # Working, failed unseen, in repair, and the time spent down.
    flow = np.array([[-rate, rate, 0, 0], [0, 0, 0, 1], [1 / mttr, 0, -1 / mttr, 1], [0, 0, 0, 0]])
    state = np.array([1.0, 0, 0, 0])
    for hours in (300, 1000, 1000, 250):
        state = np.array([state[0], 0, state[1] + state[2], state[3]]) @ linalg.expm(flow * hours)
    event = proof_tested("a", rate, first_test_hours=300, mttr_hours=mttr)
    assert ft.probability(event, 2550).value == close(state[1] + state[2], 1e-9)
    assert ft.pfd(event, 2550).average == close(state[3] / 2550, 1e-8)


def test_a_shared_figure_is_drawn_once():
    sigma = math.log(3) / stats.norm.ppf(0.95)
    shared = ft.uncertain(1e-3, error_factor=3)
    one = ft.and_gate(ft.basic_event(name, shared) for name in "ab")
    two = ft.and_gate(ft.basic_event(name, ft.uncertain(1e-3, error_factor=3)) for name in "ab")
    for tree, mean in ((one, 1e-6 * math.exp(sigma**2)), (two, 1e-6)):
        result = ft.uncertainty(tree, samples=40_000, confidence=0.999)
        assert result.mean.low < mean < result.mean.high < 1.1 * mean
        median = result.table.loc["median"]
        assert median["low"] < 1e-6 * math.exp(-(sigma**2)) < median["high"]
        assert result.at_means == close(1e-6) and not result.warnings


def test_one_seed_gives_one_answer_in_another_process():
    tree = ft.and_gate(
        ft.basic_event(n, ft.unrepaired(ft.uncertain(1e-5, error_factor=3))) for n in "ab"
    )
    here = ft.uncertainty(tree, samples=4500, seed=3).samples
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        there = ft.uncertainty(tree, samples=4500, seed=3, executor=pool).samples
    np.testing.assert_array_equal(here, there)
    assert len(set(here)) == 4500 and ft.uncertainty(tree, samples=2, seed=4).samples[0] != here[0]


def test_draws_out_of_range_are_counted():
    result = ft.uncertainty(ft.basic_event("a", ft.uncertain(0.5, error_factor=5)), samples=500)
    assert f"In {(result.samples == 1).sum()} of 500" in result.warnings[0]


def test_repair_and_laws_survive_conversion():
    pumps = blocks.parallel(
        blocks.copies(blocks.component("p", blocks.Exponential(0.01), mttr=8), 2)
    )
    tree = ft.from_diagram(pumps, repair=True)
    assert ft.probability(tree, 5).value == close(
        blocks.availability(pumps, 5).table["unavailability"].item()
    )
    assert blocks.availability(ft.to_diagram(tree)).value == close(blocks.availability(pumps).value)
    spares = blocks.standby(pumps.members)
    assert ft.probability(ft.from_diagram(spares), 50).value == close(stats.gamma(2).cdf(0.5))
    rate = ft.uncertain(1e-4, error_factor=3)
    group = ft.and_gate(ft.common_cause("both", ["a", "b"], ft.unrepaired(rate), beta=0.1))
    with pytest.warns(WorkbenchWarning, match="means"):
        system = ft.to_diagram(group)
    assert blocks.unreliability(system, 900).value == close(ft.probability(group, 900).value)


def test_deep_trees_do_not_recurse(tmp_path):
    tree, expected = A, 0.1
    for depth in range(1200):
        tree = ft.or_gate(ft.and_gate(tree, ft.basic_event(f"a{depth}", 0.9)), B)
        expected *= 0.9
    ft.save(tree, tmp_path / "deep.xml")
    assert ft.probability(ft.load(tmp_path / "deep.xml")).value == close(0.2 + 0.8 * expected)


def test_limits_are_named():
    with pytest.raises(LimitError, match="max_nodes = 5,000"):
        ft.probability(pairs(120), max_nodes=5000)
    with pytest.raises(LimitError, match="max_tests"):
        ft.pfd(proof_tested("a", interval_hours=1e-3))


def test_fussell_vesely_is_bounded_when_it_is_too_costly():
    tree = pairs(24)
    exact, bounded = ft.importance(tree), ft.importance(tree, max_nodes=3000)
    assert (exact.method, bounded.method) == (
        "exact",
        "bounded",
    ) and "upper bound" in bounded.warnings[0]
    assert (bounded.table["fussell_vesely"] >= exact.table["fussell_vesely"] * (1 - 1e-12)).all()
    np.testing.assert_array_equal(bounded.table["birnbaum"], exact.table["birnbaum"])


def test_the_table_of_basic_events():
    table = ft.basic_events(ft.load(data_path("fault_trees") / "overfill.xml")).table
    assert table.loc["AllTransmitters", "probability"] == close(0.05 * -math.expm1(-8760e-6))
    assert list(table.loc["VentBlocked", ["model", "uncertain"]]) == ["fixed", False]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: ft.basic_event("a", 1.5), "at most 1"),
        (lambda: ft.basic_event("a", math.nan), "finite"),
        (lambda: ft.basic_event("a", "0.1"), "number"),
        (lambda: ft.house_event("h", "false"), "True or False"),
        (lambda: ft.and_gate(A, 0.2), "Input 2"),
        (lambda: ft.or_gate(), "at least one"),
        (lambda: ft.at_least_gate(2, A, A, B), "once"),
        (lambda: ft.at_least_gate(3, A, B), "at most 2"),
        (lambda: ft.common_cause("g", "ab", 0.1, beta=0.1), "list"),
        (lambda: ft.periodic_test(-1, interval_hours=1), "rate"),
        (lambda: ft.probability(ft.or_gate(A, ft.basic_event("A", 0.1))), "Two different events"),
        (lambda: ft.probability(ft.basic_event("a", ft.uncertain(2, error_factor=2))), "at most 1"),
        (lambda: ft.probability(A, -1), "mission_hours"),
        (lambda: ft.probability({"top": A}), "Expected a fault tree"),
        (lambda: ft.set_house_events(ft.house_event("open", True), {"opne": False}), "'open'"),
        (lambda: ft.uncertainty(A), "nothing to sample"),
        (lambda: ft.to_diagram(ft.not_gate(A, name="n")), "NOT gate 'n'"),
        (lambda: ft.to_diagram(proof_tested("a")), "not that of a lifetime"),
    ],
)
def test_bad_input_gets_a_remedy(call, words):
    with pytest.raises(InputError, match=words):
        call()


def test_a_mission_that_flatters_the_average_is_warned_of():
    staggered = ft.and_gate(proof_tested("a", 1e-7), proof_tested("b", 1e-7, first_test_hours=500))
    assert "the average is 2.08e-09" in ft.pfd(staggered, 1000).warnings[0]  # 5/24 (rate T)^2
    assert "the average is 0.00498" in ft.pfd(proof_tested("a"), 1500).warnings[0]
    assert not ft.pfd(proof_tested("a"), 2000).warnings


def test_a_common_cause_too_likely_for_the_model_is_warned_of():
    both = ft.and_gate(ft.common_cause("pumps", ["a", "b"], ft.unrepaired(1e-3), beta=0.1))
    assert not ft.probability(both, 100).warnings
    assert "small probabilities" in ft.probability(both, 200).warnings[0]


def test_a_fit_in_another_unit_than_hours_is_warned_of():
    def fitted(header):
        return life_data.fit(life_data.load(pd.DataFrame({header: [1, 2, 4]})))

    ft.basic_event("a", fitted("Time (h)"))
    with pytest.warns(WorkbenchWarning, match="ages in years"):
        ft.basic_event("a", fitted("years"))
