"""Life-data fitting at a multiple of a large fleet's size."""

import numpy as np
import pandas as pd

from workbench.reliability import life_data


def workload(factor):
    """Records with a covariate: 10,000 a factor, read, fitted and estimated by Kaplan-Meier."""
    random, size = np.random.default_rng(0), 10_000 * factor
    load, watched = random.normal(size=size), random.uniform(0, 2000, size)
    lives = 1000 * random.weibull(2, size) * np.exp(-load / 4)
    table = pd.DataFrame(
        {"time": np.minimum(lives, watched), "event": lives < watched, "load": load}
    )

    def run():
        data = life_data.load(table, covariates="load")
        return life_data.compare(data), life_data.kaplan_meier(data)

    return run
