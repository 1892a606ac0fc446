"""Equations 8 to 11 as the paper writes them, checked against the diagrams of its terminal."""

from dataclasses import replace

from workbench.core.expressions import quote
from workbench.core.locations import data_path
from workbench.reliability.proofs import Certificate, check
from workbench.reliability.proofs.solver import MAX_SECONDS
from workbench.reliability.terminal.loader import load
from workbench.reliability.terminal.model import Segment, Terminal, diagram


def _rate(segment: Segment) -> str:
    return quote(f"rate of {segment.name}")


def _survival(segment: Segment) -> str:
    return f"exp(-{_rate(segment)} * t)"


def _equation_8(plant: Terminal, last_coefficient: int) -> tuple[str, dict[str, str]]:
    """Two of three like lines: segments at one position share a rate."""
    lines = list(plant.subsystems["S3"].values())
    total = f"({' + '.join(map(_rate, lines[0]))})"
    formula = (
        f"3 * exp(-2 * {total} * t) * (1 - exp(-{total} * t))"
        f" + {f'{last_coefficient} * ' * (last_coefficient != 1)}exp(-3 * {total} * t)"
    )
    pairs = (pair for line in lines for pair in zip(line, lines[0], strict=True))
    return formula, {segment.name: _survival(model) for segment, model in pairs}


def _series_parallel(plant: Terminal, *subsystems: str) -> tuple[str, dict[str, str]]:
    """Equations 9 to 11, in which every segment has a rate of its own."""
    factors, each = [], dict[str, str]()
    for name in subsystems:
        positions = list(zip(*plant.subsystems[name].values(), strict=True))
        each |= {segment.name: _survival(segment) for abreast in positions for segment in abreast}
        lost = [" * ".join(f"(1 - {_survival(one)})" for one in abreast) for abreast in positions]
        factors.append(" * ".join(f"(1 - {all_lost})" for all_lost in lost))
    return " * ".join(f"({factor})" for factor in factors), each


def theorems(*, max_seconds: float = MAX_SECONDS) -> tuple[Certificate, ...]:
    """Theorems 7 to 10 for the paper's terminal, for all failure rates and times.

    The first certificate is for Theorem 7 as printed, whose last coefficient is a misprint; the
    second is for the corrected theorem. `max_seconds` is the solver's limit for each.
    """
    plant = load(data_path("terminal"))
    statements = [
        ("Theorem 7 as printed: z1, equation 8", "z1", _equation_8(plant, 3)),
        ("Theorem 7 corrected: z1", "z1", _equation_8(plant, 1)),
        ("Theorem 8: z2, equation 9", "z2", _series_parallel(plant, "S3")),
        ("Theorem 9: z3, equation 10", "z3", _series_parallel(plant, "S1", "S2")),
        ("Theorem 10: z4, equation 11", "z4", _series_parallel(plant, "S1", "S2", "S3")),
    ]
    certificates = []
    for title, state, (formula, each) in statements:
        # A proof takes only the diagram's structure, so any rate will do.
        system = diagram(plant, state, segment_rate=1.0)
        found = check(system, formula, each=each, max_seconds=max_seconds)
        certificates.append(replace(found, title=title))
    return tuple(certificates)
