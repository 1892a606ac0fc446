"""Build the terminal by line, with 2,870 distinct rates, and evaluate it at 1,000 times."""

from itertools import pairwise

import numpy as np

from tests.benchmarks.timing import median_seconds
from workbench.reliability import Exponential, component, parallel, reliability, series

SECTIONS = {"S1": (2, 178), "S2": (2, 717), "S3": (3, 360)}
TIMES = np.linspace(0.001, 1, 1000)


def segment_rates():
    """For each section, for each line, the rate of each segment by its name."""
    rng = np.random.default_rng(0)
    return [
        [
            {f"{name}-{line}-{place}": rng.uniform(0.003, 0.009) for place in range(length)}
            for line in range(lines)
        ]
        for name, (lines, length) in SECTIONS.items()
    ]


def ours(sections):
    system = series(
        parallel(
            series(component(name, Exponential(rate)) for name, rate in line.items())
            for line in lines
        )
        for lines in sections
    )
    return reliability(system, TIMES).value


def peer(sections):
    import surpyval
    from repyability import NonRepairableRBD

    edges, models, ends = [], {}, ["in"]
    for lines in sections:
        for line in lines:
            edges += [(end, next(iter(line))) for end in ends]
            edges += pairwise(line)
            models |= {
                name: surpyval.Exponential.from_params([rate]) for name, rate in line.items()
            }
        ends = [next(reversed(line)) for line in lines]
    edges += [(end, "out") for end in ends]
    return NonRepairableRBD(edges, models).sf(TIMES)


def measure():
    sections = segment_rates()
    np.testing.assert_allclose(ours(sections), peer(sections), rtol=1e-9)
    ours_s, _ = median_seconds(lambda: ours(sections))
    peer_s, _ = median_seconds(lambda: peer(sections))
    return {"ours_s": ours_s, "peer_s": peer_s}
