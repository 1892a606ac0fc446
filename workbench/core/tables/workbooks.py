"""The sheets of a workbook as grids."""

import io
import pickle
import subprocess
import sys
import warnings
import zipfile

from workbench.core.errors import Fault, InputError, WorkbenchError, WorkbenchWarning
from workbench.core.files.disk import check_count, check_size, most
from workbench.core.tables import binary_reader
from workbench.core.tables.grids import Grid
from workbench.core.tables.sheets import Sheet

SUFFIXES = (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods")
_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(content: bytes) -> bool:
    """Whether the content is a workbook, whatever the file's name says."""
    return content.startswith((_ZIP, _COMPOUND_FILE))


def sheet_grids(content: bytes, file: str) -> dict[str, Grid]:
    """Every sheet by its name."""
    try:
        return {name: sheet.grid() for name, sheet in _sheets(content, file).items()}
    except WorkbenchError:
        raise
    except Exception as error:  # A damaged archive fails in many ways inside these libraries.
        remedy = "Open it in a spreadsheet program and save it again as .xlsx, with no password."
        raise InputError(Fault(f"The workbook cannot be read ({error})", remedy, file)) from None


def _sheets(content: bytes, file: str) -> dict[str, Sheet]:
    if content.startswith(_ZIP):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            check_size(f"{file}, unpacked,", sum(part.file_size for part in archive.infolist()))
            if "content.xml" in archive.namelist():
                from workbench.core.tables import ods

                return ods.read_sheets(archive.read("content.xml"), file)
            if "xl/workbook.bin" not in archive.namelist():
                from workbench.core.tables import xlsx

                return xlsx.read_sheets(content, file)
    return _binary_sheets(content, file)


def _binary_sheets(content: bytes, file: str) -> dict[str, Sheet]:
    """The sheets of an .xls or .xlsb file."""
    command = [sys.executable, "-P", binary_reader.__file__, str(most("cells"))]
    done = subprocess.run(command, input=content, capture_output=True, check=False)
    if done.returncode:
        raise ValueError("it is damaged, protected or too large")
    sheets = {}
    for name, is_hidden, size, rows, merges in pickle.loads(done.stdout):
        sheet = sheets[name] = Sheet(f"{file}, sheet '{name}'", is_hidden)
        check_count(sheet.file, size, "cells")
        for number, cells in enumerate(rows, start=1):
            for position, value in enumerate(cells):
                sheet.put(number, position, value)
        for (first, position), (last, _) in merges:
            sheet.merges.append((position, first + 1, last + 1))
    warnings.warn(
        f"{file}: in this format a cell with an error such as #N/A reads as empty, and may then "
        "take a default. Save it as .xlsx to have that checked.",
        WorkbenchWarning,
        stacklevel=2,
    )
    return sheets
