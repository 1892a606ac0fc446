"""A study in words, and the panel in which the reader fails the pumps."""

from typing import Any

import ipywidgets

from workbench import supply
from workbench.supply.problem import PROVEN_M3
from workbench.views.controls import several, slider
from workbench.views.panels import explore
from workbench.views.prose import escape
from workbench.views.tables import number

_PANEL_SOLVES = 4_000


def _percent(share: float, digits: int = 3) -> str:
    return f"{number(100 * share, digits)}%"


def headline(study: supply.Study, measures: supply.Improvements | None = None) -> str:
    """The answer of a study as Markdown, with the best of its improvements if they are given."""
    ps, short, hours = study.mean_ps, study.p_shortfall, study.pipeline.interval_hours
    lines = [
        f"Over {number(study.pipeline.intervals * hours)} h the line delivers "
        f"**{ps.mean:.4%}** of its demand on average ({100 * ps.confidence:g}% interval "
        f"{ps.low:.4%} to {ps.high:.4%}, from {study.trials:,} trials). The task falls short in "
        f"**{_percent(short.mean)}** of the trials ({_percent(short.low)} to "
        f"{_percent(short.high)}), and the worst delivers {study.trajectories['ps'].min():.2%}."
    ]
    if study.max_gap_m3 <= PROVEN_M3:
        lines.append("Every trial's schedule is proven the best to within 1 m³.")
    else:
        best = study.table["best_case"]
        lines.append(
            f"Some schedules are not proven the best, by up to {study.max_gap_m3:,.0f} m³, so the "
            f"mean lies from {ps.mean:.4%} to {best['mean_ps']:.4%}, and the share of short trials "
            f"from {_percent(best['p_shortfall'])} to {_percent(short.mean)}."
        )
    if measures is not None:
        lines.append(_best_measure(measures))
    if study.warnings:
        lines += ["**Cautions**", "\n".join(f"- {escape(text)}" for text in study.warnings)]
    return "\n\n".join(lines)


def _best_measure(measures: supply.Improvements) -> str:
    table = measures.table
    best = table.iloc[0]
    if not best["low"] > 0:
        return "These trials show no measure on the pumps that clearly cuts the shortage."
    names = [f"{escape(row.where)}: {row.measure}" for row in table.itertuples()]
    rivals = [name for name, high in zip(names, table["high"], strict=True) if high >= best["low"]]
    tie = f" These trials cannot tell it from *{'* or *'.join(rivals[1:4])}*." if rivals[1:] else ""
    return (
        f"The measure that helps most is **{names[0]}**, which cuts the mean shortage by "
        f"{best['share_of_shortage']:.0%}.{tie}"
    )


def outage_explorer(pipeline: supply.Pipeline) -> ipywidgets.Widget:
    """A live panel: fail some pumps for some intervals, and see the schedule and the shortage."""
    names, count = [pump.name for pump in pipeline.pumps], pipeline.intervals
    start = count // 3 + 1

    def show(pumps: tuple[str, ...], first: int, length: int) -> list[Any]:
        last = min(first + length - 1, count)
        outages = dict.fromkeys(pumps, range(first, last + 1))
        best = supply.schedule(pipeline, outages, max_solves=_PANEL_SOLVES)
        down = f"With {escape(', '.join(pumps))} down in intervals {first} to {last}"
        text = (
            f"{down if pumps else 'With no failure'}, the line delivers **{best.ps:.2%}** of the "
            f"demand, and is {best.shortage_m3:,.0f} m³ short."
        )
        return [text, best.plot(), best]

    return explore(
        show,
        pumps=several("Pumps that fail", names, names[:1]),
        first=slider("First interval down", start, 1, count),
        length=slider("Intervals until repair", count - start + 1, 1, count),
    )
