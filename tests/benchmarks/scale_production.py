"""Production availability as the plant grows."""

import pandas as pd

from workbench import data_path, production


def workload(factor):
    """Copies of the offshore plant's 7 units and of its repairer; 8 histories of 10 years."""
    folder = data_path("offshore")
    tables = {name: pd.read_csv(folder / f"{name}.csv") for name in ("states", "rates", "tasks")}
    types = ["TEG", "EC", "TC", "TC", "TG", "TG", "TG"] * factor
    tables["units"] = pd.DataFrame({"unit": [f"U{n}" for n in range(len(types))], "type": types})
    tables["crews"] = pd.DataFrame({"crew": ["corrective", "preventive"], "size": factor})
    tables["tasks"] = tables["tasks"].assign(when="true")
    tables["products"] = pd.DataFrame({"product": ["oil"], "unit": ["m3"]})
    conditions = [f"TC + TG >= {4 * factor}", f"TC + TG == {4 * factor - 1}", "otherwise"]
    tables["levels"] = pd.DataFrame({"level": list("abc"), "when": conditions, "oil": [9, 5, 0]})
    plant = production.load(tables)
    return lambda: production.availability(plant, histories=8, hours=87_600, progress=False)
