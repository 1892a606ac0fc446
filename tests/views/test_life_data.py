import math

import numpy as np
import pandas as pd
import pytest

from workbench import data_path
from workbench.reliability import life_data


def trace(plot, name):
    return next(one for one in plot.data if one.name == name)


@pytest.mark.parametrize(
    "times",
    [
        [0.0125, 0.0133, 0.0146, 0.0156, 0.0179, 0.0191],
        [1000, 1001, 1003],
        [3, 800, 2e5],
        [1e-9, 1e9],
    ],
)
def test_the_probability_plot_has_readable_ticks(times):
    axis = life_data.fit(life_data.records(times)).plot().layout.xaxis
    assert 3 <= len(set(axis.ticktext)) == len(axis.tickvals) <= 14
    assert max(map(len, axis.ticktext)) <= 7
    assert [float(text.replace(",", "")) for text in axis.ticktext] == pytest.approx(axis.tickvals)


def test_weibull_paper_makes_the_law_a_line_through_the_points():
    fit = life_data.fit(life_data.records([500, 600, 700, 800]))
    plot = fit.plot()
    line, points = trace(plot, "Weibull fit"), trace(plot, "Records")
    assert line.y == pytest.approx(fit.law.shape * np.log(line.x / fit.law.scale))
    assert -np.expm1(-np.exp(points.y)) == pytest.approx([1 / 8, 3 / 8, 5 / 8, 7 / 8])
    ticks = dict(zip(plot.layout.yaxis.ticktext, plot.layout.yaxis.tickvals, strict=True))
    assert ticks["10%"] == pytest.approx(math.log(-math.log(0.9)))


def test_the_step_curve_runs_on_to_the_last_suspension():
    plot = life_data.kaplan_meier(life_data.records([1, 2, 3, 4], [1, 0, 1, 0])).plot()
    steps = trace(plot, "Kaplan-Meier")
    assert (list(steps.x), list(steps.y)) == ([0, 1, 3, 4], [1, 0.75, 0.375, 0.375])


@pytest.mark.parametrize(
    ("name", "covariates", "laws"),
    [("pump_seals", None, 3), ("valves", "sour", 2), ("coating_inspections", None, 3)],
)
@pytest.mark.parametrize("kind", ["probability", "reliability"])
def test_a_comparison_draws_every_law_that_was_fitted(name, covariates, laws, kind):
    data = life_data.load(data_path("life_data") / f"{name}.csv", covariates=covariates)
    plot = life_data.compare(data).plot(kind=kind)
    assert len({one.line.dash for one in plot.data if str(one.name).endswith(" fit")}) == laws
    assert ("mean covariates" in plot.layout.xaxis.title.text) == bool(covariates)


def test_records_without_failures_still_draw():
    plot = life_data.compare(life_data.records([4, 6], [0, 0])).plot()
    assert list(trace(plot, "Kaplan-Meier").y) == [1, 1]


def test_a_large_sample_is_thinned_but_keeps_its_ends():
    times = np.random.default_rng(0).weibull(2, 5000)
    points = trace(life_data.fit(life_data.records(times)).plot(), "Records")
    assert len(points.x) <= 1500
    assert (points.x[0], points.x[-1]) == (times.min(), times.max())


def test_a_column_name_stays_text():
    data = life_data.load(pd.DataFrame({"age (<script>)": [1, 2, 4]}))
    fit = life_data.fit(data)
    assert "<script>" not in data._repr_html_() + fit._repr_html_()
    assert fit.plot().layout.xaxis.title.text == "Age (&lt;script&gt;)"
