"""What each report promises in `results`, with the values of its default run.

nbval's kernels check these as the notebook publishes, which saves running every study twice.
The values come from programs independent of the workbench. `...` is any number.
"""

import math

STATES = ("z1", "z2", "z3", "z4")
METRICS = ("late_X1", "late_X2", "undetected_X1", "undetected_X2")


class Near:
    def __init__(self, value, within=0.0, share=1e-6):
        self.value, self.tolerance = value, max(within, share * abs(value))

    def __eq__(self, found):
        return abs(found - self.value) <= self.tolerance

    def __repr__(self):
        return f"{self.value} ± {self.tolerance:.2g}"


def plant(levels, oil, gas, water, method):
    return {"levels": levels, "oil": oil, "gas": gas, "water": water, "method": method}


def exact_plant(levels, *outputs):
    return plant([Near(level, 1e-6) for level in levels], *map(Near, outputs), "exact")


def simulated_plant(full, *outputs):
    near = [Near(output, share=2e-3) for output in outputs]
    return plant([Near(full, 1.5e-3), *[...] * 6], *near, "simulated")


def permit(late_1, late_2, undetected, warning):
    values = map(Near, (late_1, late_2, undetected, undetected))
    return dict(zip(METRICS, values, strict=True)) | {"warning": warning}


RELIABILITY = (0.0320769278086, 0.999914999338, 0.966386019044, 0.966303875592)
RESULTS = {
    "terminal_reliability": {
        "reliability": {z: Near(r, share=1e-11) for z, r in zip(STATES, RELIABILITY, strict=True)},
        "unreliability": {z: Near(1 - r) for z, r in zip(STATES, RELIABILITY, strict=True)},
        "proved": dict.fromkeys(STATES, True),
    },
    "offshore_production": {
        "A": exact_plant(
            (0.923705, 0.028289, 0.038798, 0.002444, 0.004780, 0.000316, 0.001668),
            *(23163.83, 2916487, 6696.573),
        ),
        "B": simulated_plant(0.7714, 22918, 2758e3, 6261),
        "C": exact_plant(
            (0.961249, 0.030641, 0.001606, 0.000154, 0.005171, 0.000356, 0.000824),
            *(23265.51, 2929577, 6978.598),
        ),
        "D": simulated_plant(0.8590, 23151, 2788e3, 6926),
    },
    "work_permit": {
        "none": permit(1.763662e-05, 7.246621e-05, 1.670864e-08, False),
        "A": permit(2.436908e-05, 7.246621e-05, 2.461847e-08, False),
        "B": permit(9.386481e-05, 7.246621e-05, 3.403146e-06, True),
        "C": permit(1.763662e-05, 1.862045e-04, 1.411527e-07, True),
    },
    "pipeline_supply": {
        "mean_ps": Near(0.999807, 3e-5),
        "p_shortfall": Near(0.0125, 1.2e-3),
        "nominal_ps": Near(1),
        "table11_ps": Near(0.9303, 5e-6),
        "max_gap": Near(0, 5.4e-6),
    },
    "seaport_routing": {"routes": list},
    "fault_tree": {"probability": ..., "cut_set_count": int},
    "life_data": {
        "weibull": {"shape": ..., "scale": ..., "log_likelihood": ..., "coefficients": dict}
    },
    "petri_net": {
        "tangible_markings": int,
        "long_run_probability": ...,
        "mean_time_to_condition": ...,
        "probability_by_horizon": ...,
    },
}
ROUTE = {"order": str, "start_hour": ..., "pipes": list, "srp": ...}


def check(found, promised, place="results"):
    """Fail unless all that is promised is found. More keys are welcome."""
    if isinstance(promised, dict):
        for key, value in promised.items():
            assert key in found, f"{place} lacks {key}"
            check(found[key], value, f"{place}.{key}")
    elif isinstance(promised, list):
        assert len(found) == len(promised), f"{place} has {len(found)} items"
        for position, (item, value) in enumerate(zip(found, promised, strict=True)):
            check(item, value, f"{place}[{position}]")
    elif promised is ...:
        assert type(found) in (int, float) and math.isfinite(found), f"{place} is {found!r}"
    elif isinstance(promised, type):
        assert type(found) is promised, f"{place} is {found!r}"
    else:
        assert promised == found, f"{place} is {found!r}, not {promised!r}"


def install(notebook):
    """Check what this notebook publishes, if it is a report."""
    if notebook not in RESULTS:
        return
    from workbench import views
    from workbench.views.publishing import strict_json

    publish = views.publish

    def publish_and_check(results, tables=None):
        publish(results, tables)
        check(strict_json(results), RESULTS[notebook])
        for route in strict_json(results).get("routes", ()):
            check(route, ROUTE)

    views.publish = publish_and_check
