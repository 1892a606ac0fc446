import gc
import math
import weakref
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import linalg, stats

from tests.reliability.enumeration import close
from workbench.core.errors import InputError, LimitError
from workbench.reliability import (
    Exponential,
    Fixed,
    Lognormal,
    Weibull,
    availability,
    b_life,
    component,
    copies,
    cut_sets,
    hazard,
    importance,
    k_out_of_n,
    mttf,
    network,
    parallel,
    path_sets,
    reliability,
    series,
    standby,
    unreliability,
)

UNIT = component("unit", Exponential(1))


def bridge(lifetime):
    a, b, c, d, e = copies(component("link", lifetime), 5)
    links = [("s", 1, a), ("s", 2, b), (1, 2, c), (1, "t", d), (2, "t", e)]
    return network(links, source="s", sink="t")


def grid(rows, columns):
    steps = [((r, c), (r, c + 1)) for r in range(rows) for c in range(columns - 1)]
    steps += [((r, c), (r + 1, c)) for r in range(rows - 1) for c in range(columns)]
    links = [(a, b, component(f"{a}{b}", Fixed(reliability=0.9))) for a, b in steps]
    return network(links, source=(0, 0), sink=(rows - 1, columns - 1))


def terminal(rate, by_segment=True):
    def section(name, lines, length):
        segment = component(name, Exponential(rate))
        if by_segment:
            return series(copies(parallel(copies(segment, lines)), length))
        return parallel(copies(series(copies(segment, length)), lines))

    return series(section("S1", 2, 178), section("S2", 2, 717), section("S3", 3, 360))


def test_terminal_reference_values():
    times = [0.1, 1]
    by_segment, by_line = terminal(0.0062), terminal(0.0062, by_segment=False)
    assert reliability(by_segment, times).value == pytest.approx([0.999656148573, 0.966303875592])
    assert reliability(by_line, times).value == pytest.approx([0.854794660493, 0.0037255799097])
    assert unreliability(terminal(1e-9), 1).value == close(8.949999995e-16, 1e-8)
    assert cut_sets(by_segment).count_by_order == {2: 895, 3: 360}
    assert cut_sets(by_line).count_by_order == {2: 178**2 + 717**2, 3: 360**3}
    assert path_sets(by_segment, limit=2).count_by_order == {1255: 2**895 * 3**360}


def test_bridge_in_both_tails():
    times = np.array([1e-9, 0.3, 25])
    q, p = -np.expm1(-times), np.exp(-times)
    table = reliability(bridge(Exponential(1)), times).table
    for column, x in (("reliability", p), ("unreliability", q)):
        expected = 2 * x**2 + 2 * x**3 - 5 * x**4 + 2 * x**5
        np.testing.assert_allclose(table[column], expected, rtol=1e-13)
    assert mttf(bridge(Exponential(1))).value == close(49 / 60)


def test_grids_match_known_values_and_counts():
    assert reliability(grid(3, 3), 0).value == pytest.approx(0.972502, abs=1e-6)
    # The self-avoiding walks from corner to corner.
    assert path_sets(grid(5, 5), limit=0).count == 8512


def test_hazard_is_the_slope_of_log_reliability():
    shared = component("shared", Lognormal(0.5, 0.8))
    wear = copies(component("wear", Weibull(2.5, 3)), 3)
    system = series(
        k_out_of_n(2, [series(wear[0], shared), parallel(wear[1], shared), wear[2]]),
        standby(UNIT, component("spare", stats.gamma(2))),
    )
    times, step = np.array([0.2, 1, 4]), 1e-5
    logs = [np.log(reliability(system, times + sign * step).value) for sign in (-1, 1)]
    np.testing.assert_allclose(hazard(system, times).value, (logs[0] - logs[1]) / 2 / step, 1e-6)


def test_hazard_says_where_it_is_lost():
    result = hazard(parallel(copies(UNIT, 2)), [1e-12, 100, 1000])
    assert list(result.value[:2]) == [close(2e-12), close(1)]
    assert np.isnan(result.value[2]) and "NaN" in result.warnings[0]


