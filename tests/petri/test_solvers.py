"""Each numerical method alone, on chains that are large, stiff or both."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import sparse

from tests.petri.nets import bank_distribution, seeds, side_by_side, unit
from workbench import petri
from workbench.core.errors import LimitError, SolverError
from workbench.petri.markov import elimination, implicit, iteration, limits, propagation


def random_rates(seed, size, decades):
    """An irreducible chain: a ring and two more jumps from each state."""
    random = np.random.default_rng(seed)
    rows = np.tile(np.arange(size), 3)
    columns = np.concatenate([(np.arange(size) + 1) % size, random.integers(size, size=2 * size)])
    rates = 10 ** random.uniform(-decades, 0, 3 * size)
    places = (rows.astype(np.int32), columns.astype(np.int32))
    return elimination.without_loops(sparse.csr_array((rates, places), shape=(size, size)))


def rational_stationary(rates):
    """Gauss-Jordan elimination of the balance equations in exact fractions."""
    size = len(rates)
    rows = [[Fraction(rate) for rate in column] + [0] for column in rates.T]
    for state in range(size):
        rows[state][state] = -sum(map(Fraction, rates[state]))
    rows[-1] = [Fraction(1)] * (size + 1)
    for pivot in range(size):
        rows[pivot] = [entry / rows[pivot][pivot] for entry in rows[pivot]]
        for row in set(range(size)) - {pivot}:
            rows[row] = [
                a - rows[row][pivot] * b for a, b in zip(rows[row], rows[pivot], strict=True)
            ]
    return [float(row[-1]) for row in rows]


@given(seeds)
def test_elimination_keeps_every_digit_over_twenty_decades(seed):
    rates = random_rates(seed, 9, 20)
    expected = rational_stationary(rates.toarray())
    assert limits.stationary(rates)[0] == pytest.approx(expected, rel=1e-13, abs=0)


@settings(max_examples=5)
@given(seeds)
def test_sparse_and_dense_rounds_balance_every_state(seed):
    rates = random_rates(seed, 1200, 12)
    shares, _ = limits.stationary(rates)
    assert shares @ rates == pytest.approx(shares * rates.sum(axis=1), rel=1e-12, abs=0)


@pytest.mark.parametrize("stiff", [False, True])
@pytest.mark.parametrize("decades", [1, 5, 12])
@settings(max_examples=4)
@given(seed=seeds)
def test_iteration_never_claims_more_than_it_has(stiff, decades, seed):
    rates = random_rates(seed, 300, decades)
    with np.errstate(all="ignore"):
        shares, bound = iteration.iterate(rates, 1e-9, stiff)
    assert bound == math.inf or np.abs(shares / limits.stationary(rates)[0] - 1).max() <= bound
    assert decades > (5 if stiff else 1) or bound <= 1e-9


def all_down(net):
    return " and ".join(f"{place} == 0" for place in net.place_names if place.endswith("up"))


@pytest.mark.parametrize(
    "banks",
    [
        [(1e-3, 1, 6), (2e-3, 0.5, 6), (1e-2, 0.1, 6), (1e-4, 1, 6)],
        [(1e3, 1e4, 12), (1e-7, 1e-6, 12), (0.1, 1, 12)],
        [(1e-6, 1e-4, 70), (10, 1e3, 70)],
    ],
)
def test_large_chains_keep_tiny_probabilities(banks):
    net = side_by_side(*(unit(*bank) for bank in banks))
    expected = math.prod(bank_distribution(n, failure, repair)[-1] for failure, repair, n in banks)
    found = petri.long_run(net, {"p": all_down(net)})["p"]
    assert found == pytest.approx(expected, rel=1e-8, abs=0)


def test_a_stiff_chain_too_large_to_eliminate():
    banks = [(1e-6, 1e-2, 6), (1e-4, 1, 6), (1e-3, 0.1, 6), (1e-5, 1e-3, 6), (1, 10, 6)]
    net = side_by_side(*(unit(*bank) for bank in banks))
    expected = math.prod(bank_distribution(n, failure, repair)[-1] for failure, repair, n in banks)
    result = petri.long_run(net, {"p": all_down(net)})
    assert result["p"] == pytest.approx(expected, rel=1e-8, abs=0)
    assert "16,807 states, by iteration" in result.assumptions[0]


def test_a_long_chain_whose_start_is_immensely_unlikely():
    count = 5000
    expected = bank_distribution(count, 1, 1000) @ np.arange(count + 1)
    assert petri.long_run(unit(1, 1000, count), {"n": "down"})["n"] == pytest.approx(expected)


def test_a_rare_exit_from_a_large_chain():
    rare = unit(1e-6, 1.0, 3)
    large = side_by_side(rare, *[unit(0.05, 1.0, 5)] * 4)
    result = petri.time_to_reach(large, "u0.up == 0")
    assert result["mean_time"] == pytest.approx(petri.time_to_reach(rare, "up == 0")["mean_time"])
    assert "proven relative error" in result.assumptions[0]


def test_an_unproven_answer_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "ALWAYS_DIRECT", 0)
    monkeypatch.setattr(elimination, "MAX_DENSE_STATES", 0)
    with pytest.raises(SolverError, match="too stiff"):
        petri.long_run(side_by_side(unit(1e6, 1e6), unit(1e-9, 1e-9)), {"up": "u1.up"})


def test_a_mean_time_beyond_floating_point_is_refused():
    with pytest.raises(SolverError, match="floating-point"):
        petri.time_to_reach(unit(1e-9, 1.0, 60), "up == 0")


def down_by(time, failure, repair):
    return failure / (failure + repair) * -np.expm1(-(failure + repair) * time)


@pytest.mark.parametrize("most_squared", [0, 100])
def test_squaring_and_uniformisation_agree_with_the_closed_form(monkeypatch, most_squared):
    monkeypatch.setattr(propagation, "MAX_SQUARED_STATES", most_squared)
    units = [(1e-9, 0.01), (2.0, 5.0), (1e-5, 1e-3)]
    net, times = side_by_side(*(unit(*rates) for rates in units)), np.array([1e-4, 0.3, 77.7, 900])
    expected = math.prod(down_by(times, *rates) for rates in units)
    found = petri.transient(net, {"p": all_down(net)}, times)["p"]
    assert found == pytest.approx(expected, rel=1e-10, abs=0)


def test_a_stiff_transient_over_twelve_decades():
    units = [(1e3, 2e3), (1e-6, 3e-6), (1e-9, 1e-2), (1.0, 1.0), (1e-4, 1e-1)]
    net, times = side_by_side(*(unit(*rates) for rates in units)), np.logspace(-3, 9, 25)
    expected = math.prod(down_by(times, *rates) for rates in units)
    found = petri.transient(net, {"p": all_down(net)}, times)["p"]
    assert found == pytest.approx(expected, rel=1e-10, abs=0)


@pytest.mark.parametrize("repair", [0.0, 0.7])
def test_a_settled_chain_coasts_to_a_far_horizon(monkeypatch, repair):
    net = side_by_side(unit(1e-4, 1.0, 2), unit(0.3, repair))
    times = [3e3, 1e6, 1e8]

    def answers():
        reached = petri.probability_to_reach(net, "u0.up == 0", times)["probability"]
        return [*reached, *petri.accumulated(net, {"down": "u0.down + u1.up"}, times)["down"]]

    squared = answers()
    monkeypatch.setattr(propagation, "MAX_SQUARED_STATES", 0)
    assert answers() == pytest.approx(squared, rel=1e-8, abs=0)


@settings(max_examples=6)
@given(seeds)
def test_an_implicit_step_agrees_with_squaring(seed):
    rates, nothing = random_rates(seed, 150, 7), sparse.eye_array(150, format="csr")
    exact = propagation.Propagator(rates, nothing, 1e6, 2, lambda _: None)
    start, _ = exact.advance(np.eye(150)[:, :1], 8e5)
    found = implicit.step(rates, start[:, 0], 2e5)
    for ours, expected in zip(found, exact.advance(start, 2e5), strict=True):
        assert ours == pytest.approx(expected[:, 0], rel=1e-7, abs=1e-38)


def test_a_large_stiff_transient_takes_implicit_steps(monkeypatch):
    monkeypatch.setattr(propagation, "MAX_SQUARED_STATES", 2)
    monkeypatch.setattr(propagation, "_WORTH_A_TRY", 1e8)
    units = [(1e3, 2e3), (1e-6, 3e-6), (1e-9, 1e-2), (1e-3, 0.0)]
    net, times = side_by_side(*(unit(*rates) for rates in units)), np.array([10, 5e4])
    found = petri.transient(net, {"all": all_down(net), "lasts": "u3.up"}, times)
    expected = math.prod(down_by(times, *rates) for rates in units)
    assert found["all"] == pytest.approx(expected, rel=1e-7, abs=0)
    assert found["lasts"] == pytest.approx(np.exp(-1e-3 * times), rel=1e-7, abs=0)
    assert "implicit steps" in found.assumptions[0]


def test_a_transient_too_stiff_for_implicit_steps_is_refused(monkeypatch):
    monkeypatch.setattr(propagation, "MAX_SQUARED_STATES", 2)
    monkeypatch.setattr(propagation, "_WORTH_A_TRY", 1e8)
    with pytest.raises(LimitError, match="without settling"):
        petri.transient(side_by_side(unit(1e3, 1e3), unit(1e-9, 1e-9)), {"up": "u1.up"}, 1e9)
