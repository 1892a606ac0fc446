"""Which column of a user's table plays which role, and what the event column's words mean."""

import re
import warnings
from collections.abc import Iterable, Mapping, Sequence

from workbench.core.errors import Fault, InputError, WorkbenchWarning, nearest, raise_faults
from workbench.core.tables import Table
from workbench.core.tables.cells import as_flag
from workbench.core.tables.names import keyword_key

_SURVIVAL_HEADERS = "censored is_censored right_censored suspended suspension survived"
# Programs disagree on whether a 1 under these headers is a failure or a suspension.
_DOUBTFUL_HEADERS = "censor cens censoring censor_code"
# A header with one of these in it may mark the survivors too, or state its own coding.
_DOUBTFUL_WORDS = re.compile(
    r"cens|susp|surviv|alive|work|running|operating|in.?service|(?<![a-z])(ok|no[nt]?)(?![a-z])"
    r"|unfailed|notfailed|=",
    re.IGNORECASE,
)
_YES_OR_NO = re.compile(r"yes\W+(or\W+)?no|1\s*=\s*yes|0\s*=\s*no", re.IGNORECASE)
_STATES_USUAL_CODING = re.compile(r"1\s*[=:]\s*(fail|event|dead)", re.IGNORECASE)
_TIME_HEADERS = (
    "time age life lifetime ttf time_to_failure failure_time duration hours operating_hours "
    "running_hours days months years cycles km miles left lower last_working"
)
_EVENT_HEADERS = "event failed failure fail status state outcome f/s"
USUAL_HEADERS = {
    "time": _TIME_HEADERS.split(),
    "event": f"{_EVENT_HEADERS} {_SURVIVAL_HEADERS} {_DOUBTFUL_HEADERS}".split(),
    "count": ["count", "counts", "quantity", "qty"],
    "interval_end": ["interval_end", "right", "upper", "found_failed"],
    "entry": ["entry", "entry_age", "entry_time", "entry_hours", "age_at_entry"],
}
# These often play the role, but as often mean something else.
_POSSIBLE_HEADERS = {
    "count": r"n|num|number|units|freq|frequency|weights?|(number|num|no|n)(of|in)[a-z]+"
    r"|n(um)?(units|items|failures|failed)|(units?|items?|failures?)counts?|countof[a-z]+",
    "entry": r"start(age|time|hours)?|[a-z]*trunc[a-z]*|ageatstart|entry[a-z]+",
    "interval_end": r"end(age|time|hours)?|time2|timeend|upper[a-z]+|(age|time)to",
}
_UNITS = re.compile(r"second|minute|hour|day|week|month|year|cycle|demand|mile", re.IGNORECASE)
_FAILED = "f fail failed failure dead died broken event"
_SUSPENDED = (
    "s c suspended suspension censored rightcensored survived survivor running working alive ok "
    "operating inservice unfailed notfailed"
)
_WORDS = dict.fromkeys(_FAILED.split(), True) | dict.fromkeys(_SUSPENDED.split(), False)


def _key(header: str) -> str:
    """A header's key without a unit in brackets, so that "Time (h)" is a time."""
    return keyword_key(re.sub(r"\s*[(\[].*", "", header) or header)


def _is_one_of(header: str, names: Iterable[str]) -> bool:
    return _key(header) in map(keyword_key, names)


def unit_of(header: str) -> str:
    """The unit that the header of the ages shows, or nothing."""
    if bracketed := re.search(r"[(\[](.+)[)\]]", header):
        return bracketed[1]
    if word := _UNITS.search(header):
        return f"{word[0].lower()}s"
    return "km" if _key(header) == "km" else ""


def warn_of_unread(table: Table, unused: Sequence[str], open_roles: Sequence[str]) -> None:
    """Warn of a column that was not read, but whose header suggests a role that nothing plays."""
    for role in open_roles:
        for header in unused:
            if role in _POSSIBLE_HEADERS and re.fullmatch(_POSSIBLE_HEADERS[role], _key(header)):
                warnings.warn(
                    f"{table.file}: the column '{header}' was not read. If it is the {role} "
                    f"column, give {role}='{header}'; if not, give {role}='none'.",
                    WorkbenchWarning,
                    stacklevel=3,
                )


