"""Certificates as a reader sees them: the verdict and the formula first, the grounds folded."""

from collections.abc import Iterable
from html import escape

from latex2mathml.converter import convert

from workbench.core.display import render
from workbench.reliability.proofs import Certificate
from workbench.views.tables import Html, callout, table_html
from workbench.views.theme import BAD, GOOD, WARNING

__all__ = ["summarise"]

_BADGES = {
    "proved": ("✓ proved (SMT-checked)", GOOD),
    "refuted": ("✗ refuted", BAD),
    "unknown": ("? unknown", WARNING),
}
_LONGEST_EQUATION = 20_000
_SYMBOLS_SHOWN = 16


def _formula(latex: str) -> str:
    # MathML needs no script or font to be fetched, so it shows in an offline report too.
    if len(latex) > _LONGEST_EQUATION:
        return "<em>This formula is too long to typeset: see the certificate's equations.</em>"
    return str(convert(latex)).replace('display="inline"', 'displaystyle="true"', 1)


def _heading(certificate: Certificate) -> str:
    words, colour = _BADGES[certificate.status]
    style = f"border:1px solid {colour};background:{colour}22;border-radius:1em;padding:0 .6em"
    return (
        f'<p style="margin:.6em 0 .2em"><strong>{escape(certificate.title)}</strong> '
        f'<small style="{style};margin-left:.5em;white-space:nowrap">{words}</small></p>'
    )


def _bullets(title: str, texts: Iterable[str]) -> str:
    items = "".join(f"<li>{escape(text)}</li>" for text in texts)
    return f'<p style="margin:.6em 0 .2em"><strong>{title}</strong></p><ul>{items}</ul>'


@render.register
def _certificate(certificate: Certificate) -> str:
    line = '<div style="overflow:auto hidden;padding:.45em 1.5em;font-size:1.12em">{}</div>'
    parts = [_heading(certificate), *(line.format(_formula(one)) for one in certificate.equations)]
    meanings = [
        f"{_formula(symbol)}: {escape(meaning)}"
        for symbol, meaning in list(certificate.legend.items())[:_SYMBOLS_SHOWN]
    ]
    if (more := len(certificate.legend) - _SYMBOLS_SHOWN) > 0:
        meanings.append(f"and {more} more symbols, in the certificate's legend")
    parts.append(f'<div style="margin:0 1.7em;font-size:.9em">{"<br>".join(meanings)}</div>')
    parts += [callout(str(certificate.counterexample), BAD)] if certificate.counterexample else []
    parts += [callout(warning) for warning in certificate.warnings]
    held = int((certificate.table.verdict == "holds").sum())
    parts.append(
        f"<details><summary><small>Certificate: {held} of {len(certificate.table)} obligations "
        f"hold</small></summary>{table_html(certificate.table)}"
        f"{_bullets('Assumed', certificate.assumptions)}{_bullets('Trusted', certificate.trusted)}"
        "</details>"
    )
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def summarise(certificates: Iterable[Certificate]) -> Html:
    """Several certificates side by side, as far as the page's width allows."""
    listed = list(certificates)
    cards = "".join(f'<div style="min-width:0">{_certificate(one)}</div>' for one in listed)
    grid = "display:grid;grid-template-columns:repeat(auto-fit,minmax(26em,1fr));gap:.4em 2em"
    return Html(f'<div style="{grid}">{cards}</div>', "\n".join(map(repr, listed)))
