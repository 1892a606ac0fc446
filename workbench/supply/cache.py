"""Solved trajectories on disk.

A folder is named after a digest of the scheduling problem, which failure and repair rates do not
enter. In it, each round of searches is one file, written whole or not at all, with a checksum. A
file that cannot be read or written costs only the time to solve its trajectories again.
"""

import hashlib
import json
import os
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from workbench.core.errors import InputError
from workbench.core.files import write_bytes
from workbench.core.files.disk import as_path
from workbench.supply.problem import Floats, Plan, Problem

FORMAT = 1


@dataclass(frozen=True, eq=False)
class Record:
    """What one search of at most `allowance` solves proved about a trajectory's limits."""

    limits: Floats
    plan: Plan | None
    bound: float
    allowance: int


class Cache:
    """The records of one problem under a folder. `warnings` says what went wrong with them."""

    def __init__(self, folder: str | os.PathLike[str], problem: Problem) -> None:
        root = as_path(folder)
        if os.path.lexists(root) and not root.is_dir():
            raise InputError(f"cache must be a folder, but '{root}' is a file. Name another.")
        inputs = [np.asarray(getattr(problem, field.name)).tolist() for field in fields(problem)]
        self._key = _digest(json.dumps(inputs).encode())
        self._folder = root / f"supply-{FORMAT}-{self._key[:16]}"
        self._problem = problem
        self._writable = True
        self.warnings: list[str] = []

    def read(self) -> list[Record]:
        """Every sound record, in the order in which they were found."""
        records, damaged = [], 0
        for file in sorted(self._folder.glob("*.json")):
            try:
                content = file.read_bytes()
                if not file.stem.endswith(_digest(content)[:32]):
                    raise ValueError("the checksum differs")
                stored = json.loads(content)
                if (stored["format"], stored["problem"]) != (FORMAT, self._key):
                    raise ValueError("it is for another problem")
                records += [self._record(entry) for entry in stored["records"]]
            except (OSError, ValueError, LookupError, TypeError):
                damaged += 1
        if damaged:
            self.warnings.append(
                f"Damaged files in the cache were ignored ({damaged}), and their trajectories "
                f"solved again. The folder '{self._folder}' may be deleted."
            )
        return records

    def write(self, position: int, records: list[Record]) -> None:
        """Keep a round of records, which follows `position` earlier ones."""
        if not self._writable:
            return
        stored = {"format": FORMAT, "problem": self._key, "records": list(map(_entry, records))}
        content = json.dumps(stored).encode()
        try:
            file = self._folder / f"{position:08}-{_digest(content)[:32]}.json"
            write_bytes(file, content, overwrite=True)
        except InputError as error:
            self._writable = False
            self.warnings.append(f"The answer stands, but the cache is incomplete. {error}")

    def _record(self, entry: dict[str, Any]) -> Record:
        plan = entry["flows"] and self._problem.plan(
            np.array(entry["flows"]), tuple(entry["pattern"])
        )
        return Record(np.array(entry["limits"]), plan, float(entry["bound"]), entry["allowance"])


def _entry(record: Record) -> dict[str, Any]:
    return {
        "limits": record.limits.tolist(),
        "flows": record.plan and record.plan.flows.tolist(),
        "pattern": record.plan and record.plan.pattern,
        "bound": repr(record.bound),  # As text, since JSON has no infinity.
        "allowance": record.allowance,
    }


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
