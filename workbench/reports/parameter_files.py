"""Parameter files: YAML or JSON with one `name: value` a parameter, or a run's results.json."""

import json
import re
from pathlib import Path
from typing import Any

import yaml

from workbench.core import settings
from workbench.core.errors import Fault, InputError, LimitError, WorkbenchError
from workbench.core.files import read_text
from workbench.core.files.disk import check_count
from workbench.core.tables.names import tidy
from workbench.reports.folders import RESULTS_FORMAT, is_record
from workbench.reports.parameters import Given, spelling

_FORM = "Write one 'name: value' a line, with a space after the colon."
_QUOTE = "Put the value in single quotes, and double any that it holds."
# In a condition #p counts a place's tokens, but to YAML it starts a comment.
_UNFINISHED = re.compile(r"(^|[-+*/<>=&|(]|\b(and|or|not))$", re.IGNORECASE)


def read_parameters(path: Path) -> dict[str, Given]:
    """The file's values as typed. YAML's own typing would make 1e-3 text and 010 eight."""
    file = str(path)
    text = re.sub(r"[\t\xa0]", " ", read_text(path))
    if (earlier := _of_earlier_run(text, file)) is not None:
        return earlier
    check_count(file, len(text), "characters of YAML")
    try:
        _check_shape(text, file)
        root = yaml.compose(text, Loader=yaml.SafeLoader)
        if root is None:
            return {}
        if not isinstance(root, yaml.MappingNode):
            raise InputError(Fault("This is not a list of parameters", _FORM, file))
        return _entries(root, file)
    except WorkbenchError:
        raise
    except Exception as error:  # A tag such as !!bool fails in its own way on a wrong value.
        mark = getattr(error, "problem_mark", None)
        problem = f"This is not valid YAML: {getattr(error, 'problem', None) or error}"
        line = "".join(text.splitlines()[mark.line : mark.line + 1]) if mark else ""
        remedy = _QUOTE if re.search(r""":\s+["'!&*%@`]""", line) else _FORM
        raise InputError(Fault(problem, remedy, file, line=mark and mark.line + 1)) from None


def _of_earlier_run(text: str, file: str) -> dict[str, Given] | None:
    """The parameters that a results.json records. None if the text is no such record."""
    try:
        record = json.loads(text)
    except (ValueError, RecursionError):
        return None
    if not is_record(record):
        return None
    if record["format"] != RESULTS_FORMAT or not isinstance(record["parameters"], dict):
        problem = f"This is not a results.json of format {RESULTS_FORMAT}"
        raise InputError(Fault(problem, "Use the version of the workbench that wrote it.", file))
    return {
        name: Given(value, file)
        for name, value in record["parameters"].items()
        if value is not None
    }


def _check_shape(text: str, file: str) -> None:
    depth, limit = 0, settings.current().max_depth
    for event in yaml.parse(text, Loader=yaml.SafeLoader):
        if isinstance(event, yaml.AliasEvent):
            line = event.start_mark.line + 1
            raise InputError(Fault("Aliases are not expanded", "Write it out.", file, line=line))
        if isinstance(event, yaml.ScalarEvent) and (problem := _misreading(event, text)):
            raise InputError(Fault(problem, _QUOTE, file, line=event.start_mark.line + 1))
        depth += isinstance(event, yaml.CollectionStartEvent)
        depth -= isinstance(event, yaml.CollectionEndEvent)
        if depth > limit:
            raise LimitError(f"{file} is nested more than {limit} deep. Raise --max-depth.")


def _misreading(event: Any, text: str) -> str | None:
    """How YAML's own signs would change a condition or a path without a word."""
    start, end = event.start_mark.index, event.end_mark.index
    if event.tag and not event.tag.startswith("tag:yaml.org"):
        return "YAML would drop the ! that starts this value"
    is_cut = re.match(r" +#[^\s#]", text[end : end + 200]) and _UNFINISHED.search(event.value)
    if is_cut and not event.style:
        return "YAML would take the # in this value for the start of a comment"
    if event.style == '"' and re.match(r'"([A-Za-z]:|\.*|[\w -]+)\\[abefnrtv0]', text[start:end]):
        return "In double quotes, YAML would not keep the backslashes of this path"
    return None


def _entries(root: "yaml.MappingNode", file: str) -> dict[str, Given]:
    entries: dict[str, Given] = {}
    seen: set[str] = set()
    for key, node in root.value:
        line = key.start_mark.line + 1
        if not isinstance(key, yaml.ScalarNode):
            raise InputError(Fault("This is not a parameter's name", _FORM, file, line=line))
        if spelling(name := tidy(key.value)) in seen:
            raise InputError(Fault(f"'{name}' is given twice", "Keep one.", file, line=line))
        seen.add(spelling(name))
        if isinstance(node, yaml.ScalarNode):
            value = tidy(node.value)
            value = value[1:-1] if re.fullmatch("“.*”|‘.*’", value) else value
        else:
            value = yaml.safe_load(yaml.serialize(node))
        entries[name] = Given(value, file, line)
    return entries
