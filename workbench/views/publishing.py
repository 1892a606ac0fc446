"""Handing a notebook's results and tables to the report that runs it."""

import dataclasses
import json
import math
import os
import re
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from workbench.core.errors import InputError
from workbench.core.files import write_bytes
from workbench.core.results import Result
from workbench.core.tables.export import csv_bytes

# The report runner names a folder here.
FOLDER_VARIABLE = "WORKBENCH_REPORT_FOLDER"
RESULTS_FILE = "results.json"


def strict_json(value: Any, place: str = "results") -> Any:
    """The value as strict JSON, which has no infinity or NaN: those become null."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, pd.Series | Mapping):
        return {str(key): strict_json(item, f"{place}.{key}") for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict_json(item, place) for item in value]
    if dataclasses.is_dataclass(value) and not isinstance(value, type | Result):
        return strict_json(dataclasses.asdict(value), place)
    raise InputError(
        f"{place} is a {type(value).__name__}, which results.json cannot hold. "
        "Publish numbers, text, lists and dicts as results, and DataFrames as tables."
    )


def publish(
    results: Mapping[str, Any], tables: Mapping[str, pd.DataFrame | Result] | None = None
) -> None:
    """Give the report its `results` for results.json, and `tables` to save as CSV by name.

    Calls add up. Outside `workbench report` the arguments are checked and nothing is written.
    """
    plain = strict_json(results)
    files = {}
    for name, table in (tables or {}).items():
        if not re.fullmatch(r"\w[\w .-]*", name):
            raise InputError(f"'{name}' cannot name a file. Use letters, digits and underscores.")
        files[f"{name}.csv"] = csv_bytes(table.table if isinstance(table, Result) else table)
    if not (folder := os.environ.get(FOLDER_VARIABLE)):
        return
    file = Path(folder, RESULTS_FILE)
    earlier = json.loads(file.read_bytes()) if file.exists() else {}
    files[RESULTS_FILE] = json.dumps(earlier | plain, allow_nan=False).encode()
    for name, content in files.items():
        write_bytes(Path(folder, name), content, overwrite=True)
