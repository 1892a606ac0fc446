"""Interrupts, and caches that are damaged, foreign, old or cannot be written."""

import errno
import hashlib
import json
import threading
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from tests.supply.lines import one_segment, random_line
from tests.waiting import eventually
from workbench import supply
from workbench.supply import solving
from workbench.supply.linear import LinearProgramme

SMALL = supply.load(one_segment())
LINE = random_line(10)[0]


def assert_same(study, other):
    pd.testing.assert_frame_equal(study.table, other.table, check_exact=True)
    pd.testing.assert_frame_equal(study.trajectories, other.trajectories, check_exact=True)
    plans = [[plan.flows.tolist() for plan in one._run.known.plans] for one in (study, other)]
    assert plans[0] == plans[1] and study.warnings == other.warnings


@pytest.mark.parametrize("max_solves", [150, 50_000])
def test_an_interrupt_keeps_every_finished_search_and_the_run_resumes(max_solves, tmp_path):
    options = {"trials": 100, "max_solves": max_solves}
    whole = supply.simulate(LINE, **options)
    assert (whole.method == "bounded") == (max_solves == 150)
    futures = []

    class Overtaken(ThreadPoolExecutor):
        """The first search of the second round is interrupted once those behind it are done."""

        def submit(self, function, task):
            def interrupt(_):
                eventually(lambda: futures[2:] and all(future.done() for future in futures[2:]))
                raise KeyboardInterrupt

            futures.append(super().submit(interrupt if len(futures) == 1 else function, task))
            return futures[-1]

    with Overtaken(2) as executor, pytest.raises(KeyboardInterrupt):
        supply.simulate(LINE, cache=tmp_path, executor=executor, **options)
    finished = sum(not future.cancelled() and not future.exception() for future in futures)
    supply.simulate(LINE, trials=20, seed=1, cache=tmp_path)  # Another run in between.
    resumed = supply.simulate(LINE, cache=tmp_path, **options)
    assert finished > 1 and resumed.searches == whole.searches - finished
    assert_same(resumed, whole)


def test_an_interrupt_ends_the_searches_in_progress(monkeypatch):
    started, futures = threading.Event(), []

    def endless(_):
        programme = LinearProgramme()
        programme.column()
        while programme.solves < 1_000_000:
            programme.solve()
            started.set()

    class Interrupted(ThreadPoolExecutor):
        """The caller is interrupted as soon as its first search is under way."""

        def submit(self, function, task):
            futures.append(super().submit(function, task))
            eventually(started.is_set)
            raise KeyboardInterrupt

    monkeypatch.setattr(solving, "_search", endless)
    with Interrupted(1) as executor, pytest.raises(KeyboardInterrupt):
        supply.simulate(LINE, trials=100, executor=executor)
    assert isinstance(futures[0].exception(), CancelledError)


def test_another_rate_reuses_the_cache(tmp_path):
    supply.simulate(LINE, trials=100, cache=tmp_path)
    rarer = LINE.with_settings(failure_rate=0.01)
    reused, fresh = (supply.simulate(rarer, trials=100, cache=c) for c in (tmp_path, None))
    assert reused.searches < fresh.searches
    assert reused.mean_ps.mean == pytest.approx(fresh.mean_ps.mean, abs=1e-6)


def store(folder, place, stored):
    content = json.dumps(stored).encode()
    (folder / f"{place:08}-{hashlib.sha256(content).hexdigest()[:32]}.json").write_bytes(content)


def test_a_file_of_a_whole_round_without_the_optional_fields_is_used(tmp_path):
    first = supply.simulate(SMALL, trials=300, cache=tmp_path)
    (folder,), records = tmp_path.iterdir(), []
    for file in sorted(folder.iterdir()):
        stored = json.loads(file.read_bytes())
        names = "limits", "flows", "pattern", "bound", "allowance"
        records.append({name: stored["records"][0][name] for name in names})
        file.unlink()
    store(folder, 0, {"format": 1, "problem": stored["problem"], "records": records})
    again = supply.simulate(SMALL, trials=300, cache=tmp_path)
    assert again.searches == 0
    assert_same(again, first)


def test_foreign_files_are_neither_used_nor_removed(tmp_path):
    supply.simulate(SMALL.with_settings(interval_hours=4), trials=300, cache=tmp_path / "other")
    sound = supply.simulate(SMALL, trials=300, cache=tmp_path / "own")
    (folder,) = (tmp_path / "own").iterdir()
    for file in (tmp_path / "other").rglob("*.json"):
        file.rename(folder / file.name)
    store(folder, 0, ["not", "ours"])
    (folder / "notes.json").write_text("{")
    files = set(folder.iterdir())
    again = supply.simulate(SMALL, trials=300, cache=tmp_path / "own")
    assert again.mean_ps == sound.mean_ps and "Damaged files" in again.warnings[-1]
    assert set(folder.iterdir()) == files


def test_other_inputs_do_not_reuse_the_cache(tmp_path):
    supply.simulate(SMALL, trials=300, cache=tmp_path)
    for other in (
        SMALL.with_settings(interval_hours=4),
        SMALL.with_settings(given_limits=False),
        SMALL.with_settings(track_last_interval=False),
        replace(SMALL, demands_m3=((0, 0), (1000, 700))),
        replace(SMALL, given_limits=tuple((s, ((q[0][0] / 2,),)) for s, q in SMALL.given_limits)),
    ):
        cached, fresh = (supply.simulate(other, trials=300, cache=c) for c in (tmp_path, None))
        assert cached.mean_ps.mean == pytest.approx(fresh.mean_ps.mean, abs=1e-6)


@pytest.mark.parametrize(
    "damage", [lambda text: b"", lambda text: text[:50], lambda text: text.replace(b"5", b"6")]
)
def test_a_corrupt_cache_costs_only_time(tmp_path, damage):
    sound = supply.simulate(SMALL, trials=300, cache=tmp_path)
    for file in tmp_path.rglob("*.json"):
        file.write_bytes(damage(file.read_bytes()))
    again = supply.simulate(SMALL, trials=300, cache=tmp_path)
    assert again.mean_ps == sound.mean_ps and "Damaged files" in again.warnings[-1]
    healed = supply.simulate(SMALL, trials=300, cache=tmp_path)
    assert healed.searches == 0 and healed.warnings == sound.warnings


def test_a_full_disk_loses_only_the_cache(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full)
    study = supply.simulate(SMALL, trials=300, cache=tmp_path)
    assert study.mean_ps == supply.simulate(SMALL, trials=300).mean_ps
    assert "No space left" in study.warnings[-1]
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]
