"""A notebook's parameters, and checking values before a run, which papermill does not do.

A declaration is one line of the cell tagged `parameters`, with an optional rule at its end:

    years: float = 1.0  # Mission time in years [above 0]
"""

import ast
import io
import re
import tokenize
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from workbench.core import settings
from workbench.core.checks import broken_bound, range_in_words
from workbench.core.errors import Fault, InputError, nearest
from workbench.core.files.disk import as_path, missing
from workbench.core.tables.cells import as_flag, number_readings
from workbench.core.tables.names import keyword_key

_KINDS = {
    "float": "a number",
    "int": "a whole number",
    "number": "a number",
    "bool": "true or false",
    "str": "text",
}
_NUMBER = r"[-+]?\d[\d.]*(?:e[-+]?\d+)?"
_NOTHING = ("", "none", "null", "~")


@dataclass(frozen=True)
class Given:
    """A value as the user wrote it, and where: on the command line, or at a file's line."""

    value: Any
    file: str | None = None
    line: int | None = None


@dataclass(frozen=True)
class Parameter:
    """A declared parameter. Its `kind` is a type's name, "number" for either, or "" if open."""

    name: str
    kind: str
    default: Any
    help: str = ""
    bounds: Mapping[str, float] = field(default_factory=dict)
    choices: Sequence[str] = ()
    is_path: bool = False

    @property
    def allowed(self) -> str:
        """What it takes, in words."""
        if self.choices:
            return " or ".join(self.choices)
        kind = "a path" if self.is_path else _KINDS.get(self.kind, "any value")
        return f"{kind} {range_in_words(**self.bounds)}".strip()

    def checked(self, given: Given) -> Any:
        """The value in the parameter's type, or an InputError."""
        text = str(given.value).strip()
        if self.default is None and text.lower() in _NOTHING:
            return None
        if not self.kind:
            return _untyped(given.value)
        if isinstance(given.value, list | dict):
            raise self._refusal(text, "Give one value.")
        if self.kind in ("float", "int", "number"):
            return self._number(text, in_file=given.file is not None)
        if self.kind == "bool":
            if (flag := as_flag(text)) is None:
                raise self._refusal(text)
            return flag
        if self.choices:
            matches = [word for word in self.choices if keyword_key(word) == keyword_key(text)]
            if not matches:
                raise self._refusal(text, nearest(text, self.choices))
            return matches[0]
        return _existing(text) if self.is_path else text

    def _number(self, text: str, in_file: bool) -> float:
        readings = number_readings(re.sub(r"(?<=\d)_(?=\d)", "", text))
        # Nobody writes the count 100 as 100.000.
        is_count = self.kind == "int" and len(set(readings.values())) > 1
        decimal = settings.current().decimal if "," in text or is_count else "point"
        if decimal is None and in_file and len(readings) == 1:
            [decimal] = readings
        if readings and decimal is None:
            meanings = " or ".join(f"{value:.12g}" for value in readings.values())
            raise InputError(
                f"{self.name} is '{text}', and that is ambiguous. "
                f"Write {meanings}, or say which mark is the decimal one with --decimal."
            )
        value = readings.get(decimal or "")
        if value is None or broken_bound(value, **self.bounds):
            raise self._refusal(text)
        if self.kind == "int" and not value.is_integer():
            raise self._refusal(text)
        if self.kind != "float" and value.is_integer():
            return int(text) if text.isascii() and text.isdigit() else int(value)
        return value

    def _refusal(self, text: str, remedy: str = "") -> InputError:
        return InputError(
            f"{self.name} must be {self.allowed}, not '{text[:80]}'. {remedy}".strip()
        )


