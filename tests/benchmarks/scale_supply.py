"""Supply reliability as the trials grow."""

from workbench import data_path, supply


def workload(factor):
    """The paper's 100,000 trials."""
    line = supply.load(data_path("pipeline"))
    return lambda: supply.simulate(line, trials=100_000 * factor, progress=False)
