"""A real Dask scheduler with two worker processes on loopback gives what one process gives."""

import json
import logging
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import psutil
import pytest

from workbench import data_path, petri, supply

distributed = pytest.importorskip("distributed")

PUMP = petri.Net(
    {"up": 2, "down": 0},
    [
        petri.Transition("fail", petri.Rate("0.01 * up"), inputs="up", outputs="down"),
        petri.Transition("repair", petri.Fixed(25), inputs="down", outputs="up"),
    ],
)


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster, set_as_default=False) as connection,
    ):
        yield connection


class Saboteur:
    """The cluster as an Executor, which kills a worker once the work is under way."""

    def __init__(self, client):
        client.wait_for_workers(2)
        self.executor = client.get_executor(pure=False)
        self.victim = psutil.Process(min(client.run(os.getpid).values()))
        self.futures = []

    def submit(self, function, task):
        self.futures.append(self.executor.submit(function, task))
        if len(self.futures) == 3:
            self.futures[0].result()
            self.victim.kill()
        return self.futures[-1]


def simulate_net(executor):
    rewards = {"available": "up > 0"}
    return petri.simulate(PUMP, rewards, horizon=1e5, histories=4000, seed=7, executor=executor)


def simulate_supply(executor):
    pipeline = supply.load(data_path("pipeline"))
    return supply.simulate(pipeline, trials=2000, seed=7, executor=executor)


@pytest.mark.parametrize("simulate", [simulate_net, simulate_supply])
def test_a_seed_gives_the_same_numbers_though_a_worker_is_killed(client, simulate):
    with ThreadPoolExecutor(1) as alone:
        expected = simulate(alone)
    saboteur = Saboteur(client)
    found = simulate(saboteur)
    assert len(saboteur.futures) > 3, "the worker must die while work is left"
    pd.testing.assert_frame_equal(found.table, expected.table, check_exact=True)


def workbench(*arguments, folder):
    command = [sys.executable, "-m", "workbench", *map(str, arguments)]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


def write_notebook(path, code):
    import nbformat

    cells = [nbformat.v4.new_code_cell("seed: int = 0", metadata={"tags": ["parameters"]})]
    nbformat.write(nbformat.v4.new_notebook(cells=[*cells, nbformat.v4.new_code_cell(code)]), path)


WHERE = """\
import os
from workbench import views
from workbench.core.tasks import run_tasks, stream
[worker] = run_tasks(lambda _: os.getpid(), [0])
draw = stream(seed).generate_state(1)[0]
views.publish({"worker": worker, "parent": os.getppid(), "draw": draw})
"""


def test_the_scheduler_option_sends_a_reports_work_and_a_sweeps_rows(client, tmp_path):
    client.wait_for_workers(2)
    workers, address = set(client.run(os.getpid).values()), client.scheduler.address
    write_notebook(tmp_path / "own.ipynb", WHERE)
    (tmp_path / "sets.csv").write_text("seed\n0\n1\n")
    for command in (["report", "own.ipynb"], ["sweep", "own.ipynb", "sets.csv"]):
        run = workbench(*command, "--scheduler", address, folder=tmp_path)
        assert run.returncode == 0, run.stderr
    results = json.loads((tmp_path / "reports/own/results.json").read_text())["results"]
    comparison = pd.read_csv(tmp_path / "reports/own-sweep/comparison.csv")
    assert results["worker"] in workers and set(comparison["parent"]) <= workers
    assert comparison["draw"][0] == results["draw"] != comparison["draw"][1]
