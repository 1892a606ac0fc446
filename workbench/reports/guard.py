"""Tidying up that happens even if this process is killed outright.

A small process waits on a pipe from this one, and tidies up if the pipe closes before it is
dismissed. It runs this file as a script, so the file imports the standard library only.
"""

import json
import os
import shutil
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

PID_FILE, MOVES_FILE = "pid", "moves.json"


def clear_scratch(scratch: Path) -> None:
    """End the kernel that a scratch folder names, with all it started, and remove the folder."""
    with suppress(OSError, ValueError):
        pid = int((scratch / PID_FILE).read_bytes())
        if sys.platform == "win32":
            os.kill(pid, signal.SIGTERM)
        else:
            os.killpg(pid, signal.SIGKILL)
    shutil.rmtree(scratch, ignore_errors=True)


def end_swap(swap: Path) -> None:
    """Undo the moves of a swap that did not finish, and only then remove its folder."""
    try:
        moves = json.loads((swap / MOVES_FILE).read_bytes())
    except (FileNotFoundError, ValueError):  # It finished, or had not begun.
        moves = []
    for names in reversed(moves):
        source, target = (swap.parent / name for name in names)
        inside = not any(Path(name).anchor or ".." in Path(name).parts for name in names)
        if inside and target.exists() and not source.exists():
            target.replace(source)
    (swap / MOVES_FILE).unlink(missing_ok=True)
    shutil.rmtree(swap, ignore_errors=True)


@contextmanager
def afterwards(tidy: Callable[[Path], None], folder: Path) -> Iterator[None]:
    """Apply one of this file's functions to the folder when the block ends, however it ends."""
    try:
        guard = subprocess.Popen(
            [sys.executable, "-I", "-S", __file__, tidy.__name__, str(folder.absolute())],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,  # Out of reach of a signal to the terminal's whole group.
        )
    except BaseException:
        tidy(folder)
        raise
    try:
        yield
    finally:
        try:
            tidy(folder)
            guard.kill()
        finally:
            guard.communicate()


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.stdin.buffer.read()
    {"clear_scratch": clear_scratch, "end_swap": end_swap}[sys.argv[1]](Path(sys.argv[2]))