def named_header(table: Table, role: str, name: str) -> str:
    """The header that the user's name for a column means."""
    headers = sorted(table.given)
    for same in (str, keyword_key, _key):
        if len(matches := [header for header in headers if same(header) == same(name)]) == 1:
            return matches[0]
    problem = f"There is no column '{name}' for {role}"
    raise InputError(Fault(problem, nearest(name, headers), table.file))


def assign_roles(
    table: Table, names: Mapping[str, str | None], covariates: Sequence[str]
) -> dict[str, str]:
    """The header for each role: the one named, else the only one with a usual name."""
    roles = {
        role: named_header(table, role, name)
        for role, name in names.items()
        if name and name.casefold() != "none"
    }
    taken = [*roles.values(), *covariates]
    if doubled := [header for header in taken if taken.count(header) > 1]:
        raise InputError(f"The column '{doubled[0]}' is named twice. Give each role its own.")
    free = sorted(table.given.difference(taken))
    for role in (role for role, name in names.items() if not name):
        matches = [header for header in free if _is_one_of(header, USUAL_HEADERS[role])]
        if len(matches) > 1:
            problem = f"The {role} column could be {' or '.join(map(repr, matches))}"
            raise InputError(Fault(problem, f"Name it with {role}=...", table.file))
        if matches:
            roles[role] = matches[0]
    unused = [header for header in free if header not in roles.values()]
    if "time" not in roles:
        remedy = f"Name it with time=... The header has: {', '.join(sorted(table.given))}."
        raise InputError(Fault("It is not clear which column holds the ages", remedy, table.file))
    if unused and not (names["event"] or "event" in roles or "interval_end" in roles):
        problem = f"It is not clear whether {', '.join(map(repr, unused))} says which units failed"
        remedy = "Name that column with event=..., or give event='none' if every unit failed."
        raise InputError(Fault(problem, remedy, table.file))
    return roles


def _value_key(text: str) -> str:
    return keyword_key(re.sub(r"[.,]0+$", "", text))


def _is_doubtful(header: str) -> bool:
    """Whether a 1 or a yes under this header might mean either a failure or a suspension."""
    words = _YES_OR_NO.sub("", header)
    if _is_one_of(header, _SURVIVAL_HEADERS.split()):
        return bool(re.search(r"=|fail", words, re.IGNORECASE))
    return bool(_DOUBTFUL_WORDS.search(words))


def read_events(table: Table, header: str, failure: Sequence[str]) -> dict[str, bool]:
    """Whether each text of the event column is a failure. A text with no meaning is left out."""
    texts = sorted({text for text in table.values[header] if text is not None})
    if failure:
        keys = {_value_key(text) for text in texts}
        raise_faults(
            table.fault(None, header, f"No row says '{word}'", nearest(word, texts))
            for word in failure
            if _value_key(word) not in keys
        )
        return {text: _value_key(text) in map(_value_key, failure) for text in texts}
    words = {text: _WORDS[key] for text in texts if (key := _value_key(text)) in _WORDS}
    others = (text for text in texts if text not in words)
    flags = {text: flag for text in others if (flag := as_flag(text)) is not None}
    keys = {_value_key(text) for text in texts}

    means_survival = _is_one_of(header, _SURVIVAL_HEADERS.split())
    # Beside T or yes, an F may stand for "false" and an S for "sí".
    mixed = keys & {"f", "s"} and any(not _value_key(text).isdigit() for text in flags)
    if _STATES_USUAL_CODING.search(header) and all(key.isdigit() for key in keys):
        return flags
    if mixed or (flags and _is_doubtful(header)):
        problem = f"It is not clear which of {', '.join(texts[:6])} marks a failure"
        raise InputError(table.fault(None, header, problem, "Say which with failure=..."))
    return words | {text: flag != means_survival for text, flag in flags.items()}
