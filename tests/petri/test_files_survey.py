"""The survey of nets from files: the public ones with known answers, and awkward ones."""

import math
from dataclasses import replace

import pytest

from workbench import InputError, LimitError, data_path, petri
from workbench.core.laws import Weibull
from workbench.petri import At, Fixed, Immediate, Net, Rate, Transition, Untimed, survey

TIMED = ("long_run_probability", "mean_time_to_condition", "probability_by_horizon")


def unit(fail, repair):
    return Net(
        {"up": 1, "down": 0},
        [
            Transition("fail", fail, inputs="up", outputs="down"),
            Transition("repair", repair, inputs="down", outputs="up"),
        ],
    )


def assert_near(found, name, expected):
    row = found.table.loc[name]
    assert row["method"] == "simulated"
    assert row["value"] == pytest.approx(expected, abs=4 * row["standard_error"])
    assert row["standard_error"] < 0.05 * expected


def test_four_philosophers(public):
    found = survey(petri.load(public / "nets" / "philosophers.4.PNPRO"), "deadlock", horizon=1)
    assert found["tangible_markings"] == 34
    assert [found[name] for name in TIMED] == pytest.approx([1, 550 / 101, 0.0912394], rel=1e-6)


@pytest.mark.parametrize(
    ("count", "markings", "mean"),
    [(12, 39_202, 9.55736), pytest.param(16, 1_331_714, 10.78297345, marks=pytest.mark.slow)],
)
def test_more_philosophers(public, count, markings, mean):
    found = survey(petri.load(public / "nets" / f"philosophers.{count}.PNPRO"), "deadlock")
    assert found["tangible_markings"] == markings
    assert found["mean_time_to_condition"] == pytest.approx(mean, rel=1e-6)


def test_flexible_manufacturing(public):
    net = petri.load(public / "nets" / "flexible-manufacturing.PNPRO", constants="N=3")
    found = survey(net, "M3on > 0 and M3go == 0")
    assert (found["reachable_markings"], found["tangible_markings"]) == (1675, 675)
    assert [found[name] for name in TIMED[:2]] == pytest.approx([0.0922603512, 88.145739], rel=1e-8)
    stiff = survey(net, "M2on > 0 and M2go == 0 and Spares == 0")
    assert stiff["mean_time_to_condition"] == pytest.approx(4_892_261.71, rel=1e-8)


def test_every_public_net_is_saved_whole(public, tmp_path):
    nets = [petri.load(file) for file in sorted((public / "nets").iterdir())]
    assert len(nets) >= 7
    for net in nets:
        assert petri.load(petri.save(net, tmp_path / "net.pnml", overwrite=True)) == net


def test_pipes_ring_of_two_tokens(public):
    """Three equal single servers: the six markings are equally likely."""
    found = survey(petri.load(public / "nets" / "ClassicGSPN.xml"), "P0 == 2")
    assert found["long_run_probability"] == pytest.approx(1 / 6)
    assert found.averages["value"].tolist() == pytest.approx([2 / 3] * 3 + [0.5] * 3)


def test_the_sample_pump_station_is_a_birth_and_death_chain():
    net = petri.load(data_path("nets") / "pump_station.pnml")
    found, ratio = survey(net, "running + ready < duty"), 48 / 2000
    weights = [1, 2 * ratio, 4 * ratio**2, 4 * ratio**3]
    assert found["long_run_probability"] == pytest.approx(sum(weights[2:]) / sum(weights))
    assert found["mean_time_to_condition"] == pytest.approx((2e-3 + 1 / 48) / 1e-6)
    assert found["probability_by_horizon"] is None


def test_the_sample_valve_is_simulated():
    net = petri.load(data_path("nets") / "tested_valve.PNPRO")
    found, exposure = survey(net, "stuck", horizon=8760, histories=2000), 2e-5 * 8760
    assert_near(found, "long_run_probability", 1 + math.expm1(-exposure) / exposure)
    assert_near(found, "mean_time_to_condition", 50_000)
    assert_near(found, "probability_by_horizon", -math.expm1(-exposure))
    assert found.curve["probability"][-1] == found["probability_by_horizon"]