@pytest.mark.parametrize(
    "law",
    [
        Exponential(1e-12),
        Exponential(1e9),
        Weibull(0.2, 5),
        Weibull(400, 7),
        Lognormal(3, 2.5),
        Lognormal(1, 1e-4),
    ],
)
def test_lives_at_any_scale_and_shape(law):
    item = component("item", law)
    assert mttf(item).value == close(law.mean, 1e-9)
    for percent in (1e-10, 10, 99.9):
        assert b_life(item, percent).value == close(law.quantile(percent / 100), 1e-9)


@pytest.mark.parametrize(
    "law", [stats.uniform(2, 3), stats.pareto(1.5), stats.gamma(0.3), stats.poisson(4)]
)
def test_scipy_lifetimes(law):
    assert mttf(component("item", law)).value == close(law.mean(), 1e-8)


def test_mean_of_members_on_far_apart_scales():
    pair = parallel(component("a", Exponential(1)), component("b", Exponential(1e-9)))
    assert mttf(pair).value == close(1 + 1e9 - 1 / (1 + 1e-9))
    rare = series(component("start", Fixed(reliability=1e-15)), component("b", Exponential(1e-20)))
    assert mttf(parallel(UNIT, rare)).value == close(1 + 1e5)


def test_lives_that_never_end_or_never_start():
    coin = component("coin", Fixed(unreliability=0.5))
    assert mttf(parallel(coin, UNIT)).value == b_life(parallel(coin, UNIT), 60).value == math.inf
    assert mttf(component("heavy", stats.pareto(0.9))).value == math.inf
    assert mttf(series(coin, UNIT)).value == close(0.5)
    assert b_life(series(coin, UNIT), 10).value == 0


def test_availability_matches_the_markov_chain():
    rates = [(0.01, 0.1), (0.02, 0.5)]
    pair = parallel(component(f"{f}", Exponential(f), mttr=1 / r) for f, r in rates)
    one, two = (np.array([[-f, f], [r, -r]]) for f, r in rates)
    chain = np.kron(one, np.eye(2)) + np.kron(np.eye(2), two)
    for time, result in ((7, availability(pair, 7)), (1e4, availability(pair))):
        assert result.table["unavailability"].item() == close(linalg.expm(chain * time)[0, 3], 1e-9)


def test_long_run_availability_needs_only_means():
    for law, mean in ((Weibull(2, 100), 50 * math.sqrt(math.pi)), (stats.gamma(3, scale=10), 30)):
        item = component("item", law, mttr=5)
        assert availability(item).value == close(mean / (mean + 5), 1e-9)
        with pytest.raises(InputError, match="exponential"):
            availability(item, 10)


def test_a_component_without_repair_is_never_silent():
    mixed = series(UNIT, component("mended", Exponential(1), mttr=1))
    assert "unit" in availability(mixed, 1).warnings[0]
    with pytest.raises(InputError, match=r"lack: unit\."):
        availability(mixed)
    with pytest.raises(InputError, match="Petri"):
        availability(standby(copies(UNIT, 2)))


def test_large_vote_is_binomial():
    system = k_out_of_n(150, copies(component("x", Fixed(unreliability=0.05)), 200))
    assert unreliability(system, 0).value == close(stats.binom.sf(50, 200, 0.05), 1e-10)
    assert importance(system, 0).table["birnbaum"].iloc[7] == close(stats.binom.pmf(50, 199, 0.05))
    assert cut_sets(system, limit=1).count == math.comb(200, 51)


def test_deep_nesting_does_not_recurse():
    system, expected = UNIT, math.exp(-1)
    for depth in range(1500):
        guard = component(f"g{depth}", Fixed(reliability=0.9))
        spare = component(f"s{depth}", Fixed(reliability=0.1))
        system = parallel(series(system, guard), spare)
        expected = 1 - (1 - 0.9 * expected) * 0.9
    assert reliability(system, 1).value == close(expected)
    assert cut_sets(system, limit=3).count == 1501
    assert "3,001 components" in repr(system)


