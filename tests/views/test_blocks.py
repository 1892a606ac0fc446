import re
from xml.etree import ElementTree

import numpy as np
import pytest

from tests.reliability.blocks.test_against_enumeration import random_diagram
from tests.reliability.blocks.test_measures import UNIT, bridge, grid, terminal
from workbench import InputError
from workbench.reliability import (
    Exponential,
    component,
    copies,
    cut_sets,
    hazard,
    importance,
    mttf,
    parallel,
    reliability,
    series,
    standby,
    unreliability,
)


def words(item):
    """The visible text of a picture, which must be well-formed XML."""
    picture = ElementTree.fromstring(item._repr_html_())
    return [each.text for each in picture.iter("{http://www.w3.org/2000/svg}text")]


def test_long_runs_fold_and_lose_no_count():
    shown = words(terminal(0.0062))
    assert [text for text in shown if "alike" in text] == [
        f"{n - 2} more alike" for n in (178, 717, 360)
    ]
    assert len(shown) < 40


def test_unlike_members_are_not_called_alike():
    names = ["pump", "valve", "filter", "meter", "cooler", "drum"]
    assert set(names) <= set(words(series(component(name, Exponential(1)) for name in names)))
    many = series(component(a + b, Exponential(1)) for a in names for b in names)
    assert "31 others" in words(many)


def test_networks_standby_and_repeats():
    assert {f"link {number}" for number in range(1, 6)} <= set(words(bridge(Exponential(1))))
    assert "112 components" in words(grid(8, 8))
    assert "standby, switch 0.9" in words(standby(copies(UNIT, 2), switch_reliability=0.9))
    assert words(parallel(UNIT, series(UNIT, *copies(UNIT, 1)))).count("*unit") == 2


def test_any_diagram_gives_a_small_picture():
    deep = UNIT
    for depth in range(1100):
        deep = parallel(series(deep, component(f"a{depth}", Exponential(1))), deep)
    for system in (deep, *map(random_diagram, range(15))):
        assert 0 < len(words(system)) < 600


def test_names_stay_text():
    name = "<script>$x$"
    system = parallel(component(name, Exponential(1)), UNIT, name=name)
    assert name in words(system)
    shown = importance(system, 1).plot().to_json() + cut_sets(system)._repr_html_()
    assert not re.search(r"(<|u003c)script", shown)


def test_curves_hold_their_values_and_units():
    times = np.linspace(0, 2, 30)
    plot = reliability(UNIT, times, time_unit="years").plot()
    np.testing.assert_allclose(plot.data[0].y, np.exp(-times))
    assert plot.layout.xaxis.title.text == "Time (years)" and plot.layout.yaxis.type != "log"
    assert hazard(UNIT, times, time_unit="h").plot().layout.yaxis.title.text == "Hazard (1/h)"
    assert unreliability(UNIT, np.geomspace(1e-9, 1e-3, 9)).plot().layout.yaxis.type == "log"
    with pytest.raises(InputError, match="one number"):
        mttf(UNIT).plot()


def test_bars():
    system = parallel(UNIT, series(copies(UNIT, 2)))
    bars = importance(system, 1).plot(measure="rrw", count=2)
    assert bars.layout.yaxis.ticktext[0] == "unit" and bars.data[0].text[0] == "∞"
    assert np.isfinite(bars.data[0].x).all()
    orders = cut_sets(system).plot().data[0]
    assert (orders.x, orders.y) == ((2,), (2,))
