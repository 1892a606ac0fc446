"""Preventive tasks. Without failures and with fixed durations, a history can be worked by hand."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.production.plants import frame, pumps
from workbench import InputError, petri, production

COLUMNS = "task applies_to period_hours duration_hours crew duration_law"


def with_tasks(*tasks, columns=COLUMNS, **tables):
    return production.load(pumps(tasks=frame(columns, *tasks), **{"failure": 0} | tables))


def starts(plant, hours):
    rows = petri.trace(production.to_net(plant), steps=10_000, horizon=hours)[1:]
    return [(row.time, row.transition) for row in rows.itertuples() if " starts " in row.transition]


@given(st.lists(st.tuples(st.integers(20, 90), st.integers(1, 12)), min_size=1, max_size=3))
def test_jobs_go_in_order_of_due_date_even_when_they_pile_up(timings):
    tasks = [(f"t{n}", "P2; P1", *timing, "fitter", "fixed") for n, timing in enumerate(timings)]
    rounds = sorted(
        (due, n) for n, (period, _) in enumerate(timings) for due in range(period, 200, period)
    )
    expected, free = [], 0
    for due, n in rounds:
        for unit in ("P2", "P1"):
            expected.append((start := max(due, free), f"{unit} starts t{n}"))
            free = start + timings[n][1]
    assert starts(with_tasks(*tasks), 199.5) == [job for job in expected if job[0] < 200]


def test_time_in_maintenance_is_lost_and_put_down_to_it():
    plant = with_tasks(("service", "pump", 100, 5, "fitter", "fixed"))
    result = production.availability(plant, histories=2, hours=1050)
    assert result.levels["probability"]["reduced"] == pytest.approx(100 / 1050)
    assert result.crews["load"]["fitter"] == pytest.approx(100 / 1050)
    assert result.losses["cause"].tolist() == ["maintenance"] * 2
    assert result.probability("P1.maintenance").mean == pytest.approx(50 / 1050)


def test_stretching_the_calendar():
    plant = with_tasks(("service", "P1", 100, 5, "fitter", "fixed")).vary(period_scale=2.5)
    assert [time for time, _ in starts(plant, 600)] == [250, 500]


def test_a_standby_covers_a_unit_in_maintenance():
    units = frame("unit type standby_for", ("P1", "pump", None), ("P2", "pump", "P1"))
    plant = with_tasks(("service", "P1", 100, 5, "fitter", "fixed"), units=units)
    result = production.availability(plant, histories=2, hours=1050)
    assert result.probability("P2").mean == pytest.approx(50 / 1050)
    assert result.table["availability"]["water"] == pytest.approx(1)


def test_a_condition_lets_a_larger_crew_work_on_two_units():
    task = ("service", "pump", 100, 5, "fitter", "fixed", "true")
    plant = with_tasks(task, columns=f"{COLUMNS} when").vary(crew_sizes={"fitter": 2})
    assert [time for time, _ in starts(plant, 150)] == [100, 100]


@pytest.mark.parametrize("preemptive", [False, True])
def test_no_task_starts_while_a_unit_is_down(preemptive):
    crews = frame("crew size preemptive", ("fitter", 1, preemptive), ("service", 1, False))
    plant = with_tasks(("oil", "pump", 40, 2, "service", "fixed"), failure=0.03, crews=crews)
    rows = petri.trace(production.to_net(plant), steps=3000)[1:]
    markings = [row.marking for row in rows.itertuples() if " starts " in row.transition]
    assert len(markings) > 100
    assert not any(marking["P1.failed"] or marking["P2.failed"] for marking in markings)


@pytest.mark.parametrize("stops", [True, False])
def test_a_task_renews_a_worn_unit(stops):
    """Wear at rate r, cured every T: the share of time as new is (1 - exp(-rT)) / rT."""
    plant = with_tasks(
        ("service", "P1", 100, 1e-6, "fitter", "fixed", stops),
        columns=f"{COLUMNS} stops_unit",
        states=frame("type state working", ("pump", "good", "yes"), ("pump", "worn", "yes")),
        rates=frame("type from to rate_per_hour", ("pump", "good", "worn", 0.01)),
    )
    result = production.availability(plant, histories=64, hours=50_000)
    share = result.probability("P1.good")
    assert share.mean == pytest.approx(1 - math.exp(-1), abs=4 * share.standard_error)
    assert (result.probability("P1.maintenance").mean > 0) == stops


def test_a_crew_that_cannot_keep_up_is_reported():
    plant = with_tasks(("service", "P1", 10, 20, "fitter", "fixed"))
    result = production.availability(plant, histories=2, hours=2000)
    assert result.crews["load"]["fitter"] == pytest.approx(1990 / 2000)
    assert any("falls behind" in warning for warning in result.warnings)


def test_tasks_have_no_exact_long_run():
    with pytest.raises(InputError, match="maintenance=False"):
        production.availability(with_tasks(("s", "P1", 10, 1, "fitter", "fixed")), method="exact")
