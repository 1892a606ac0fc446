"""The terminal study at a multiple of its size."""

import numpy as np
import pandas as pd

from workbench.reliability import proofs, terminal


def workload(factor):
    """Segments, each with its own rate: 2,870 a factor, read, assessed, ranked and proved."""
    sizes = {"S1": (2, 178), "S2": (2, 717), "S3": (3, 360)}
    rows = [
        (subsystem, line)
        for subsystem, (lines, length) in sizes.items()
        for line in range(lines)
        for _ in range(length * factor)
    ]
    segments = pd.DataFrame(rows, columns=["subsystem", "line"])
    segments["rate_per_year"] = np.random.default_rng(0).uniform(1e-4, 1e-2, len(rows))

    def run():
        plant = terminal.load(segments)
        formula = proofs.closed_form(terminal.diagram(plant, "z4"))
        if not formula.proved:
            raise AssertionError(formula)
        return terminal.assess(plant, 1), terminal.rank_segments(plant, "z4", 1)

    return run
