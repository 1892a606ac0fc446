from dataclasses import replace

import pytest

from tests.supply.lines import one_segment
from workbench import InputError, supply
from workbench.views.supply import headline, outage_explorer

LINE = supply.load(one_segment())


@pytest.fixture(scope="module")
def study():
    return supply.simulate(LINE, trials=2000)


def test_the_batch_chart_shows_the_heads_the_deliveries_and_the_outage():
    best = supply.schedule(LINE, {"A": 2})
    chart = best.plot()
    _, petrol, deliveries = chart.data
    assert list(petrol.y[:5]) == pytest.approx(best.heads["New"].tolist(), abs=0.1)
    assert list(deliveries.x) == [2.5, 7.5, 12.5, 17.5] and deliveries.text[-1].endswith("Petrol")
    outage = chart.layout.shapes[-1]
    assert (outage.x0, outage.x1, outage.label.text) == (5, 10, "A down")
    assert best.plot(kind="flows").data[0].y[3] == 100
    with pytest.raises(InputError, match="Did you mean 'flows'"):
        best.plot(kind="flow")


def test_the_distributions_end_at_the_probability_of_a_shortfall(study):
    for chart in study.plot(), supply.allocate(study).plot():
        assert chart.data[0].y[-1] == pytest.approx(study.p_shortfall.mean)
        assert chart.data[0].x[0] == pytest.approx(100 * study.trajectories["ps"].min())
    never = supply.simulate(LINE.with_settings(failure_rate=0), trials=5)
    assert never.plot().layout.annotations[0].text == "No trial was short."


def test_the_pressure_figure_steps_up_at_the_pumps():
    curve = supply.pressure_profile(LINE).plot().data[0]
    assert list(curve.x) == [0, 0, 1, 1]
    assert curve.y[1] - curve.y[0] == pytest.approx(160 * 740 * 9.8e-6)


def test_the_headline_says_what_is_proven(study):
    text = headline(study, supply.improvements(study))
    assert (
        f"{study.mean_ps.mean:.4%}" in text and "within 1 m³" in text and "a spare of 100 m" in text
    )
    assert "not proven" in headline(replace(study, max_gap_m3=40.0))
    coarse = supply.simulate(LINE.with_settings(repair_rate=1, interval_hours=4), trials=100)
    assert "short with no failure" in headline(coarse) and "exceeds 1" in headline(coarse)


def test_the_panel_shows_a_schedule():
    panel = outage_explorer(LINE)
    panel.controls["pumps"].value = ("A", "B")
    panel.wait()
    assert panel.error is None


def test_names_stay_text():
    names = {name: f"<script>{name}" for name in ("Source", "End", "Main", "Diesel", "Old", "A")}
    tables = {name: table.replace(names) for name, table in one_segment().items()}
    tables["flow_limits"] = tables["flow_limits"].iloc[:3]
    line = supply.load(tables)
    study = supply.simulate(line, trials=500)
    best, measures = supply.schedule(line, {"<script>A": 2}), supply.improvements(study)
    results = [best, measures, supply.flow_limits(line), supply.pressure_profile(line)]
    charts = [result.plot() for result in results] + [best.plot(kind="flows")]
    shares = supply.allocate(study, rule="upstream")
    charts += [shares.plot(kind=kind) for kind in ("stations", "products", "amounts", "shares")]
    pages = [item._repr_html_() for item in (line, shares, *results)] + [headline(study, measures)]
    for text in pages + [str(chart.to_dict()) for chart in charts]:
        assert "<script" not in text and "script" in text
