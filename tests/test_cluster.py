"""A real Dask scheduler with two worker processes on loopback gives what one process gives."""

import json
import logging
import os
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import nbformat
import pandas as pd
import psutil
import pytest

import workbench
from tests.waiting import PATIENCE_SECONDS, eventually, has_ended
from workbench import InputError, SolverError, data_path, petri, supply
from workbench.core import cluster
from workbench.core.tasks import run_tasks

distributed = pytest.importorskip("distributed")

OPTIONS = {
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
    "scheduler_kwargs": {"dashboard": False},
    "silence_logs": logging.CRITICAL,
}
PUMP = petri.Net(
    {"up": 2, "down": 0},
    [
        petri.Transition("fail", petri.Rate("0.01 * up"), inputs="up", outputs="down"),
        petri.Transition("repair", petri.Fixed(25), inputs="down", outputs="up"),
    ],
)


@pytest.fixture(scope="module")
def connection():
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **OPTIONS) as local,
        distributed.Client(local, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def client(connection):
    """The client, once a worker that an earlier test killed has been replaced."""

    def both_live():
        pids = {nanny.pid for nanny in connection.cluster.workers.values()} - {None}
        addresses = {nanny.worker_address for nanny in connection.cluster.workers.values()}
        return len(pids) == 2 and addresses == set(connection.nthreads())

    eventually(both_live)
    return connection


@pytest.fixture
def small_cluster(monkeypatch):
    """One worker that nothing restarts, and a client with no patience."""
    monkeypatch.setattr(cluster, "_PATIENCE_SECONDS", 0.01)
    monkeypatch.setattr("workbench.core.tasks._LOOK_UP_SECONDS", 0.05)
    options = OPTIONS | {"processes": False, "protocol": "tcp://"}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=1, **options) as local,
        distributed.Client(local, set_as_default=False, timeout=5) as client,
    ):
        yield client


def saboteur(mark):
    class Saboteur(distributed.WorkerPlugin):
        """Kills the first worker to finish a second task, before it can hand that result in."""

        finished = 0

        def transition(self, key, start, finish, **_):
            self.finished += finish == "memory"
            if self.finished == 2:
                try:
                    mark.mkdir()
                except FileExistsError:
                    return
                psutil.Process().kill()

    return Saboteur()


def simulate_net(executor):
    rewards = {"available": "up > 0"}
    return petri.simulate(PUMP, rewards, horizon=1e5, histories=4000, seed=7, executor=executor)


def simulate_supply(executor):
    pipeline = supply.load(data_path("pipeline"))
    return supply.simulate(pipeline, trials=2000, seed=7, executor=executor)


@pytest.mark.parametrize("simulate", [simulate_net, simulate_supply])
def test_a_seed_gives_the_same_numbers_though_a_worker_is_killed(client, simulate, tmp_path):
    with ThreadPoolExecutor(1) as alone:
        expected = simulate(alone)
    client.register_plugin(saboteur(tmp_path / "killed"), name="saboteur")
    found = simulate(client.get_executor(pure=False))
    assert (tmp_path / "killed").exists(), "a worker must do some of the work, and die"
    pd.testing.assert_frame_equal(found.table, expected.table, check_exact=True)


def test_a_cluster_without_workers_is_an_error_not_an_endless_wait(small_cluster):
    assert list(run_tasks(abs, [-1, -2], small_cluster)) == [1, 2]
    small_cluster.cluster.scale(0)
    eventually(lambda: not small_cluster.nthreads())
    with pytest.raises(SolverError, match="no workers"):
        list(run_tasks(abs, [-1], small_cluster.get_executor()))
    address = small_cluster.scheduler.address
    with pytest.raises(InputError, match="has no workers"), cluster.cluster(address):
        pass


def test_a_result_that_cannot_be_fetched_is_an_error(small_cluster, monkeypatch):
    async def broken(*_):
        raise OSError("Stream is closed")

    monkeypatch.setattr(small_cluster, "_gather", broken)  # Dask's own Executor hangs here.
    with pytest.raises(SolverError, match="scheduler was lost"):
        list(run_tasks(abs, [-1], small_cluster.get_executor()))


def test_errors_of_tasks_and_of_installs_arrive_as_they_are(small_cluster, monkeypatch, tmp_path):
    with pytest.raises(FileNotFoundError):
        list(run_tasks(os.stat, [tmp_path / "absent"], small_cluster))
    executor = cluster.Cluster(small_cluster)
    monkeypatch.setattr(workbench, "__version__", "0.0")
    with pytest.raises(InputError, match=r"but 0\.0 on the Dask worker"):
        list(run_tasks(abs, [-1], executor))
    small_cluster.close()
    with pytest.raises(SolverError, match="scheduler was lost"):
        list(run_tasks(abs, [-1], executor))


def test_a_closed_port_and_a_missing_extra_are_refused(monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(InputError, match="No Dask scheduler"), cluster.cluster(address):
            pass
        monkeypatch.setitem(sys.modules, "distributed", None)
        with pytest.raises(InputError, match="'cluster' extra"), cluster.cluster(address):
            pass


def start(*arguments, folder):
    command = [sys.executable, "-m", "workbench", *arguments, "--timeout", str(PATIENCE_SECONDS)]
    return subprocess.Popen(command, cwd=folder, stderr=subprocess.PIPE, text=True)


def write_notebook(path, code):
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
    workers, address = set(client.run(os.getpid).values()), client.scheduler.address
    write_notebook(tmp_path / "own.ipynb", WHERE)
    (tmp_path / "sets.csv").write_text("seed\n0\n1\n")
    for command in (["report", "own.ipynb"], ["sweep", "own.ipynb", "sets.csv"]):
        run = start(*command, "--scheduler", address, folder=tmp_path)
        said = run.communicate(timeout=2 * PATIENCE_SECONDS)[1]
        assert run.returncode == 0, said
    results = json.loads((tmp_path / "reports/own/results.json").read_text())["results"]
    comparison = pd.read_csv(tmp_path / "reports/own-sweep/comparison.csv")
    assert results["worker"] in workers and set(comparison["parent"]) <= workers
    assert comparison["draw"][0] == results["draw"] != comparison["draw"][1]


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_an_interrupted_sweep_ends_its_kernels_on_the_workers(client, tmp_path):
    code = "import os, time; open('pid', 'w').write(str(os.getpid())); time.sleep(600)"
    write_notebook(tmp_path / "own.ipynb", code)
    (tmp_path / "sets.csv").write_text("seed\n0\n")
    address, mark = client.scheduler.address, Path(tmp_path, "pid")
    run = start("sweep", "own.ipynb", "sets.csv", "--scheduler", address, folder=tmp_path)
    eventually(lambda: mark.exists() and mark.read_text())
    kernel = psutil.Process(int(mark.read_text()))
    run.send_signal(signal.SIGTERM)
    run.communicate(timeout=PATIENCE_SECONDS)
    eventually(lambda: has_ended(kernel), seconds=PATIENCE_SECONDS / 4)
