"""The data in the work-permit figures, and users' text staying text."""

import pytest

from tests.barriers.sites import at, build, detects, isolation, metric, permit, record
from workbench import InputError, barriers, data_path
from workbench.views.barriers import cases_figure, sweep_figure

SITE = barriers.load(data_path("work_permit"))


def traces(figure):
    return {trace.name: trace for trace in figure.data}


def test_the_board_shows_permits_isolations_conflicts_and_risk():
    board = barriers.review(SITE)
    drawn = traces(board.plot())
    assert list(drawn["▲ warning"].x) == [12 * 3.6e6, 6 * 3.6e6]
    assert list(drawn["Isolation"].text) == ["isolates B"]
    assert drawn["Conflict"].y[0] > drawn["Conflict"].y[1]
    assert drawn["WP1"].y[-1] == pytest.approx(3.403146, rel=1e-6)
    assert drawn["WP1"].x[-1] == SITE.permits["WP1"].end


def test_a_risk_grows_to_its_figure():
    risk = barriers.evaluate(SITE, "WP1")
    curve = list(traces(risk.plot())["late_X1"].y)
    assert curve == sorted(curve)
    assert curve[-1] == risk["late_X1"]


def test_a_card_charts_each_metric_against_its_threshold():
    html = barriers.evaluate(SITE, "WP1")._repr_html_()
    assert html.index("undetected_X1 × 3.4<") < html.index("late_X1 × 0.939<")
    assert "<svg" not in barriers.evaluate(SITE.with_permit("WP1", hours=0), "WP1")._repr_html_()


def test_cases_and_sweeps_carry_the_figures_and_thresholds():
    risks = {
        hours: barriers.evaluate(SITE.with_permit("WP1", hours=hours), "WP1") for hours in (12, 3)
    }
    bars = traces(cases_figure({f"{hours} h": risk for hours, risk in risks.items()}))
    assert list(bars["12 h: warning"].y) == list(risks[12].table["probability"])
    assert list(bars["12 h: warning"].text) == ["", "", "▲", "▲"]
    assert set(bars["Threshold (▲ is above)"].y) == {1e-4, 1e-6, None}
    line = traces(sweep_figure(risks, x="Work (h)"))["late_X2"]
    assert list(zip(line.x, line.y, strict=True)) == [(x, risks[x]["late_X2"]) for x in (3, 12)]
    with pytest.raises(InputError):
        cases_figure({})


def test_the_drawing_has_a_box_for_each_instance():
    html = barriers.compose(SITE, "WP1")._repr_html_()
    assert html.count("<rect") == 21
    assert "B.isolated" in html


def test_a_permit_without_a_barrier_is_shown_as_unknown():
    board = barriers.review(SITE.without_permits("WP2").with_permit("WP1", locations="Elsewhere"))
    assert "unknown" in board._repr_html_()
    assert "✓" not in board._repr_html_() + board["WP1"]._repr_html_()
    assert "? unknown" in traces(board.plot())
    assert not board["WP1"].plot().data


def test_names_stay_text():
    tag = "<script>"
    site = build(
        barriers=[{"barrier": "Gas", "locations": tag, "work": tag}],
        events=[{"event": f"{tag}e", "rate_per_hour": 1e-3}],
        records=[record(f"{tag}d", 1e-5, 100, deviation="failed", planned_repair=at(1))],
        detection=[detects(f"{tag}d", 1, 0, f"{tag}e")],
        metrics=[metric("late", f"{tag}e", name=f"{tag}m")],
        permits=[permit(tag + x, work=tag, locations=tag, description=tag) for x in "PQ"],
        isolations=[isolation(f"{tag}Q", f"{tag}d", 2, 4)],
    )
    board = barriers.review(site)
    decision = board[f"{tag}P"]
    for shown in (site, board, decision, barriers.compose(site, f"{tag}P")):
        assert tag not in shown._repr_html_()
        assert "&lt;script&gt;" in shown._repr_html_()
    figures = [board.plot(), decision.plot(), cases_figure({tag: decision}, title=tag)]
    for figure in (*figures, sweep_figure({1: decision}, x=tag)):
        assert tag not in str(figure.to_dict())
