from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from workbench import InputError, data_path, supply
from workbench.supply import failures
from workbench.supply.model import Pump, available_head


def test_table_7(paper):
    table_7 = pd.read_csv(data_path("pipeline/published/table_7.csv"))
    ours = supply.pump_states(paper).table
    assert ours[table_7.columns].to_numpy().tolist() == table_7.to_numpy().tolist()
    assert ours["failed_pumps"][:2].tolist() == ["none", "P1-1 or P1-2"]


@pytest.mark.parametrize(
    ("failed", "head"), [("", 400), ("b", 400), ("a", 350), ("ab", 300), ("aS", 150)]
)
def test_the_largest_standby_replaces_a_pump_and_never_raises_the_head(failed, head):
    sizes = {"a": 300, "b": 100, "S": 250, "T": 50}
    pumps = [Pump(name, "X", size, name.isupper(), 0.1, 0.1) for name, size in sizes.items()]
    assert available_head(pumps, failed) == head


def test_samples_follow_the_chain(paper):
    line = paper.with_settings(failure_rate=0.01)
    down = failures.sample_down(line, 1, 0, 10_000)
    steps = np.array([[0.92, 0.08], [0.168, 0.832]])
    exact = [np.linalg.matrix_power(steps, n)[0, 1] for n in range(25)]
    assert down[0].mean(axis=0) == pytest.approx(exact, abs=0.02)
    assert not down[:, :, 0].any() and not down[3].any()
    states, which = failures.states_in(line, down)
    table = supply.pump_states(line).table.query("station == 'DS1'")
    sampled = [(np.array(states)[which, 1] == head).mean() for head in table["head_m"]]
    assert sampled == pytest.approx(table["share_of_time"].tolist(), abs=0.01)


def test_a_better_pump_is_never_worse_off_and_more_trials_extend_fewer(paper):
    line = paper.with_settings(failure_rate=0.01)
    down = failures.sample_down(line, 1, 0, 500)
    quicker = failures.sample_down(line.with_settings(repair_rate=0.05), 1, 0, 500)
    assert (quicker <= down).all() and quicker.sum() < down.sum()
    assert (failures.sample_down(line, 1, 0, 100) == down[:, :100]).all()


def test_a_step_probability_above_one_is_said(paper):
    assert "exceeds 1" in supply.pump_states(paper.with_settings(repair_rate=0.5)).warnings[0]


@given(st.lists(st.booleans(), min_size=25, max_size=25))
def test_outages_as_text_read_back(paper, down):
    failed = failures.failed_by_interval(paper, {"p1-1": failures.spans(np.array(down))})
    assert [pumps == ("P1-1",) for pumps in failed] == down


@pytest.mark.parametrize(
    ("outages", "message"),
    [
        ({"P1-1": (10, 25)}, "two intervals or a span"),
        ({"P1-1": "0-3"}, "at least 1"),
        ({"P1-1": [26]}, "at most 25"),
        ({"P1-1": "9-3"}, "unclear"),
        ({"P1-1": 2.5}, "whole number"),
        ({"P1-11": 3}, "Did you mean"),
        ("P1-1", "must be a dict"),
    ],
)
def test_bad_outages(paper, outages, message):
    with pytest.raises(InputError, match=message):
        supply.schedule(paper, outages)


def test_the_draws_do_not_depend_on_the_blocks(paper, monkeypatch):
    line = paper.with_settings(failure_rate=0.01)
    whole = np.hstack(
        [failures.sample_down(line, 1, *one) for one in failures.blocks(line, 10_500)]
    )
    monkeypatch.setattr(failures, "_DRAWS_AT_ONCE", 600_000)
    parts = [failures.sample_down(line, 1, *one) for one in failures.blocks(line, 10_500)]
    assert len(parts) == 5 and (np.hstack(parts) == whole).all()


def test_a_line_may_have_more_states_than_an_integer_can_number(paper):
    stations = tuple(replace(paper.stations[0], name=f"N{k}") for k in range(70))
    pumps = tuple(replace(paper.pumps[0], name=one.name, station=one.name) for one in stations)
    down = np.random.default_rng(0).random((70, 30, 2)) < 0.02
    states, which = failures.states_in(replace(paper, stations=stations, pumps=pumps), down)
    assert len(set(states)) == len(states)
    assert (np.array(states)[which] == 330 * ~down.transpose(1, 2, 0)).all()
