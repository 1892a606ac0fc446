"""Numbers, tables, prose, panels and publishing."""

import json
import re
import threading
import warnings

import ipywidgets
import numpy as np
import pandas as pd
import pytest

from tests.trying import try_controls
from workbench import InputError, WorkbenchWarning, views
from workbench.core.results import Result
from workbench.reports.markup import markdown_html
from workbench.views.publishing import FOLDER_VARIABLE
from workbench.views.svg import Drawing
from workbench.views.theme import label

HOSTILE = "<script>$x$ *[a](b)*</script>"


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0.0320769, "0.03208"),
        (8.95e-16, "8.95e-16"),
        (0.99999991, "0.99999991"),
        (4892261.71, "4,892,262"),
        (2**40, "1,099,511,627,776"),
        (-0.0, "0"),
        (np.inf, "∞"),
    ],
)
def test_numbers_have_sensible_digits(value, text):
    assert views.number(value) == text


def test_users_text_stays_text_everywhere():
    frame = pd.DataFrame({HOSTILE: [HOSTILE]}, index=[HOSTILE])
    result = Result(
        title=HOSTILE, table=frame, method="exact", warnings=(HOSTILE,), assumptions=(HOSTILE,)
    )
    drawing = Drawing(HOSTILE)
    drawing.text(0, 0, HOSTILE, title=HOSTILE)
    prose = markdown_html(views.escape(HOSTILE))
    for html in (
        result._repr_html_(),
        views.table(frame, HOSTILE).html,
        drawing.html(),
        label(HOSTILE),
    ):
        assert "<script" not in html and "&lt;script" in html
    dollar = '<span class="mathjax_ignore">$</span>'
    assert prose == f"<p>&lt;script&gt;{dollar}x{dollar} *[a](b)*&lt;/script&gt;</p>\n"


def test_a_table_shows_units_and_keeps_digits_for_nbval():
    table = views.table(pd.DataFrame({"oil": [0.123456789]}), units={"oil": "m³/d"})
    assert "m³/d" in table.html and ">0.1235<" in table.html
    assert "0.12345679" in repr(table)
    assert ">-0.021<" in views.compare([("Level 0", 0.924, 0.903, "Rounding")]).html


def shown(panel):
    panel.wait()
    return [output["data"]["text/plain"] for output in panel.output.outputs]


def test_a_bad_value_shows_in_place_and_the_panel_recovers():
    def describe(rate):
        if rate == 0:
            raise InputError("rate must be above 0.")
        warnings.warn("Mind this.", WorkbenchWarning, stacklevel=1)
        return f"MTTF {1 / rate}"

    rate = views.slider("Rate", 1, 0, 5)
    panel = views.explore(describe, rate=rate)
    rate.value = 0
    assert shown(panel) == ["rate must be above 0."]
    rate.value = 4
    assert shown(panel) == ["MTTF 0.25", "Warning: Mind this."]


def test_slow_work_never_holds_a_slider_and_the_latest_value_wins():
    started, release, seen = threading.Event(), threading.Event(), []

    def slow(step):
        seen.append(step)
        if step:
            started.set()
            release.wait()
        return str(step)

    step = views.slider("Step", 0, 0, 9)
    panel = views.explore(slow, step=step)
    step.value = 1
    started.wait()
    for step.value in (2, 3, 4):
        pass
    release.set()
    assert shown(panel) == ["4"]
    assert seen == [0, 1, 4]


def test_a_stepper_goes_both_ways_and_stops_at_the_ends():
    panel = views.stepper(str, 2)
    back, forward = (c for c in panel.children[0].children if isinstance(c, ipywidgets.Button))
    forward.click()
    forward.click()
    assert shown(panel) == ["1"]
    back.click()
    assert shown(panel) == ["0"]


def test_trying_the_controls_finds_a_broken_one():
    panel = views.explore(lambda key: {"a": "fine"}[key], key=views.choice("Key", ["a", "b"]))
    with pytest.raises(KeyError):
        try_controls(panel)


def test_published_results_are_strict_json_and_add_up(tmp_path, monkeypatch):
    monkeypatch.setenv(FOLDER_VARIABLE, str(tmp_path))
    views.publish({"levels": np.array([0.5, np.inf]), "warning": np.True_})
    views.publish({"count": 2**70}, {"levels": pd.DataFrame({"p": [1.0]})})
    results = json.loads((tmp_path / "results.json").read_text())
    assert results == {"levels": [0.5, None], "warning": True, "count": 2**70}
    assert (tmp_path / "levels.csv").read_text() == "p\n1.0\n"
    with pytest.raises(InputError, match="cannot name a file"):
        views.publish({}, {"../x": pd.DataFrame()})


def test_a_slider_shows_the_digits_of_its_step_and_holds_its_value():
    assert views.slider("Share", 0.95, 0.5, 0.99, 0.01).readout_format == ".2f"
    assert views.slider("Hours", 500.0, 0.0, 24.0).value == 500
    assert views.slider("Rate", 1e-9, 1e-4, 0.1, log=True).value == 1e-9


@pytest.mark.parametrize(
    ("value", "low", "high", "step"),
    [
        (8760.0, 0.0, 17520.0, None),
        (7.3, 0.5, 24.0, 0.5),
        (700, 0, 9600, 240),
        (3e-9, 0, 1e-8, None),
    ],
)
def test_a_slider_has_a_step_at_its_first_value(value, low, high, step):
    made = views.slider("Value", value, low, high, step)
    steps = (value - made.min) / made.step
    assert steps == pytest.approx(round(steps), abs=1e-6)


def test_a_log_slider_has_a_step_at_its_first_value():
    made = views.slider("Rate", 0.0062, 1e-6, 0.1, log=True)
    steps = round((np.log10(0.0062) - made.min) / made.step)
    assert 10 ** (made.min + steps * made.step) == pytest.approx(0.0062, rel=1e-12)


def test_a_log_slider_hands_on_the_number_that_it_shows():
    rate = views.slider("Rate", 0.00623456, 1e-6, 0.1, log=True)
    panel = views.explore(lambda rate: str(rate), rate=rate)
    rate.value = 10**-1.55
    assert shown(panel) == ["0.0282"]
    rate.value = 0.00623456 * (1 + 1e-12)
    assert shown(panel) == ["0.00623456"]


def test_a_header_shows_the_unit_that_ends_its_name():
    frame = pd.DataFrame({"flow_m3_h": [1.0], "least_srp": [2.0], "standard_error": [0.123456]})
    html = views.table(frame, digits=6).html
    assert re.search(r">flow<br><small[^>]*>m³/h<", html)
    assert ">least SRP<" in html
    assert ">0.123<" in html
