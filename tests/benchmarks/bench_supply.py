"""The paper's 100,000 trials, beside the printed MILP solved once for each distinct trajectory.

The peer's time is the mean of five trajectories drawn at random, times their number. A solve that
reaches the time cap counts as the cap, so the peer's time is then a lower bound and its answer only
a range. The same five are therefore also solved to the end in inventory form, and must equal ours.
"""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from statistics import mean
from time import perf_counter

from tests.benchmarks import scale
from tests.benchmarks.timing import median_seconds
from tests.supply.inventory_milp import inventory_shortage
from tests.supply.printed_milp import printed_shortage
from workbench import data_path, supply
from workbench.supply.failures import failed_by_interval

CAP_SECONDS = 30
MAX_MB = 2000


def measure() -> dict[str, float]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        *_, peak_mb = fresh.submit(scale.measure, "supply", 1).result()
    if peak_mb > MAX_MB:
        raise AssertionError(f"the study took {peak_mb:.0f} MB")
    line = supply.load(data_path("pipeline"))
    with ThreadPoolExecutor(1) as one_thread:
        supply.simulate(line, trials=100, executor=one_thread)
        ours, study = median_seconds(lambda: supply.simulate(line, executor=one_thread), repeats=3)
    if study.max_gap_m3 > 1:
        raise AssertionError(f"a trial is unproven by {study.max_gap_m3} m3")
    printed_s, capped = solve_five(study, printed_shortage, CAP_SECONDS)
    inventory_s, unfinished = solve_five(study, inventory_shortage, 20 * CAP_SECONDS)
    if unfinished:
        raise AssertionError("the inventory form did not finish, so the answers are not compared")
    print(
        f"supply: peak {peak_mb:.0f} MB; {capped} of 5 printed solves hit the cap; "
        f"the inventory form agrees, and would take {inventory_s:.0f} s in all"
    )
    return {"ours_s": ours, "peer_s": printed_s}


def solve_five(study, shortage, max_seconds):
    """The seconds for all the trajectories, and the number of solves that reached the cap."""
    seconds, capped = [], 0
    for row in study.trajectories.sample(5, random_state=0).itertuples():
        failed = failed_by_interval(study.pipeline, study.outages(row.first_trial))
        start = perf_counter()
        peer = shortage(study.pipeline, failed, max_seconds)
        seconds.append(perf_counter() - start)
        capped += not peer.finished
        if not peer.bound - 1 <= row.shortage_m3 <= peer.shortage + 1:
            raise AssertionError(f"trial {row.first_trial}: ours {row.shortage_m3}, peer {peer}")
    return mean(seconds) * len(study.trajectories), capped
