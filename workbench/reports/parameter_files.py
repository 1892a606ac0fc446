"""Parameter files: YAML or JSON with one `name: value` a parameter, or a run's results.json."""

import json
import re
from pathlib import Path

import yaml

from workbench.core import settings
from workbench.core.errors import Fault, InputError, LimitError
from workbench.core.files import read_text
from workbench.core.tables.names import tidy
from workbench.reports.folders import RESULTS_FORMAT, is_record
from workbench.reports.parameters import Given, spelling

_FORM = "Write one 'name: value' a line, with a space after the colon."


def read_parameters(path: Path) -> dict[str, Given]:
    """The file's values as typed. YAML's own typing would make 1e-3 text and 010 eight."""
    file = str(path)
    text = re.sub(r"[\t\xa0]", " ", read_text(path))
    if (earlier := _of_earlier_run(text, file)) is not None:
        return earlier
    try:
        _check_shape(text, file)
        root = yaml.compose(text, Loader=yaml.SafeLoader)
        if root is None:
            return {}
        if not isinstance(root, yaml.MappingNode):
            raise InputError(Fault("This is not a list of parameters", _FORM, file))
        return _entries(root, file)
    except InputError:
        raise
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        problem = f"This is not valid YAML: {getattr(error, 'problem', None) or error}"
        raise InputError(Fault(problem, _FORM, file, line=mark and mark.line + 1)) from None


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
        depth += isinstance(event, yaml.CollectionStartEvent)
        depth -= isinstance(event, yaml.CollectionEndEvent)
        if depth > limit:
            raise LimitError(f"{file} is nested more than {limit} deep. Raise --max-depth.")


def _entries(root: "yaml.MappingNode", file: str) -> dict[str, Given]:
    entries: dict[str, Given] = {}
    for key, node in root.value:
        line = key.start_mark.line + 1
        if not isinstance(key, yaml.ScalarNode):
            raise InputError(Fault("This is not a parameter's name", _FORM, file, line=line))
        if spelling(name := tidy(key.value)) in map(spelling, entries):
            raise InputError(Fault(f"'{name}' is given twice", "Keep one.", file, line=line))
        if isinstance(node, yaml.ScalarNode):
            value = tidy(node.value)
            value = value[1:-1] if re.fullmatch("“.*”|‘.*’", value) else value
        else:
            value = yaml.safe_load(yaml.serialize(node))
        entries[name] = Given(value, file, line)
    return entries
