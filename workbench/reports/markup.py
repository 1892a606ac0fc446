"""A notebook's Markdown and outputs as HTML that needs no network."""

import base64
import json
import mimetypes
import re
from collections.abc import Mapping
from html import escape
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from latex2mathml.converter import convert
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

from workbench.views.panels import PLOTLY_MIME
from workbench.views.tables import callout

WIDGET_MIME = "application/vnd.jupyter.widget-view+json"
LIVE_ONLY = '<p class="live">Live controls stand here when the notebook runs in JupyterLab.</p>'
_TERMINAL_CODES = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")
_RELATIVE_LINK = re.compile(r'<a href="(?![a-z]+:|#)[^"]*"[^>]*>(.*?)</a>', re.DOTALL)


def _mathml(latex: str, options: Mapping[str, Any]) -> str:
    # `align*` is the one aligned environment that the converter lays out without numbering.
    source = re.sub(r"\\(begin|end)\{aligned\}", r"\\\1{align*}", latex)
    try:
        markup = convert(source, display="block" if options["display_mode"] else "inline")
    except Exception:  # The converter has no common base for its errors.
        return f"<code>{escape(latex)}</code>"
    # The converter passes the content of \text{...} through unescaped.
    return re.sub(r"(?<=<mtext>).*?(?=</mtext>)", lambda text: text[0].replace("<", "&lt;"), markup)


_MARKDOWN = MarkdownIt("commonmark").enable(["table", "strikethrough"])
_MARKDOWN.use(dollarmath_plugin, renderer=_mathml, double_inline=True)


def markdown_html(text: str) -> str:
    """Markdown with formulas as MathML. A link to another file becomes text, as it would dangle."""
    return _RELATIVE_LINK.sub(r"\1", _MARKDOWN.render(text))


def with_images(html: str, attachments: Mapping[str, Mapping[str, str]], folder: Path) -> str:
    """The HTML with a cell's attached and neighbouring images put inside it."""

    def inlined(match: re.Match[str]) -> str:
        name = unquote(match[2])
        if attached := attachments.get(name.removeprefix("attachment:")):
            kind, data = next(iter(attached.items()))
        elif (kind := mimetypes.guess_type(name)[0] or "") and (folder / name).is_file():
            data = base64.b64encode((folder / name).read_bytes()).decode()
        else:
            return match[0]
        return f'{match[1]}data:{kind};base64,{data}"'

    return re.sub(r'(<img [^>]*?src=")(?!data:|https?:)([^"]+)"', inlined, html)


def output_html(output: Mapping[str, Any]) -> str:
    """One output of a code cell, in the richest form that works offline."""
    if output["output_type"] == "stream":
        text = _TERMINAL_CODES.sub("", output["text"]).rstrip()
        return callout(text) if output["name"] == "stderr" else f"<pre>{escape(text)}</pre>"
    if output["output_type"] == "error":
        return callout(f"{output['ename']}: {output['evalue']}")
    data = output["data"]
    if PLOTLY_MIME in data:
        figure = json.dumps(data[PLOTLY_MIME], separators=(",", ":")).replace("<", "\\u003c")
        return f'<div class="figure"></div><script type="application/json">{figure}</script>'
    if WIDGET_MIME in data:
        return LIVE_ONLY
    for kind in ("text/html", "image/svg+xml"):
        if kind in data:
            return data[kind]
    for kind in ("text/markdown", "text/latex"):
        if kind in data:
            return markdown_html(data[kind])
    for kind in ("image/png", "image/jpeg"):
        if kind in data:
            return f'<img alt="Figure" src="data:{kind};base64,{data[kind]}">'
    return f"<pre>{escape(data['text/plain'])}</pre>" if "text/plain" in data else ""
