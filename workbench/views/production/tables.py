"""Production results as tables, alone or side by side."""

from collections.abc import Mapping

import pandas as pd

from workbench.core.display import render
from workbench.core.errors import InputError
from workbench.production import Availability
from workbench.views.tables import Html, result_html, table, table_html


@render.register
def _(result: Availability) -> str:
    html = result_html(result, digits=6)
    html += table_html(result.levels, "<strong>Levels</strong>")
    return html + (table_html(result.crews, "<strong>Crews</strong>") if len(result.crews) else "")


def first_of(results: Mapping[str, Availability]) -> Availability:
    """The first of several results, which must all have its levels and products."""
    if not isinstance(results, Mapping) or not results:
        raise InputError("Give a dict of names and results of production.availability.")
    first, *others = results.values()
    for other in others:
        if not (other.levels.index.equals(first.levels.index) and other.units == first.units):
            raise InputError("These plants differ in their levels or products. Show each alone.")
    return first


def output_table(results: Mapping[str, Availability]) -> Html:
    """The daily and annual output and production availability of several cases."""
    units = first_of(results).units
    frames = {name: result.table.assign(method=result.method) for name, result in results.items()}
    frame = pd.concat(frames, names=["case"]).swaplevel().loc[list(units)].reset_index()
    frame["unit"] = frame["product"].map(units)
    wanted = [
        "product",
        "case",
        "method",
        "unit",
        "per_day",
        "low",
        "high",
        "per_year",
        "availability",
    ]
    frame = frame[[column for column in wanted if column in frame]]
    intervals = ", with the interval of each simulated daily figure" if "low" in frame else ""
    return table(frame, f"Mean output{intervals}", digits=6)


def level_table(results: Mapping[str, Availability]) -> Html:
    """The probability of each level in several cases, with the standard error of simulated ones."""
    levels = first_of(results).plant.levels
    columns: dict[str, object] = {"description": [level.description for level in levels]}
    for name, result in results.items():
        columns[name] = result.levels["probability"]
        if "standard_error" in result.levels:
            columns[f"s.e. of {name}"] = result.levels["standard_error"].map(
                lambda x: float(f"{x:.2g}")
            )
    return table(pd.DataFrame(columns), "Probability of each level")
