"""A copy of the lessons for each student: their own seed, no outputs and no solutions."""

import json
import os
import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from copy import deepcopy
from pathlib import Path
from typing import Any

from workbench.core.checks import check_integer
from workbench.core.errors import Fault, InputError, raise_faults
from workbench.core.files import read_text, write_text
from workbench.core.files.disk import PathLike, as_path
from workbench.core.locations import bundled_root
from workbench.views.prose import escape

FORMAT = 1
_RECORD, _SYLLABUS = "handout.json", "syllabus.md"
_LONGEST_NAME = 50  # At four bytes a letter, still within the 255 that file systems allow.
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)
_SEED = re.compile(r"^(seed\s*(?::\s*int\s*)?=\s*)[\d_]+(?=\s*(?:#|$))", re.MULTILINE)
_LINK = re.compile(r"(?<![!\w])\[([^\[\]]+)\]\((?![a-z]+:|#)([^()\s#]+)(?:#[^()\s]*)?\)")

Notebook = dict[str, Any]


def write_handouts(
    folder: PathLike, students: Mapping[str, int], *, lessons: PathLike | None = None
) -> list[Path]:
    """Write the lessons and syllabus to a sub-folder for each student, and return those folders.

    `students` gives each name a seed. `lessons` is a folder of your own edited lessons, named
    like `01_lifetimes.ipynb`, in place of the shipped ones. No file is overwritten: a student's
    earlier copy only gets the files that it lacks.

    Raises InputError, before anything is written, if two names would share a folder, or if a
    sub-folder holds something other than the same student's copy with the same seed.
    """
    root = as_path(folder)
    source = bundled_root() / "notebooks" / "course" if lessons is None else as_path(lessons)
    seeds = _checked_seeds(students)
    places = {name: root / folder_name(name) for name in seeds}
    raise_faults([*_shared(places), *_occupied(places, seeds)])
    notebooks, syllabus = _read_course(source)
    for name, place in places.items():
        # The record goes first, so that a run that was cut short can be finished by the next.
        files = {_RECORD: _as_json(_record(name, seeds[name]))}
        files[_SYLLABUS] = f"*The copy for {escape(name)}, with seed {seeds[name]}.*\n\n{syllabus}"
        files |= {file: _as_json(_seeded(one, seeds[name])) for file, one in notebooks.items()}
        for file, text in files.items():
            if not os.path.lexists(place / file):
                write_text(place / file, text)
    return list(places.values())


def folder_name(student: str) -> str:
    """A name as a folder that is valid on every system, and cannot lead out of its parent.

    >>> folder_name("../Group 4: Ålesund"), folder_name("NUL")
    ('Group_4_Ålesund', 'NUL_')
    """
    signs = unicodedata.normalize("NFC", student)
    kept = (
        sign if sign == "-" or unicodedata.category(sign)[0] in "LMN" else " " for sign in signs
    )
    name = "_".join("".join(kept).split())[:_LONGEST_NAME].strip("_-") or "student"
    return f"{name}_" if _WINDOWS_DEVICE.fullmatch(name) else name


def _checked_seeds(students: Mapping[str, int]) -> dict[str, int]:
    if not isinstance(students, Mapping) or not students:
        raise InputError('students must give each name a seed, as in {"Group 1": 1, "Group 2": 2}.')
    for name in students:
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"A student's name must be text that is not blank, not {name!r}.")
    return {
        name: check_integer(f"The seed of {name}", seed, at_least=0)
        for name, seed in students.items()
    }


def _shared(places: Mapping[str, Path]) -> Iterator[Fault]:
    owners: dict[str, str] = {}
    for name, place in places.items():
        # Windows and macOS do not tell folders apart by letter case.
        if (owner := owners.setdefault(place.name.casefold(), name)) != name:
            problem = f"'{owner}' and '{name}' would share the folder {place.name}"
            yield Fault(problem, "Add an initial or a number near the start of one name.")


def _record(name: str, seed: int) -> dict[str, Any]:
    return {"format": FORMAT, "student": name, "seed": seed}


def _occupied(places: Mapping[str, Path], seeds: Mapping[str, int]) -> Iterator[Fault]:
    for name, place in places.items():
        if not os.path.lexists(place) or (place.is_dir() and not any(place.iterdir())):
            continue
        problem = "This exists already, and is not a copy of the course"
        with suppress(OSError, ValueError, LookupError, TypeError):
            earlier = json.loads((place / _RECORD).read_bytes())
            if earlier == _record(name, seeds[name]):
                continue
            problem = (
                f"This is the copy for '{earlier['student']}' with seed {earlier['seed']}, "
                f"not for '{name}' with seed {seeds[name]}"
            )
        yield Fault(problem, "Move it, or choose another folder. Nothing was written.", str(place))


def _read_course(source: Path) -> tuple[dict[str, Notebook], str]:
    """The lessons by file name and the syllabus, as every student gets them."""
    paths = sorted(source.glob("[0-9]*.ipynb"))
    if not paths:
        remedy = "Name a folder of notebooks such as 01_lifetimes.ipynb."
        raise InputError(Fault("There are no lessons here", remedy, str(source)))
    copied = {_SYLLABUS, *(path.name for path in paths)}
    syllabus = read_text(source / _SYLLABUS) if (source / _SYLLABUS).exists() else ""
    return {path.name: _blank(path, copied) for path in paths}, _relinked(syllabus, copied)


def _blank(path: Path, copied: Collection[str]) -> Notebook:
    """A lesson without its outputs, which hold the numbers of another seed."""
    text = read_text(path)
    try:
        notebook = json.loads(text)
        notebook["metadata"].pop("widgets", None)
        for cell in notebook["cells"]:
            cell["source"] = "".join(cell["source"])
            if cell["cell_type"] == "code":
                cell.update(outputs=[], execution_count=None)
            else:
                cell["source"] = _relinked(cell["source"], copied)
        seed_lines = sum(len(_SEED.findall(cell["source"])) for cell in _parameter_cells(notebook))
    except (ValueError, LookupError, TypeError, AttributeError):
        remedy = "Save it again from JupyterLab."
        raise InputError(Fault("This is not a notebook", remedy, str(path))) from None
    if seed_lines != 1:
        remedy = "Put the line `seed: int = 1`, once, in a cell tagged `parameters`."
        raise InputError(Fault("This lesson has no seed to set", remedy, str(path)))
    return notebook


def _parameter_cells(notebook: Notebook) -> list[dict[str, Any]]:
    return [cell for cell in notebook["cells"] if "parameters" in cell["metadata"].get("tags", ())]


def _relinked(markdown: str, copied: Collection[str]) -> str:
    """Markdown in which a link to a file that is not handed out says where that file is."""

    def replaced(link: re.Match[str]) -> str:
        if link[2].removeprefix("./") in copied:
            return link[0]
        if link[2].startswith("../"):
            return f"{link[1]} (`{link[2].removeprefix('../')}` among the workbench's notebooks)"
        return link[1]

    return _LINK.sub(replaced, markdown)


def _seeded(notebook: Notebook, seed: int) -> Notebook:
    copy = deepcopy(notebook)
    for cell in _parameter_cells(copy):
        cell["source"] = _SEED.sub(rf"\g<1>{seed}", cell["source"])
    return copy


def _as_json(content: Mapping[str, Any]) -> str:
    return json.dumps(content, indent=1, ensure_ascii=False) + "\n"
