"""Figures of life data: probability plots, and fitted curves over the Kaplan-Meier estimate."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from workbench.core.checks import check_choice
from workbench.core.display import figure, render
from workbench.core.errors import InputError
from workbench.core.laws import Floats
from workbench.reliability.life_data import Comparison, Fit, LifeData, SurvivalCurve, kaplan_meier
from workbench.reliability.life_data.likelihood import EXTREME_VALUE, NORMAL
from workbench.reliability.life_data.nonparametric import adjusted, plotting_positions
from workbench.views.tables import callout, table_html
from workbench.views.theme import COLOURS, INK, MUTED, label, new_figure

__all__: list[str] = []

_SHARES = np.array([1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 0.01, 0.03, 0.1, 0.2, 0.5, 0.9, 0.99, 0.9999])
_DASHES = {"weibull": "solid", "lognormal": "dash", "exponential": "dot"}
_COLOURS = dict(zip(_DASHES, COLOURS, strict=False))
_POINTS_DRAWN = 1500
_CURVE_POINTS = 120
_BAND = {"mode": "lines", "line": {"width": 0}, "hoverinfo": "skip"}


@render.register
def _records(data: LifeData) -> str:
    caption = f"<strong>{data.units:,} units, of which {data.failures:,} failed</strong>"
    units = dict.fromkeys(("youngest", "oldest"), data.time_unit)
    notes = callout(" ".join(data.notes), MUTED) if data.notes else ""
    return table_html(data.summary(), caption, units=units) + notes


def _age_title(data: LifeData, moved: bool = False) -> str:
    unit = f" ({label(data.time_unit)})" if data.time_unit else ""
    return f"Age{unit}" + (", moved to the mean covariates" if moved else "")


def _thinned(table: pd.DataFrame) -> pd.DataFrame:
    """Few enough rows to draw, with both tails kept whole, where points lie far apart."""
    if len(table) <= _POINTS_DRAWN:
        return table
    rows = np.geomspace(1, len(table), _POINTS_DRAWN // 2).astype(int) - 1
    return table.iloc[np.union1d(rows, len(table) - 1 - rows)]


def _age_ticks(low: float, high: float) -> Floats:
    """Round ages for a log axis, also where it spans much less than a decade."""
    decades = np.arange(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    if high / low > 8:
        steps = [1, 2, 5] if high / low < 3000 else [1]
        ticks = np.outer(10.0 ** decades[:: 1 + len(decades) // 10], steps).ravel()
    else:
        sizes = np.array([1, 2, 5, 10]) * 10.0 ** math.floor(math.log10((high - low) / 8))
        step = sizes[np.argmax(sizes >= (high - low) / 8)]
        ticks = step * np.arange(math.floor(low / step), math.ceil(high / step) + 1)
    return np.asarray(ticks[(ticks >= low) & (ticks <= high)])


def _tick_text(age: float) -> str:
    is_round_and_long = age >= 1e6 and float(f"{age:.3g}") == age
    return f"{age:.3g}" if is_round_and_long else f"{age:,.9g}"


def _add_band(
    plot: go.Figure, x: Floats, low: Floats, high: Floats, name: str, **line: str
) -> None:
    plot.add_scatter(x=x, y=low, showlegend=False, **_BAND).data[-1].line.update(line)
    fill = {"fill": "tonexty", "fillcolor": "rgba(138,147,155,0.22)"}
    plot.add_scatter(x=x, y=high, name=name, **fill, **_BAND).data[-1].line.update(line)


def _add_law(plot: go.Figure, fit: Fit, ages: Floats, heights: Floats, shares: Floats) -> None:
    plot.add_scatter(
        x=ages,
        y=heights,
        name=f"{fit.name.capitalize()} fit",
        mode="lines",
        line={"dash": _DASHES[fit.name], "color": _COLOURS[fit.name]},
        customdata=shares,
        hovertemplate="%{customdata:.3~p} failed by %{x:,.4~r}",
    )


def _probability_plot(fits: Sequence[Fit]) -> go.Figure:
    """The records on the first fit's paper, on which its law is a straight line."""
    fit, points = fits[0], _thinned(plotting_positions(fits[0]))
    paper = "Lognormal" if fit.name == "lognormal" else "Weibull"
    family = NORMAL if fit.name == "lognormal" else EXTREME_VALUE

    def height(shares: Floats) -> Floats:
        return family.score(np.clip(np.asarray(shares), 1e-300, 1 - 1e-16))

    data = adjusted(fit)
    seen = np.append(data.upper[data.failed], data.lower.max() or data.upper.min())
    margin = max((seen.max() / seen.min()) ** 0.1, 1.0001) if np.ptp(seen) else 2
    ages = np.geomspace(seen.min() / margin, seen.max() * margin, _CURVE_POINTS)
    x = _age_title(data, bool(fit.coefficients))
    plot = new_figure(f"{paper} probability plot", x=x, y="Share failed", log_x=True, height=470)
    band = fit.unreliability(ages, covariates=fit.typical)
    name = f"{100 * fit.confidence:.4g}% interval, {fit.name.capitalize()}"
    _add_band(plot, ages, height(band.low), height(band.high), name)
    for one in fits:
        shares = one.unreliability(ages, covariates=one.typical).unreliability.to_numpy()
        _add_law(plot, one, ages, height(shares), shares)
    plot.add_scatter(
        x=points.time,
        y=height(points.unreliability),
        name="Records",
        mode="markers",
        marker={"color": INK, "size": 6},
        customdata=points.unreliability,
        hovertemplate="%{customdata:.3~p} failed by %{x:,.6~r}",
    )
    shown = height(np.append(points.unreliability, band.unreliability.clip(1e-4, 0.999)))
    ticks = _age_ticks(ages[0], ages[-1])
    plot.update_xaxes(tickvals=ticks, ticktext=[_tick_text(tick) for tick in ticks])
    return plot.update_yaxes(
        tickvals=height(_SHARES),
        ticktext=[f"{np.format_float_positional(100 * s, 6, trim='-')}%" for s in _SHARES],
        range=[shown.min() - 0.5, shown.max() + 0.5],
    )


