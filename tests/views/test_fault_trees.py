import numpy as np
import pytest

from tests.reliability.fault_trees.test_against_enumeration import random_tree
from tests.views.test_blocks import words
from workbench import data_path
from workbench.reliability import fault_trees as ft
from workbench.views.fault_trees import draw


@pytest.fixture(scope="module")
def overfill():
    return ft.load(data_path("fault_trees") / "overfill.xml")


def test_a_small_tree_is_drawn_whole(overfill):
    shown = words(overfill)
    assert set(ft.gates(overfill)) | {"LevelA", "2/3", "AND", "set to false"} <= set(shown)
    assert shown.count("*VentBlocked") == 2


def test_a_large_tree_is_folded(overfill):
    assert "5 basic events" in words(draw(overfill, columns=1))
    wide = ft.or_gate(ft.basic_event(f"e{number}", 0.1) for number in range(500))
    assert "and 491 more" in words(wide)
    deep = wide
    for _ in range(1100):
        deep = ft.not_gate(deep)
    for tree in (deep, *map(random_tree, range(15))):
        assert 0 < len(words(tree)) < 200


def test_names_stay_text():
    name = "<script>"
    tree = ft.or_gate(ft.basic_event(f"{name}a", 0.1, label=name), name=name, label=name)
    assert name in words(tree) and name not in tree._repr_html_()
    assert ft.pfd(tree).plot().layout.title.text.count("&lt;script&gt;") == 1


def test_the_saw_tooth_with_its_average_and_bands(overfill):
    result = ft.pfd(overfill)
    plot = result.plot()
    assert max(plot.data[0].y) == result.peak and plot.data[1].y[0] == result.average
    assert f"SIL {result.sil}" in [note.text for note in plot.layout.annotations]
    assert not result.plot(bands=False).layout.annotations


def test_the_histogram_holds_every_sample(overfill):
    result = ft.uncertainty(overfill, samples=500)
    steps = result.plot().data[0]
    assert np.sum(steps.y) / 2 == pytest.approx(1)
    assert (steps.x[0], steps.x[-1]) == pytest.approx((result.samples.min(), result.samples.max()))
