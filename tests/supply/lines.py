"""Small lines for the tests: one that can be worked by hand, and random ones."""

import warnings

import numpy as np
import pandas as pd

from workbench import WorkbenchWarning, supply

AREA_1000 = 1e3 * (4 / np.pi) ** 0.5  # The diameter in mm of a pipe that holds 1,000 m3 a km.


def frame(columns, *rows):
    return pd.DataFrame(rows, columns=columns.split())


def settings(**values):
    return frame("setting value", *((name, str(value)) for name, value in values.items()))


def one_segment(**changes):
    """1,000 m3 of diesel in the line, then petrol; 100 m3/h, or 50 with pump A down."""
    return {
        "settings": settings(intervals=4, interval_hours=5),
        "stations": frame(
            "name elevation_m max_flow_m3_h min_flow_m3_h min_inlet_mpa max_outlet_mpa",
            ("Source", 0, 100, 0, 0.3, 8),
            ("End", 0, 100, 0, 0.2, None),
        ),
        "segments": frame(
            "name from to length_km diameter_mm design_flow_m3_h",
            ("Main", "Source", "End", 1, AREA_1000, 100),
        ),
        "products": frame(
            "name density_kg_m3 viscosity_mm2_s", ("Diesel", 840, 5), ("Petrol", 740, 0.7)
        ),
        "pumps": frame(
            "name station head_m mtbf_hours mttr_hours",
            ("A", "Source", 100, 50, 20),
            ("B", "Source", 60, 100, 10),
        ),
        "line_fill": frame("order name product volume_m3", (1, "Old", "Diesel", None)),
        "batches": frame("order name product volume_m3", (1, "New", "Petrol", 2000)),
        "demands": frame(
            "station product volume_m3", ("End", "Diesel", 1000), ("End", "Petrol", 1000)
        ),
        "flow_limits": frame(
            "failed_pumps set segment limit_m3_h",
            ("none", 1, "Main", 100),
            ("A", 1, "Main", 50),
            ("B", 1, "Main", 80),
            ("A + B", 1, "Main", 0),
        ),
    } | changes


def random_line(seed):
    """A random pipeline, and the pumps that are down in each of its intervals.

    Half of the lines have round volumes, so that events coincide and limits are met exactly.
    """
    random = np.random.default_rng(seed)
    grain = random.choice([1, 100])

    def volumes(low, high, count):
        return (grain * np.ceil(random.uniform(low, high, count) / grain)).tolist()

    count, intervals = random.integers(1, 4), random.integers(4, 9)
    names, oils = [f"N{i}" for i in range(count + 1)], ["X", "Y", "Z"]
    held = volumes(100, 500, count)
    fill = [None, *volumes(30, sum(held) / 2 - 1, int(sum(held) > 200 and random.random() < 0.5))]
    sizes = volumes(150, 700, random.integers(1, 4))
    train = [oils[index] for index in np.cumsum(random.choice([0, 1, 1, 1, 2, 2], 6)) % 3]
    demands = np.zeros((count, 3))
    for oil, size in zip(train, [sum(held), *sizes], strict=False):
        demands[:, oils.index(oil)] += size * random.dirichlet(np.ones(count))
    demands *= random.choice([1, 1, random.uniform(0.5, 1.2)]) * min(sum(sizes) / demands.sum(), 1)
    demands[-1, oils.index(train[0])] += random.choice([0, held[-1]])
    limits = []
    for state, top in {"none": 400, "A": 300, "B": 220, "A + B": 150}.items():
        is_stopped = state == "A + B" and random.random() < 0.5
        for number in range(1, random.integers(2, 4)):
            row = sorted(volumes(100, top, count), reverse=True)
            limits += [(state, number, f"G{g}", q * (not is_stopped)) for g, q in enumerate(row)]
    tables = one_segment(
        settings=settings(
            intervals=intervals,
            interval_hours=1,
            track_last_interval=random.random() < 0.6,
            injection_may_stop=random.random() < 0.6,
        ),
        stations=frame(
            "name elevation_m max_flow_m3_h min_flow_m3_h min_inlet_mpa max_outlet_mpa",
            (names[0], 0, 400, random.choice([0, 20, 60]), 0.3, 8),
            *((n, 0, *volumes(100, 400, 1), random.choice([0, 40]), 0.2, 8) for n in names[1:]),
        ),
        segments=frame(
            "name from to length_km diameter_mm design_flow_m3_h min_flow_m3_h",
            *(
                (f"G{g}", *names[g : g + 2], v / 1e3, AREA_1000, 400, g and random.choice([0, 50]))
                for g, v in enumerate(held)
            ),
        ),
        products=frame("name density_kg_m3 viscosity_mm2_s", *((oil, 800, 2) for oil in oils)),
        pumps=one_segment()["pumps"].assign(station=names[0], mtbf_hours=15, mttr_hours=3),
        line_fill=frame(
            "order name product volume_m3", *((k, f"L{k}", train[k], v) for k, v in enumerate(fill))
        ),
        batches=frame(
            "order name product volume_m3",
            *((k, f"B{k}", train[k + len(fill)], v) for k, v in enumerate(sizes)),
        ),
        demands=frame(
            "station product volume_m3",
            *((names[i + 1], oils[o], demands[i, o]) for i, o in np.ndindex(demands.shape)),
        ),
        flow_limits=frame("failed_pumps set segment limit_m3_h", *limits),
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", WorkbenchWarning)
        pipeline = supply.load(tables)
    failed = [tuple(p for p in "AB" if random.random() < 0.25) for _ in range(intervals)]
    return pipeline, failed


def as_outages(failed):
    return {p: [k for k, down in enumerate(failed, 1) if p in down] for p in "AB"}
