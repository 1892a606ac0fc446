import math
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from workbench import InputError, data_path
from workbench.reliability import Lognormal, life_data
from workbench.reliability.valves import ValveModel

PAPER = ValveModel()


@pytest.mark.parametrize(
    ("commutations", "hours", "is_open", "to_open", "to_close"),
    [
        (693, 33264, True, 0.966184706, 0.899460404),
        (148, 7104, False, 0.873349684, 0.956692723),
        (1607, 77136, True, 0.995899691, 0.987423943),
        (318, 15264, False, 0.846910303, 0.947125805),
    ],
    ids=["V1", "V3", "V4", "V12"],
)
def test_reference_valves(commutations, hours, is_open, to_open, to_close):
    moves = ("stay", "close") if is_open else ("open", "stay")
    found = [PAPER.reliability(hours=hours, commutations=commutations, move=move) for move in moves]
    assert found == pytest.approx([to_open, to_close], abs=1e-9)


@given(st.floats(0, 150_000), st.sampled_from([None, 1e-3, 48, 90_000]), st.floats(1, 6))
def test_hazard_is_the_integral_of_equation_4(hours, period, shape):
    model = ValveModel(shape=shape, period_hours=period)

    def rate(age):
        beta = 1 if age < 71_600 else shape
        return beta / model.scale_hours * (age / model.scale_hours) ** (beta - 1)

    start, end = (0, hours) if period is None else (hours, hours + period)
    turn = min(max(71_600, start), end)
    baseline = quad(rate, start, turn)[0] + quad(rate, turn, end)[0]
    influence = math.exp(-36.621e-5 * 100 - 6.103e-5 * hours + 1.125)
    found = model.cumulative_hazard(hours=hours, commutations=100, move="close")
    assert found == pytest.approx(baseline * influence, rel=1e-6, abs=1e-300)


def test_extremes():
    assert PAPER.unreliability(hours=1e-12, commutations=0) == pytest.approx(
        1e-12 / PAPER.scale_hours, rel=1e-9, abs=0
    )
    harsh = ValveModel(per_commutation=1, per_hour=0)
    assert harsh.reliability(hours=[0, 1], commutations=1e6).tolist() == [1, 0]


def test_negative_coefficients_turn_and_warn():
    assert PAPER.turning_hours() == pytest.approx(1 / (6.103e-5 + 36.621e-5 / 48), abs=0.5)
    assert "negative" in PAPER.warnings[0]
    ageing = ValveModel(per_commutation=0, per_hour=0)
    assert ageing.turning_hours() is None and not ageing.warnings


def test_a_fit_plugs_in():
    lives = life_data.load(
        data_path("seaport") / "history" / "valve_lives.csv",
        time="hours",
        event="failed",
        covariates=["commutations", "opening", "closing"],
    )
    fit = life_data.fit(lives, "weibull")
    model = ValveModel.from_fit(fit)
    law = fit.law_at({"commutations": 300, "opening": 1, "closing": 0})
    found = model.reliability(hours=[100, 90_000], commutations=300, move="open")
    assert found == pytest.approx(law.reliability([100, 90_000]), rel=1e-10)
    assert model.shape == pytest.approx(2.5, rel=0.15) and model.turning_hours() is None
    with pytest.raises(InputError, match="Did you mean 'opening'"):
        ValveModel.from_fit(fit, opening="openings")
    with pytest.raises(InputError, match="no place for the covariate 'salt'"):
        ValveModel.from_fit(SimpleNamespace(baseline=fit.baseline, coefficients={"salt": 1}))
    with pytest.raises(InputError, match="Weibull"):
        ValveModel.from_fit(SimpleNamespace(baseline=Lognormal(1, 1), coefficients={}))


def test_bad_input():
    with pytest.raises(InputError, match="scale_hours"):
        ValveModel(scale_hours=0)
    with pytest.raises(InputError, match="hours"):
        PAPER.reliability(hours=math.nan, commutations=0)
    with pytest.raises(InputError, match="Did you mean 'close'"):
        PAPER.reliability(hours=1, commutations=0, move="closed")
    with pytest.raises(InputError, match="same length"):
        PAPER.reliability(hours=[1, 2], commutations=[1, 2, 3])
