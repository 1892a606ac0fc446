"""Routing results in words and tables."""

import math

import pandas as pd

from workbench.core.display import render
from workbench.routing import Case, NetRun, Network, ParetoFront, Route, Schedule, schedule
from workbench.routing.route import itinerary
from workbench.views.prose import escape
from workbench.views.tables import number, result_html, table_html

_LEGS_TOLD = 6
_VALVES_IN_VIEW = 100


def headline(plan: Schedule) -> str:
    """A schedule in a few lines of Markdown: how many orders are served, and by which routes."""
    statuses = plan.orders["status"]
    count, done = len(statuses), int(statuses.isin(["on time", "delayed"]).sum())
    opening = f"**{done:,} of {count:,} order{'s' * (count > 1)} can be completed**"
    if delayed := int((statuses == "delayed").sum()):
        opening += f", {delayed:,} of them late"
    if done:
        opening += f", by hour {plan.orders['end_hour'].max():.10g}"
    lines, latest = [], dict[str, list[str]]()
    for leg in plan.routes:
        before, latest[leg["order"]] = latest.get(leg["order"]), leg["valves"]
        if before != leg["valves"]:
            verb = "keeps its set route" if leg["preset"] else "moves to" if before else "takes"
            lines.append(
                f"- At hour {leg['start_hour']:.10g}, order *{escape(leg['order'])}* {verb} "
                f"{escape(itinerary(leg['pipes']))}: SRP {number(leg['srp'])} m, "
                f"reliability {number(leg['reliability'], 3)}."
            )
    lost = [
        f"- Order *{escape(wait.order)}* cannot be completed. {escape(wait.reason)}"
        for wait in plan.waits[plan.waits["end_hour"].isna()].itertuples()
    ]
    bullets = "\n".join([*_few(lines, "routes"), *_few(lost, "such orders")])
    cautions = (f"> **Warning.** {escape(warning)}" for warning in plan.warnings)
    key = ["SRP is the sum of each pipe's length divided by its reliability."] if lines else []
    return "\n\n".join([f"{opening}.", bullets, *key, *cautions])


def trade_off(front: ParetoFront) -> str:
    """A Pareto front in a few sentences of Markdown, with any limit that its search met."""
    count, best = len(front.routes), front.best
    sentences = [f"The front has {count:,} route{'s' * (count != 1)}."]
    if front.method != "exact":
        sentences = [f"**Warning.** {escape(front.warnings[0])}"]
    elif count > 1:
        shortest, safest = front.routes[0], front.routes[-1]
        sentences.append(
            f"From the shortest to the most reliable, {number(safest.length_m - shortest.length_m)}"
            f" m more pipe lifts the reliability from {number(shortest.reliability, 3)} to "
            f"{number(safest.reliability, 3)}."
        )
    if front.best_is_dominated:
        sentences.append("The route of least SRP is **not** on it: another is a better trade.")
    elif best in front.routes:
        sentences.append("The route of least SRP is on the front.")
    return " ".join(sentences)


def net_agreement(run: NetRun) -> str:
    """In Markdown, whether the net's paths are those of the direct search."""
    direct = schedule(run.case, review_hours=run.review_hours, policy="first_come").routes
    for ours, theirs in zip(run.routes, direct, strict=False):
        same_leg = all(ours[key] == theirs[key] for key in ("order", "start_hour"))
        where = f"order *{escape(ours['order'])}* at hour {ours['start_hour']:.10g}"
        if not (same_leg and math.isclose(ours["srp"], theirs["srp"], rel_tol=1e-9)):
            return f"> **Warning.** The net and the direct search disagree on {where}."
        if ours["valves"] != theirs["valves"]:
            return (
                f"The net and the direct search agree up to {where}. There they take different "
                "routes of equal SRP, so later legs cannot be compared."
            )
    if len(direct) != len(run.routes):
        return "> **Warning.** The net and the direct search find different numbers of routes."
    return (
        f"The net and the direct search agree on every route and SRP ({len(direct):,} in all), "
        "with orders served first come, first served."
    )


def _few(lines: list[str], what: str) -> list[str]:
    more = len(lines) - _LEGS_TOLD
    return lines if more <= 1 else [*lines[:_LEGS_TOLD], f"- … and {more:,} more {what}."]


@render.register
def _route_html(route: Route) -> str:
    actions = route.line_up.groupby("action")["valve"]
    steps = actions.agg(lambda names: ", ".join(names)).rename("valves")
    order = [name for name in ("close", "keep closed", "open", "keep open") if name in steps]
    total = (
        f"<strong>Line-up</strong> for {number(route.length_m)} m, "
        f"SRP {number(route.srp)} m, reliability {number(route.reliability)}"
    )
    if (count := len(route.to_open) + len(route.to_close)) > _VALVES_IN_VIEW:
        total += f". Scroll for all {count:,} valves."
    line_up = table_html(steps[order].reset_index(), total)
    return f'<div style="max-height:24em;overflow:auto">{line_up}</div>{result_html(route)}'


@render.register
def _network_html(network: Network) -> str:
    return f"<p>{network!r}.</p>" + table_html(network.valves)


@render.register
def _case_html(case: Case) -> str:
    rows = [
        (
            order.name,
            order.source,
            order.destination,
            order.start_hour,
            order.duration_hours,
            itinerary(order.route) if order.route else "to be found",
        )
        for order in case.orders
    ]
    columns = ["order", "source", "destination", "start_hour", "duration_hours", "route"]
    return table_html(pd.DataFrame(rows, columns=columns), f"<strong>{case!r}</strong>")
