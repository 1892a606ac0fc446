"""A kernel on this very Python, whatever kernels the user has registered with Jupyter."""

import os
import subprocess
import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil
from jupyter_client.kernelspec import KernelSpec, KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import run_sync

KERNEL_NAME = "python3"
_LONGEST_SOCKET_PATH = 90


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
        if os.name == "posix" and len(str(scratch)) < _LONGEST_SOCKET_PATH:
            # Socket files cannot collide, as the ports of kernels that start together can.
            self.transport, self.ip = "ipc", str(scratch / "socket")
        self._clients: list[Any] = []
        self._launch = {
            "cwd": str(folder),
            "env": {**os.environ, "TQDM_DISABLE": "1", **environment},
            "stdout": subprocess.DEVNULL,
            "stderr": subprocess.DEVNULL,
        }

    async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
        await super().start_kernel(**options | self._launch)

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
