"""What a proof returns: its verdict, what the solver checked, and what is taken on trust."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd

from workbench.core.errors import InputError
from workbench.core.expressions import Expression
from workbench.core.files import write_text
from workbench.core.results import Result
from workbench.reliability.proofs.algebra import evaluate
from workbench.reliability.proofs.solver import HOLDS, Obligation

Status = Literal["proved", "refuted", "unknown"]

INDEPENDENCE = "Each component either works or has failed, independently of the others."
SOLVER = "The Z3 solver. The exported SMT-LIB lets another solver take its place."
_FORMAT = 1


@dataclass(frozen=True)
class Counterexample:
    """Values of the names at which a formula and the true reliability differ."""

    values: Mapping[str, float]
    formula: float
    reliability: float

    def __str__(self) -> str:
        distinct = set(self.values.values())
        listed = [f"{name} = {value!r}".removesuffix(".0") for name, value in self.values.items()]
        place = ", ".join(listed[:8]) + (", …" if len(listed) > 8 else "") or "any time"
        if len(listed) > 8 and len(distinct) == 1:
            place = f"a value of {distinct.pop():g} for every name"
        formula, truth = f"{self.formula:.12g}", f"{self.reliability:.12g}"
        close = " They differ in later digits." if formula == truth else ""
        return f"At {place} the formula gives {formula}, but the reliability is {truth}.{close}"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Certificate(Result):
    """A statement that is "proved", "refuted" or "unknown". It is true only if proved.

    Proved means SMT-checked: the solver found that every obligation in `table` holds, given the
    `assumptions` and the steps in `trusted`. `equations` are the statement in LaTeX, and `legend`
    says what its symbols stand for. A refuted formula has a `counterexample`.
    """

    topic = "proofs"

    status: Status
    equations: tuple[str, ...]
    trusted: tuple[str, ...]
    legend: Mapping[str, str] = field(default_factory=dict)
    counterexample: Counterexample | None = None
    _obligations: tuple[Obligation, ...]

    @property
    def proved(self) -> bool:
        """Whether the status is "proved"."""
        return self.status == "proved"

    def __bool__(self) -> bool:
        return self.proved

    @property
    def latex(self) -> str:
        """The equations as one LaTeX display."""
        return r"\begin{gathered}" + r" \\ ".join(self.equations) + r"\end{gathered}"

    def _repr_latex_(self) -> str:
        return f"$${self.latex}$$"

    def smtlib(self) -> str:
        """The obligations as SMT-LIB 2. A solver confirms the proof by answering only unsat."""
        notes = [f"Certificate, format {_FORMAT}: {self.title}", f"Status: {self.status}"]
        notes += [str(self.counterexample)] if self.counterexample else []
        notes += [f"Warning: {text}" for text in self.warnings]
        notes += [f"Assumed: {text}" for text in self.assumptions]
        notes += [f"Trusted: {text}" for text in self.trusted]
        problems = [
            f"\n{_comment(one.claim)}\n(set-logic ALL)\n{one.script}\n(check-sat)\n(reset)"
            for one in self._obligations
        ]
        return "\n".join([*map(_comment, notes), *problems, ""])

    def __repr__(self) -> str:
        held = int((self.table.verdict == HOLDS).sum())
        lines = [f"{self.title}: {self.status} ({held} of {len(self.table)} obligations hold)"]
        lines += [*self.equations, *([str(self.counterexample)] if self.counterexample else [])]
        return "\n".join([*lines, *(f"Warning: {warning}" for warning in self.warnings)])


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ClosedForm(Certificate):
    """A diagram's reliability as a formula, with its certificate.

    `formula` may use the names in `steps`, each of which may use earlier ones. `symbols` gives the
    name in the formula of each component's reliability.
    """

    formula: Expression
    steps: Mapping[str, Expression]
    symbols: Mapping[str, str]

    def evaluate(self, reliabilities: Mapping[str, float]) -> float:
        """The formula's value, from the reliability that each symbol stands for.

        This is plain floating point: take small unreliabilities from `unreliability` instead.
        """
        for name, value in reliabilities.items():
            if not np.all((np.asarray(value) >= 0) & (np.asarray(value) <= 1)):
                raise InputError(f"The reliability '{name}' must lie between 0 and 1, not {value}.")
        return evaluate(self.steps, self.formula, reliabilities)


def _comment(text: str) -> str:
    # A line break in a user's name would otherwise end the comment and start a command.
    return "; " + " ".join(text.split())


def verdict_table(obligations: Sequence[Obligation], verdicts: Sequence[str]) -> pd.DataFrame:
    """Each obligation's claim beside the solver's verdict."""
    return pd.DataFrame({"obligation": [one.claim for one in obligations], "verdict": verdicts})


def status_of(verdicts: Sequence[str]) -> Status:
    """Proved only if there is something to check and all of it holds."""
    return "proved" if set(verdicts) == {HOLDS} else "unknown"


def doubts(status: Status) -> tuple[str, ...]:
    """The warning that goes with an unknown status."""
    text = "This is neither proved nor refuted. If the solver ran out of time, raise max_seconds."
    return (text,) * (status == "unknown")


def save(
    certificate: Certificate, path: str | os.PathLike[str], *, overwrite: bool = False
) -> None:
    """Write a certificate as SMT-LIB, to be rechecked by `z3 FILE` or `cvc5 FILE`."""
    if not isinstance(certificate, Certificate):
        raise InputError(f"Expected a certificate, not a {type(certificate).__name__}.")
    write_text(path, certificate.smtlib(), overwrite=overwrite)
