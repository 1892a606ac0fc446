"""Hand obligations to Z3, in a process of its own.

Z3 can overrun its own time limit by minutes while it multiplies out a polynomial. A separate
process can always be stopped, and sees nothing but the SMT-LIB text that a certificate exports.
"""

import json
import subprocess
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from workbench.core.checks import check_number
from workbench.core.errors import SolverError

HOLDS, FAILS, UNKNOWN = "holds", "fails", "unknown"
MAX_SECONDS = 30.0
_VERDICTS = {"unsat": HOLDS, "sat": FAILS}
_MAX_REMEMBERED = 512
# The timer ends the worker even if the process that started it has been killed.
_WORKER = """
import json, os, sys, threading
import z3
timer = threading.Timer(float(sys.argv[1]), os._exit, [0])
timer.daemon = True
timer.start()
z3.set_param("memory_max_size", 2048)
print("ready", flush=True)
for script in json.load(sys.stdin):
    try:
        solver = z3.Solver(ctx=z3.Context())
        solver.from_string(script)
        print(solver.check(), flush=True)
    except z3.Z3Exception:
        print("unknown", flush=True)
"""
_remembered: dict[str, str] = {}


@dataclass(frozen=True)
class Obligation:
    """A claim, and SMT-LIB that has no model exactly if the claim holds."""

    claim: str
    script: str


def obligation(claim: str, context: Iterable[str], conclusion: str) -> Obligation:
    """The obligation that the conclusion follows from the declarations and premises."""
    return Obligation(claim, "\n".join([*context, f"(assert (not {conclusion}))"]))


def discharge(obligations: Sequence[Obligation], max_seconds: float) -> list[str]:
    """A verdict for each obligation. Whatever is not settled in time is unknown."""
    max_seconds = check_number("max_seconds", max_seconds, above=0, at_most=1e6)
    known = dict(_remembered)
    if pending := list(dict.fromkeys(one.script for one in obligations if one.script not in known)):
        answers = zip(pending, _ask(pending, max_seconds), strict=False)
        settled = {script: _VERDICTS[answer] for script, answer in answers if answer in _VERDICTS}
        if len(_remembered) > _MAX_REMEMBERED:
            _remembered.clear()
        _remembered.update(settled)
        known.update(settled)
    return [known.get(one.script, UNKNOWN) for one in obligations]


def _ask(scripts: list[str], max_seconds: float) -> list[str]:
    try:
        done = subprocess.run(
            [sys.executable, "-P", "-c", _WORKER, str(max_seconds + 1)],
            input=json.dumps(scripts).encode(),
            capture_output=True,
            timeout=max_seconds,
        )
    except subprocess.TimeoutExpired as stopped:
        return (stopped.stdout or b"").decode().split()[1:]
    if not done.stdout.startswith(b"ready"):
        cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise SolverError(f"Z3 could not be started ({cause}). Reinstall the package z3-solver.")
    return done.stdout.decode().split()[1:]
