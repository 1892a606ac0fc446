"""A kernel on this very Python, whatever kernels the user has registered with Jupyter."""

import math
import os
import re
import signal
import subprocess
import sys
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil
from jupyter_client.kernelspec import KernelSpec, KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import run_sync

from workbench.reports.guard import PID_FILE

KERNEL_NAME = "python3"
_LONGEST_SOCKET_PATH = 90
_LAST_WORDS_SHOWN = 200
_STARVED_BYTES, _STARVED_SECONDS = 2e6, 5
# Under a cap, these keep libraries from reserving memory for each of many cores.
_THRIFT = {"MALLOC_ARENA_MAX": "2", "OPENBLAS_NUM_THREADS": "1"}


def _memory_cap() -> float:
    """The bytes that `ulimit -v` allows a process."""
    cap = psutil.Process().rlimit(psutil.RLIMIT_AS)[0] if hasattr(psutil, "RLIMIT_AS") else 0
    return cap if cap > 0 else math.inf


class _ThisPython(KernelSpecManager):
    def get_kernel_spec(self, kernel_name: str, **_options: Any) -> KernelSpec:
        # -P keeps a user's own `random.py` from shadowing a module as the kernel starts.
        command = [sys.executable, "-P", "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        return KernelSpec(argv=command, display_name="Python 3", language="python")


class Kernel(AsyncKernelManager):
    """A quiet kernel with its own environment and folder, that another thread can kill."""

    def __init__(self, scratch: Path, folder: Path, environment: Mapping[str, str]) -> None:
        super().__init__(kernel_name=KERNEL_NAME, kernel_spec_manager=_ThisPython())
        self.connection_file = str(scratch / "kernel.json")
        if os.name == "posix" and len(os.fsencode(scratch)) < _LONGEST_SOCKET_PATH:
            # Socket files cannot collide, as the ports of kernels that start together can.
            self.transport, self.ip = "ipc", str(scratch / "socket")
        self._clients: list[Any] = []
        self._scratch, self._folder = scratch, folder
        self._cap, self._fed_at = _memory_cap(), math.inf
        thrift = _THRIFT if self._cap < math.inf else {}
        self._environment = {**thrift, **os.environ, "TQDM_DISABLE": "1", **environment}
        self._process: Any = None

    async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
        with (self._scratch / "stderr").open("wb") as log:
            options |= {"cwd": str(self._folder), "env": self._environment}
            await super().start_kernel(**options, stdout=subprocess.DEVNULL, stderr=log)
        self._process = getattr(self.provisioner, "process", None)
        # A kernel that a signal ends as it starts is still in our group, which must not be killed.
        self.provisioner.pgid = self._process.pid  # type: ignore[union-attr]
        (self._scratch / PID_FILE).write_bytes(b"%d" % self._process.pid)

    def is_starved(self) -> bool:
        """Whether it stays at the cap on memory, where it cannot even send its MemoryError."""
        if self._process and self._cap < math.inf:
            with suppress(psutil.Error):
                if psutil.Process(self._process.pid).memory_info().vms < self._cap - _STARVED_BYTES:
                    self._fed_at = time.monotonic()
        return time.monotonic() - self._fed_at > _STARVED_SECONDS

    def last_words(self) -> str:
        """How a kernel that has stopped ended, and the last error that it wrote."""
        status = self._process.returncode if self._process else None
        names = {-number: f"signal {number.name}" for number in signal.Signals}
        log = (self._scratch / "stderr").read_text("utf-8", "replace")
        errors = re.findall(r"^\S.*(?:error|alloc|memory).*", log[-10_000:], re.I | re.M)
        words = [line.strip()[:_LAST_WORDS_SHOWN] for line in errors[-1:]]
        return ": ".join([names.get(status or 0, f"exit status {status}"), *words])

    def client(self, **options: Any) -> Any:
        self._clients.append(super().client(**options))
        return self._clients[-1]

    def kill_now(self) -> None:
        """End the kernel, if it runs, and every process that it started."""
        if (pid := getattr(self.provisioner, "pid", None)) is None or not self.has_kernel:
            return
        with suppress(psutil.Error):
            kernel = psutil.Process(pid)
            for process in [*kernel.children(recursive=True), kernel]:
                with suppress(psutil.Error):
                    process.kill()

    def close(self) -> None:
        """End the kernel and release its sockets and files."""
        for client in self._clients:  # Papermill leaves them open on a kernel that it was given.
            if client.channels_running:
                client.stop_channels()
        if self.has_kernel:
            self.kill_now()
            run_sync(self.shutdown_kernel)(now=True)
        (self._scratch / PID_FILE).unlink(missing_ok=True)
