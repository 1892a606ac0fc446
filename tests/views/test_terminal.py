import pandas as pd
import pytest

from workbench import data_path
from workbench.reliability import terminal
from workbench.views.terminal import readings_figure


@pytest.fixture(scope="module")
def paper():
    return terminal.load(data_path("terminal"))


def test_each_state_has_a_curve_of_its_own_dash(paper):
    curves = terminal.curves(paper, [0.1, 1], segment_rate=0.0062)
    plot = curves.plot()
    assert [one.name for one in plot.data] == ["z1", "z2", "z3", "z4"]
    assert len({one.line.dash for one in plot.data}) == 4
    assert plot.layout.yaxis.type == "log"
    assert plot.data[3].y[1] == pytest.approx(1 - 0.966303875592)
    assert curves.plot(measure="reliability").data[3].y[1] == pytest.approx(0.966303875592)


def test_the_two_readings_share_a_figure(paper):
    readings = {
        reading: terminal.curves(paper, 1, redundancy=reading, segment_rate=0.0062)
        for reading in paper.readings
    }
    drawn = {one.name: one.y[0] for one in readings_figure(readings, "z4").data}
    assert drawn == pytest.approx({"by segment": 0.966303875592, "by line": 0.0037255799097})


def test_a_bar_says_how_many_segments_it_stands_for(paper):
    bars = terminal.rank_segments(paper, "z2", 1, segment_rate=0.0062).plot().data[0]
    assert bars.y == ("S3 line 1 #1 and 1,079 like it",)
    assert bars.x[0] == pytest.approx(1 / 360, rel=1e-4)


def test_names_stay_text():
    name = "<script>"
    segments = pd.DataFrame({"subsystem": [name], "line": [name], "rate": [1]})
    states = pd.DataFrame({"state": [name], "subsystem": [name], "k": [1], "description": [name]})
    plant = terminal.load({"segments": segments, "states": states})
    curves = terminal.curves(plant, [1, 2])
    ranking = terminal.rank_segments(plant, name, 1)
    plots = [curves.plot(), ranking.plot(), readings_figure({"line": curves}, name)]
    assert all(name not in str(plot.to_dict()) for plot in plots)
    assert name not in plant._repr_html_() + curves._repr_html_() + ranking._repr_html_()