def _step_figure(
    curve: SurvivalCurve, title: str, moved: bool = False, start: float = 1
) -> go.Figure:
    data, table = curve.data, _thinned(curve.table)
    plot = new_figure(title, x=_age_title(data, moved), y="Reliability")
    oldest = max(data.lower.max(), table.time.max() if len(table) else 0)
    ages = np.concatenate([[data.entries.min()], table.time, [oldest]])

    def steps(values: pd.Series) -> Floats:
        levels = np.append(1.0, values)
        return start * np.append(levels, levels[-1])

    if "low" in table:
        name = curve.title.rpartition("with ")[2].removesuffix("s")
        _add_band(
            plot,
            ages,
            steps(table.low.ffill().where(table.reliability > 0, 0)),
            steps(table.high.ffill()),
            name,
            shape="hv",
        )
        line = {"mode": "lines", "line": {"shape": "hv", "color": INK, "width": 1.5}}
        plot.add_scatter(x=ages, y=steps(table.reliability), name="Kaplan-Meier", **line)
    else:
        # Between inspections the records do not say where the curve falls, so no line is drawn.
        marks = {"mode": "markers", "marker": {"color": INK, "size": 7}}
        plot.add_scatter(x=ages[:-1], y=steps(table.reliability)[:-1], name="Turnbull", **marks)
    return plot.update_layout(showlegend=True).update_xaxes(rangemode="tozero")


def _reliability_plot(fits: Sequence[Fit]) -> go.Figure:
    best, data = fits[0], adjusted(fits[0])
    curve = kaplan_meier(data, confidence=best.confidence)
    start = float(best.law_at(best.typical).reliability(data.entries.min()))
    plot = _step_figure(curve, "Fitted and observed reliability", bool(best.coefficients), start)
    oldest = max(data.lower.max(), data.upper[data.failed].max())
    ages = np.linspace(0, 1.05 * oldest, _CURVE_POINTS)
    for fit in fits:
        shares = fit.unreliability(ages, covariates=fit.typical).unreliability.to_numpy()
        _add_law(plot, fit, ages, 1 - shares, shares)
    return plot


def _plot_fits(fits: Sequence[Fit], kind: str) -> go.Figure:
    check_choice("kind", kind, ("probability", "reliability"))
    return _probability_plot(fits) if kind == "probability" else _reliability_plot(fits)


@figure.register
def _fit(fit: Fit, *, kind: str = "probability") -> go.Figure:
    return _plot_fits([fit], kind)


@figure.register
def _comparison(comparison: Comparison, *, kind: str = "reliability") -> go.Figure:
    if comparison.fits:
        return _plot_fits(list(comparison.fits.values()), kind)
    if kind != "reliability":
        raise InputError("No law could be fitted, so only kind='reliability' can be drawn.")
    return _curve(kaplan_meier(comparison.data))


@figure.register
def _curve(curve: SurvivalCurve) -> go.Figure:
    return _step_figure(curve, curve.title.partition(",")[0])
