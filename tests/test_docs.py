"""The manual's examples run, its links lead somewhere, and its generated pages are current."""

import doctest
import re
from pathlib import Path

import pytest

from scripts.write_reference import PAGES

ROOT = Path(__file__).resolve().parents[1]
MANUAL = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
WITH_EXAMPLES = [page for page in MANUAL if "```pycon" in page.read_text("utf-8")]


def name(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```pycon\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
    examples = doctest.DocTestParser().get_doctest("\n".join(blocks), {}, page.name, str(page), 0)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    outcome = doctest.DocTestRunner(optionflags=flags).run(examples)
    assert outcome.attempted and not outcome.failed


def test_links_lead_somewhere_and_no_example_escapes_the_tests():
    for page in [*MANUAL, *ROOT.glob("data/**/*.md"), *ROOT.glob("notebooks/**/*.md")]:
        text = page.read_text("utf-8")
        assert "```python" not in text, f"{name(page)}: write examples as pycon blocks"
        for link in re.findall(r"\]\((?!https?:|#)([^)#\s]+)", text):
            assert (page.parent / link).exists(), f"{name(page)}: {link}"


@pytest.mark.parametrize("page", PAGES)
def test_generated_pages_are_current(page):
    stored = (ROOT / "docs" / page).read_text("utf-8")
    assert stored == PAGES[page](), "run python scripts/write_reference.py"
