"""A Dask cluster as an Executor that always ends in a result or a clear error.

Dask's own Executor waits for ever if the last worker dies, or if a result is lost between being
computed and being fetched and then cannot be computed again.
"""

import asyncio
import logging
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future, InvalidStateError
from contextlib import contextmanager, suppress
from typing import Any

from workbench.core.errors import InputError, SolverError

_CONNECT_SECONDS = 10
_PATIENCE_SECONDS = 30  # Long enough for a nanny to restart its worker.


def _errand() -> Callable[[str, bytes], Any]:
    """What a worker runs. Being nested it travels by value, so it needs no workbench to arrive."""

    def workbench(version: str, work: bytes) -> Any:
        import pickle
        import socket
        from importlib import import_module

        try:
            found = import_module("workbench").__version__
        except (ImportError, AttributeError) as error:
            found = f"missing ({error})"
        if found != version:
            host = socket.gethostname()
            return (
                f"The workbench is {version} here, but {found} on the Dask worker at {host}.",
                None,
            )
        function, arguments, options = pickle.loads(work)
        return "", function(*arguments, **options)

    return workbench


class Cluster(Executor):
    """The workers of a Dask client. `options` go to its `submit`."""

    def __init__(self, client: Any, **options: Any) -> None:
        self._client, self._options = client, options | {"pure": False}
        self._errand, self._version = _errand(), sys.modules["workbench"].__version__
        self._deserted_since: float | None = None

    def submit(
        self, function: Callable[..., Any], /, *arguments: Any, **options: Any
    ) -> Future[Any]:
        from distributed.protocol.pickle import dumps

        if self._client.status != "running":
            raise _lost()
        work = dumps((function, arguments, options))
        remote = self._client.submit(self._errand, self._version, work, **self._options)
        local: Future[Any] = Future()

        def pass_on_cancellation(_: object) -> None:
            if local.cancelled() and self._client.status == "running":
                remote.cancel()

        local.add_done_callback(pass_on_cancellation)
        self._client.loop.add_callback(_relay, remote, local)
        return local

    def check(self) -> None:
        """Called while waiting: raise if nobody is left to do the work."""
        if self._client.status != "running":
            raise _lost()
        try:
            workers = self._client.nthreads(callback_timeout=_CONNECT_SECONDS)
        except (OSError, RuntimeError):
            workers = None
        # An adaptive cluster starts from no workers, which may wait long in a batch queue.
        if workers or getattr(self._client.cluster, "_adaptive", None):
            self._deserted_since = None
        elif self._deserted_since is None:
            self._deserted_since = time.monotonic()
        elif time.monotonic() - self._deserted_since > _PATIENCE_SECONDS:
            if workers is None:
                raise _lost()
            raise SolverError(
                f"The Dask cluster has had no workers for {_PATIENCE_SECONDS} s. "
                "Start one with 'dask worker', and run again."
            )


def _lost() -> SolverError:
    return SolverError(
        "The Dask scheduler was lost or cancelled the work, so the result would be incomplete. "
        "Check that it runs, and connect again."
    )


async def _relay(remote: Any, local: Future[Any]) -> None:
    """Settle the local future, whatever becomes of the remote one."""
    from distributed import KilledWorker

    with suppress(InvalidStateError):  # It was cancelled meanwhile.
        try:
            complaint, outcome = await remote
            if complaint:
                raise InputError(f"{complaint} Install the same version on every worker.")
        except KilledWorker:
            problem = "One piece of work ended each Dask worker that tried it."
            local.set_exception(SolverError(f"{problem} They may have run out of memory."))
        except (CancelledError, asyncio.CancelledError):
            local.set_exception(_lost())
        except BaseException as error:
            is_the_tasks = remote.status == "error" or isinstance(error, InputError)
            local.set_exception(
                error if is_the_tasks or not isinstance(error, OSError) else _lost()
            )
        else:
            local.set_result(outcome)


def adopted(executor: Any) -> Any:
    """A Dask client, or its `get_executor()`, as a Cluster. Anything else stays as it is."""
    if (distributed := sys.modules.get("distributed")) and not isinstance(executor, Cluster):
        if isinstance(executor, distributed.Client):
            return Cluster(executor)
        if isinstance(client := getattr(executor, "_client", None), distributed.Client):
            return Cluster(client, **getattr(executor, "_kwargs", {}))
    return executor


@contextmanager
def cluster(address: str) -> Iterator[Cluster]:
    """The cluster of the Dask scheduler at the address, once it has a worker."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "A scheduler needs Dask. Install the workbench with its 'cluster' extra."
        ) from None
    # Its tracebacks would bury the one-line cause, and land in the report.
    logging.getLogger("distributed").setLevel(logging.CRITICAL + 1)
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at '{address}' ({error}). "
            "Check the address, which looks like tcp://host:8786."
        ) from None
    try:
        try:
            client.wait_for_workers(1, timeout=_PATIENCE_SECONDS)
        except TimeoutError:
            raise InputError(
                f"The Dask scheduler at '{address}' has no workers. Start one with 'dask worker'."
            ) from None
        yield Cluster(client)
    finally:
        with suppress(OSError):
            client.close()


def abandonment() -> Callable[[], bool]:
    """For a long task on a Dask worker: a test, for any thread, of whether its client has left."""
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    return lambda: task.state == "cancelled"
