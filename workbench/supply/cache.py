"""Solved trajectories on disk.

A folder is named after a digest of the scheduling problem, which failure and repair rates do not
enter. In it, each search is one numbered file, written whole or not at all, with a checksum. A file
that cannot be read or written costs only the time to solve its trajectory again.

A run starts from what other runs had found before it first began. Its own searches are not used in
that way, but are looked up when it comes to the same task again. So a resumed run takes the steps
of an unbroken one, and gives its numbers, whichever of the searches had finished.
"""

import hashlib
import json
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields, is_dataclass
from pathlib import Path
from threading import Lock
from typing import Any

import numpy as np

from workbench import __version__
from workbench.core.errors import InputError
from workbench.core.files import write_bytes
from workbench.core.files.disk import as_path
from workbench.supply.problem import Floats, Plan, Problem
from workbench.supply.search import Cause

FORMAT = 1

_NAME = re.compile(r"([0-9]{8,})-([0-9a-f]{32})\.json")


@dataclass(frozen=True, eq=False)
class Record:
    """What one search of at most `allowance` solves proved about a trajectory's limits."""

    limits: Floats
    plan: Plan | None
    bound: float
    allowance: int
    solves: int = 0
    blame: Mapping[Cause, int] = field(default_factory=dict)


class Cache:
    """The records of one problem under a folder, as seen by the run with these inputs.

    `earlier` has those of other runs, in the order of their tasks. `warnings` says what went wrong.
    """

    def __init__(self, folder: str | os.PathLike[str], problem: Problem, run: object) -> None:
        root = as_path(folder)
        if os.path.lexists(root) and not root.is_dir():
            raise InputError(f"cache must be a folder, but '{root}' is a file. Name another.")
        self._key, self._run = key_of(problem), key_of([__version__, run])
        self._folder = root / f"supply-{FORMAT}-{self._key[:16]}"
        self._problem = problem
        self._own: dict[str, Record] = {}
        self._places: dict[str, int] = {}
        self._next_place = 0
        self._writable, self._lock = True, Lock()
        self.earlier: list[Record] = []
        self.warnings: list[str] = []
        self._read()

    def find(self, task: str) -> Record | None:
        """This run's record of the task with this key. If there is none, a place is kept for it."""
        if task not in self._own:
            self._places[task] = self._next_place
            self._next_place += 1
        return self._own.get(task)

    def keep(self, task: str, record: Record) -> None:
        """Store the record of a task that was not found. Any thread may call this, and again."""
        with self._lock:
            if task in self._own or not self._writable:
                return
            stored = {"format": FORMAT, "problem": self._key, "run": self._run, "task": task}
            content = json.dumps(stored | {"records": [_entry(record)]}).encode()
            file = self._folder / f"{self._places[task]:08}-{_digest(content)[:32]}.json"
            try:
                write_bytes(file, content, overwrite=True)
                self._own[task] = record
            except InputError as error:
                self._writable = False
                self.warnings.append(f"The answer stands, but the cache is incomplete. {error}")

    def _read(self) -> None:
        names: list[str] = []
        with suppress(OSError):  # The first write will say what is wrong with the folder.
            names = sorted(file.name for file in self._folder.iterdir())
        damaged = 0
        for name in filter(None, map(_NAME.fullmatch, names)):
            self._next_place = max(self._next_place, int(name[1]) + 1)
            try:
                stored = self._stored(self._folder / name[0], name[2])
                records = [self._record(entry) for entry in stored["records"]]
                if stored.get("run") == self._run:
                    self._own[stored["task"]] = records[0]
                elif not self._own:
                    self.earlier += records
            except (OSError, ValueError, LookupError, TypeError):
                damaged += 1
        if damaged:
            self.warnings.append(
                f"Damaged files in the cache were ignored ({damaged}), and their trajectories "
                f"solved again. The folder '{self._folder}' may be deleted."
            )

    def _stored(self, file: Path, checksum: str) -> Any:
        with file.open("rb") as stream:  # In pieces, as a damaged file may be of any size.
            is_sound = hashlib.file_digest(stream, "sha256").hexdigest().startswith(checksum)
        if not is_sound:
            file.unlink()  # Or it would bring a warning for ever.
            raise ValueError("the checksum differs")
        stored = json.loads(file.read_bytes())
        if (stored["format"], stored["problem"]) != (FORMAT, self._key):
            raise ValueError("it is for another problem")
        return stored

    def _record(self, entry: dict[str, Any]) -> Record:
        plan = entry["flows"] and self._problem.plan(
            np.array(entry["flows"]), tuple(entry["pattern"])
        )
        limits, bound = np.array(entry["limits"]), float(entry["bound"])
        blame = {(kind, item): count for kind, item, count in entry.get("blame", ())}
        return Record(limits, plan, bound, entry["allowance"], entry.get("solves", 0), blame)


def key_of(inputs: object) -> str:
    """A digest of nested dataclasses, arrays and plain values."""
    return _digest(json.dumps(inputs, default=_plain).encode())


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        return [getattr(value, one.name) for one in fields(value)]
    return value.tolist()


def _entry(record: Record) -> dict[str, Any]:
    return {
        "limits": record.limits.tolist(),
        "flows": record.plan and record.plan.flows.tolist(),
        "pattern": record.plan and record.plan.pattern,
        "bound": repr(record.bound),  # As text, since JSON has no infinity.
        "allowance": record.allowance,
        "solves": record.solves,
        "blame": [(*cause, count) for cause, count in record.blame.items()],
    }


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