def test_sharing_that_doubles_at_each_level_stays_cheap():
    system = UNIT
    for depth in range(60):
        a, b = (component(f"{n}{depth}", Fixed(reliability=0.9)) for n in "ab")
        system = parallel(series(system, a), series(system, b))
    assert reliability(system, 1).value == close(math.exp(-1) * 0.99**60)


def test_one_object_is_one_item_and_one_name_is_one_object():
    twice = reliability(parallel(UNIT, UNIT), 1)
    assert twice.value == close(math.exp(-1)) and "copies" in twice.warnings[0]
    with pytest.raises(InputError, match="Two different components are named 'unit'"):
        reliability(parallel(UNIT, component("unit", Exponential(1))), 1)


def test_a_fit_stands_for_its_law():
    fitted = component("fitted", SimpleNamespace(law=Weibull(2, 3)))
    assert reliability(fitted, 3).value == close(math.exp(-1))


def test_values_keep_the_shape_of_the_times():
    assert reliability(UNIT, np.ones((2, 3))).value.shape == (2, 3)
    assert reliability(UNIT, []).table.empty
    assert f"{reliability(UNIT, 1):.3f}" == "0.368"
    assert hazard(UNIT, 1, time_unit="h").units == {"time": "h", "hazard": "1/h"}


def test_a_solved_diagram_can_be_freed():
    system = standby(bridge(Exponential(1)), component("spare", Weibull(2, 1)))
    cut_sets(system)
    reference = weakref.ref(system)
    del system
    gc.collect()
    assert reference() is None


def test_limits_are_named():
    with pytest.raises(LimitError, match="max_nodes"):
        reliability(grid(12, 12), 0, max_nodes=50_000)
    with pytest.raises(LimitError, match="max_listed"):
        cut_sets(parallel(copies(series(copies(UNIT, 2)), 40)), limit=None)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: component("a", 0.1), "Fixed"),
        (lambda: component("a", stats.expon), "frozen"),
        (lambda: component("a", stats.expon(scale=-1)), "parameters"),
        (lambda: component(" ", Exponential(1)), "name"),
        (lambda: component("a", Exponential(1), mttr=0), "mttr"),
        (lambda: Fixed(), "either"),
        (lambda: Fixed(reliability=1.2), "at most 1"),
        (lambda: series(), "at least one"),
        (lambda: series(UNIT, Exponential(1)), "Member 2"),
        (lambda: k_out_of_n(3, copies(UNIT, 2)), "at most 2"),
        (lambda: network([("in", "out", UNIT)], source="inn", sink="out"), "Did you mean 'in'"),
        (lambda: network([(2, 1, UNIT)], source=1, sink=2, directed=True), "No path"),
        (lambda: network([(UNIT, 1, 2)], source=1, sink=2), "A link is"),
        (lambda: reliability(UNIT, math.nan), "times"),
        (lambda: reliability("pump", 1), "block diagram"),
        (lambda: b_life(UNIT, 100), "percent"),
        (lambda: cut_sets(UNIT, by="probability"), "time"),
        (lambda: cut_sets(UNIT, by="ordre"), "Did you mean 'order'"),
        (lambda: importance(UNIT, 0), "later time"),
        (lambda: hazard(component("a", stats.poisson(3)), 1), "discrete"),
    ],
)
def test_bad_input_gets_a_remedy(call, words):
    with pytest.raises(InputError, match=words):
        call()


def test_a_misspelt_junction_is_warned_of():
    a, b, c = copies(component("pipe", Exponential(1)), 3)
    links = [("in", "out", a), ("in", "tee", b), ("Tee", "out", c)]
    result = reliability(network(links, source="in", sink="out"), 1)
    assert "'Tee', 'tee'" in result.warnings[0]