def _untyped(value: Any) -> Any:
    """For a parameter with no declared type: a Python literal if it is one, else the text."""
    if isinstance(value, str):
        with suppress(ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            return ast.literal_eval(value)
    return value


def _existing(text: str) -> str:
    path = as_path(text)
    try:
        if not path.exists():
            raise missing(path)
    except OSError as error:
        raise InputError(f"'{text[:80]}' cannot be a path: {error.strerror}.") from None
    return text


def declared_parameters(code: str, file: str) -> dict[str, Parameter]:
    """The parameters that a cell's code assigns."""
    lines = ["" if line.startswith(("%", "!")) else line for line in code.splitlines()]
    try:
        statements = ast.parse("\n".join(lines)).body
    except SyntaxError as error:
        problem = f"Its parameters cell is not valid Python: {error.msg}"
        raise InputError(Fault(problem, "Mend that cell.", file, line=error.lineno)) from None
    tokens = tokenize.generate_tokens(io.StringIO("\n".join(lines)).readline)
    comments = {
        token.start[0]: token.string[1:].strip()
        for token in tokens
        if token.type == tokenize.COMMENT
    }
    parameters = {}
    for statement in statements:
        kind: str | None
        match statement:
            case ast.AnnAssign(
                target=ast.Name(id=name), annotation=hint, value=ast.expr() as value
            ):
                kind = ast.unparse(hint).removesuffix(" | None")
            case ast.Assign(targets=[ast.Name(id=name)], value=value):
                kind = None
            case _:
                continue
        # A formatter may wrap a long declaration, and move its comment inside the brackets.
        span = range(statement.lineno, (statement.end_lineno or 0) + 1)
        comment = " ".join(comments[line] for line in span if line in comments)
        parameters[name] = _declared(name, kind, value, comment)
    return parameters


def _declared(name: str, kind: str | None, value: ast.expr, comment: str) -> Parameter:
    try:
        default = ast.literal_eval(value)
    except (ValueError, TypeError):
        default, kind = ast.unparse(value), kind or ""
    if kind is None:
        # `hours = 10` without a type does not mean that 7.5 is wrong.
        kind = "number" if type(default) is int else type(default).__name__
    ruled = re.fullmatch(r"(.*?)\s*\[([^\[\]]*)\]", comment)
    rule = _rule(ruled[2]) if ruled else {}
    if rule.get("is_path") or ("choices" in rule and kind not in _KINDS):
        kind = "str"
    help_text = ruled[1] if ruled and rule else comment
    return Parameter(name, kind if kind in _KINDS else "", default, help_text, **rule)


def _rule(text: str) -> dict[str, Any]:
    if text == "path":
        return {"is_path": True}
    if span := re.fullmatch(rf"({_NUMBER}) to ({_NUMBER})", text):
        return {"bounds": {"at_least": float(span[1]), "at_most": float(span[2])}}
    if found := re.findall(rf"(above|at least|at most|below) ({_NUMBER})", text):
        return {"bounds": {word.replace(" ", "_"): float(bound) for word, bound in found}}
    return {"choices": tuple(re.split(r",? or |, ", text))} if " or " in text else {}


def spelling(name: str) -> str:
    """What two spellings of a parameter's name share."""
    return re.sub(r"[\s-]+", "_", name.strip().casefold())


def checked_values(
    parameters: Mapping[str, Parameter], given: Mapping[str, Given], faults: list[Fault]
) -> dict[str, Any]:
    """Those of the given values that are for these parameters, checked."""
    spellings = {spelling(name): parameter for name, parameter in parameters.items()}
    values = {}
    for name, entry in given.items():
        if parameter := parameters.get(name) or spellings.get(spelling(name)):
            try:
                values[parameter.name] = parameter.checked(entry)
            except InputError as error:
                about = f"{parameter.name}: " if parameter.is_path else ""
                faults.append(Fault(f"{about}{error}", file=entry.file, line=entry.line))
    return values


def unknown_names(known: Sequence[str], given: Mapping[str, Given]) -> list[Fault]:
    """A fault for each given name that is none of the known ones."""
    spellings = set(map(spelling, known))
    return [
        Fault(f"There is no parameter '{name}'", nearest(name, known), entry.file, line=entry.line)
        for name, entry in given.items()
        if spelling(name) not in spellings
    ]