def test_a_weibull_unit():
    life = Weibull(2, 100)
    found = survey(unit(life, Fixed(10)), "down", histories=500)
    assert_near(found, "long_run_probability", 10 / (10 + life.mean))
    assert_near(found, "mean_time_to_condition", life.mean)


def test_set_times_are_exact():
    found = survey(unit(Rate(0.1), At(10, every=10)), "down", horizon=5)
    assert found.method == "exact"
    assert [found[name] for name in TIMED] == pytest.approx([math.exp(-1), 10, -math.expm1(-0.5)])


def test_an_untimed_net_gives_only_its_markings():
    found = survey(unit(Untimed(), Untimed()), "down", horizon=1)
    assert (found["tangible_markings"], found["markings_meeting_condition"]) == (2, 1)
    assert [found[name] for name in TIMED] == [None] * 3
    assert "missing for transition 'fail'" in found.table["remark"]["long_run_probability"]


@pytest.mark.parametrize("repair", [Rate(1), Fixed(1)])
def test_a_condition_that_never_holds(repair):
    found = survey(unit(Rate(1), repair), "deadlock or up + down > 1", horizon=1)
    assert [found[name] for name in TIMED] == [0, math.inf, 0]


def test_a_condition_that_holds_only_for_an_instant():
    found = survey(unit(Rate(0.5), Immediate()), "down", horizon=2)
    assert [found[name] for name in TIMED] == pytest.approx([0, 2, -math.expm1(-1)])
    assert "vanishing ones (1)" in found.table["remark"]["markings_meeting_condition"]


@pytest.mark.parametrize("repair", [Rate(1), Fixed(1)])
def test_a_condition_that_holds_from_the_start(repair):
    found = survey(unit(Rate(1), repair), "up", horizon=0, histories=50)
    assert [found[name] for name in TIMED[1:]] == [0, 1]


def test_a_condition_that_may_be_missed():
    forks = [
        Transition(end, Rate(n), inputs="p", outputs=end) for end, n in {"a": 1, "b": 3}.items()
    ]
    net = Net({"p": 1, "a": 0, "b": 0}, forks)
    found = survey(net, "a")
    assert (found["long_run_probability"], found["dead_markings"]) == (pytest.approx(0.25), 2)
    assert found["mean_time_to_condition"] == math.inf
    simulated = survey(replace(net, transitions=(forks[0], replace(forks[1], delay=Fixed(1)))), "a")
    assert_near(simulated, "long_run_probability", -math.expm1(-1))
    assert simulated["mean_time_to_condition"] is None


def test_a_long_run_that_has_not_settled_is_not_given():
    wear = Transition("wear", Fixed(1), inputs="left")
    found = survey(Net({"left": 900}, [wear]), "left == 0", histories=40)
    assert found["long_run_probability"] is None
    assert found["mean_time_to_condition"] == 900


def test_without_a_condition():
    found = survey(unit(Rate(1), Rate(3)), horizon=1)
    assert [found[name] for name in TIMED] == [None] * 3
    assert found.averages["value"].tolist() == pytest.approx([0.75, 0.25, 0.75, 0.75])


def test_an_unbounded_net_is_refused_unless_it_is_to_be_simulated():
    arrive, serve = Transition("in", Rate(1), outputs="q"), Transition("out", Rate(2), inputs="q")
    queue = Net(["q"], [arrive, serve])
    with pytest.raises(LimitError, match="method=simulated"):
        survey(queue, "q > 1")
    found = survey(queue, "q > 1", method="simulated", histories=500)
    assert found["tangible_markings"] is None
    assert_near(found, "long_run_probability", 0.25)


def test_an_unknown_place():
    with pytest.raises(InputError, match="Did you mean 'down'"):
        survey(unit(Rate(1), Rate(1)), "dwn > 0")


def test_a_place_named_by_a_number_needs_quotes():
    net = Net({"4": 1}, [Transition("go", Rate(1), inputs="4")])
    assert "names no place" in survey(net, "5 == 0").warnings[0]
    with pytest.raises(InputError, match="in quotes"):
        survey(net, "4 == 0")
    assert survey(net, "'4' == 0")["mean_time_to_condition"] == 1
