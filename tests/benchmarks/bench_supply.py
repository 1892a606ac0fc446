"""The paper's 100,000 trials, beside the printed MILP solved once for each distinct trajectory.

The peer's time is the mean of five trajectories drawn at random, times their number. A solve that
reaches the time cap counts as the cap, and the peer's time is then a lower bound.
"""

from concurrent.futures import ThreadPoolExecutor
from statistics import mean
from time import perf_counter

from tests.benchmarks.timing import median_seconds
from tests.supply.printed_milp import printed_shortage
from workbench import data_path, supply
from workbench.supply.failures import failed_by_interval

CAP_SECONDS = 30


def measure() -> dict[str, float]:
    line = supply.load(data_path("pipeline"))
    with ThreadPoolExecutor(1) as one_thread:
        supply.simulate(line, trials=100, executor=one_thread)
        ours, study = median_seconds(lambda: supply.simulate(line, executor=one_thread), repeats=3)
    if study.max_gap_m3 > 1:
        raise AssertionError(f"a trial is unproven by {study.max_gap_m3} m3")
    seconds, capped = [], 0
    for row in study.trajectories.sample(5, random_state=0).itertuples():
        failed = failed_by_interval(line, study.outages(row.first_trial))
        start = perf_counter()
        peer = printed_shortage(line, failed, CAP_SECONDS)
        seconds.append(perf_counter() - start)
        capped += not peer.finished
        if not peer.bound - 1 <= row.shortage_m3 <= peer.shortage + 1:
            raise AssertionError(f"trial {row.first_trial}: ours {row.shortage_m3}, peer {peer}")
    if capped:
        print(f"supply: {capped} of 5 peer solves hit the cap, so its time is a lower bound")
    return {"ours_s": ours, "peer_s": mean(seconds) * len(study.trajectories)}
