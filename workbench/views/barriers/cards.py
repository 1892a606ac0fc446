"""A permit's risk and the advice on it, as cards to read at the meeting."""

import re
from collections.abc import Iterable
from dataclasses import replace
from html import escape

import pandas as pd

from workbench.barriers import Board, Decision, Risk
from workbench.barriers.results import ADVISORY
from workbench.barriers.wording import span
from workbench.core.display import render
from workbench.views.barriers.growth import growth_html
from workbench.views.barriers.style import LOOKS
from workbench.views.tables import result_html, table_html

_STATUSES = {"below": "✓ below", "above": "▲ above", "undecided": "? undecided"}


def _verdict(verdict: str) -> str:
    return f"{LOOKS[verdict].sign}\N{NO-BREAK SPACE}{verdict}"


def _metrics(risk: Risk) -> pd.DataFrame:
    """The table without the columns that say nothing of an exact answer."""
    columns = ["meaning", "probability", "threshold", "status"]
    columns += [] if risk.method == "exact" else ["method", "low", "high"]
    columns += ["histories"] if risk.table["histories"].any() else []
    table = risk.table[columns].rename(columns={"meaning": "event or condition"})
    return table.assign(status=table["status"].map(_STATUSES))


def _list(heading: str, items: Iterable[str]) -> str:
    listed = "".join(f"<li>{_unbroken(item)}</li>" for item in items)
    style = 'style="margin:.2em 0 .4em"'
    return f"<p {style}><strong>{heading}</strong></p><ul {style}>{listed}</ul>" if listed else ""


def _card(risk: Risk, body: str) -> str:
    permit, colour = risk.permit, LOOKS[risk.verdict].colour
    facts = [permit.description, "; ".join(permit.work), "; ".join(permit.locations)]
    facts += [span(permit.start, permit.end), permit.status]
    return (
        '<div class="tex2jax_ignore mathjax_ignore" '
        f'style="border-left:5px solid {colour};padding:.2em .9em;margin:.9em 0">'
        f'<p style="margin:.2em 0"><strong>{escape(permit.name)}</strong> '
        f'<strong style="background:{colour}33;border-radius:1em;padding:.1em .7em">'
        f"{_verdict(risk.verdict)}</strong><br>"
        f"<small>{escape(' · '.join(filter(None, facts)))}</small></p>{body}</div>"
    )


def _advice(decision: Decision) -> str:
    remedies = [remedy.text for remedy in decision.remedies]
    heading = "Any one of these would clear it" if len(remedies) > 1 else "This would clear it"
    return _list("Why", decision.reasons) + _list(heading, remedies)


@render.register
def risk_html(risk: Risk) -> str:
    """The verdict, and the metrics with their growth."""
    return _card(risk, growth_html(risk) + result_html(risk, _metrics(risk)))


@render.register
def decision_html(decision: Decision) -> str:
    """The verdict, the metrics, the reasons and the remedies."""
    body = growth_html(decision) + result_html(decision, _metrics(decision)) + _advice(decision)
    return _card(decision, f"{body}<p><small>{ADVISORY}</small></p>")


@render.register
def board_html(board: Board) -> str:
    """A line for each permit, then a card for each."""
    columns = ["verdict", "status", "work", "start", "end", "worst_metric", "times_threshold"]
    summary = board.table[columns].assign(verdict=board.table["verdict"].map(_verdict))
    cards = [
        _card(
            one,
            (table_html(_metrics(one)) if len(one.table) else "")
            + _list("Flags", one.warnings)
            + _advice(one),
        )
        for one in board.decisions.values()
    ]
    # Each card shows its own flags.
    plain = replace(board, warnings=())
    return result_html(plain, summary, digits=3) + "".join(cards) + f"<p>{ADVISORY}</p>"


def _unbroken(text: str) -> str:
    """Text as HTML in which no line ends inside a number such as 8.36e-09."""
    return re.sub(r"\d[\d.]*e-\d+", r'<span style="white-space:nowrap">\g<0></span>', escape(text))
