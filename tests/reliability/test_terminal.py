import itertools
import math

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from workbench import InputError, LimitError, WorkbenchWarning, data_path
from workbench.reliability import terminal

RATE = 0.0062


@pytest.fixture(scope="module")
def paper():
    return terminal.load(data_path("terminal"))


@pytest.fixture
def read(tmp_path):
    def read(segments, states=None):
        (tmp_path / "segments.csv").write_text(segments)
        if states:
            (tmp_path / "states.csv").write_text(
                "state,subsystem,lines_needed,redundancy\n" + states
            )
        return terminal.load(tmp_path)

    return read


@pytest.mark.parametrize(
    ("years", "by_segment", "z4_by_line"),
    [
        (0.1, [0.895956644962, 0.999999914282, 0.999656234261, 0.999656148573], 0.854794660493),
        (1, [0.0320769278086, 0.999914999338, 0.966386019044, 0.966303875592], 0.0037255799097),
    ],
)
def test_equations_8_to_11(paper, years, by_segment, z4_by_line):
    states = terminal.assess(paper, years, segment_rate=RATE).table
    assert states.reliability.tolist() == pytest.approx(by_segment, rel=1e-11)
    lines = terminal.curves(paper, years, redundancy="line", segment_rate=RATE).table.iloc[0]
    assert [lines.z1, lines.z4] == pytest.approx([by_segment[0], z4_by_line], rel=1e-11)
    assert states.mean_life["z1"] == pytest.approx(5 / (6 * 360 * RATE))


def test_a_tiny_unreliability_keeps_its_digits(paper):
    failed = terminal.curves(paper, [1], segment_rate=1e-9).unreliability
    assert failed.z4[1] == pytest.approx(8.949999995e-16, rel=1e-9, abs=0)


@given(st.data(), st.sampled_from(["segment", "line"]))
def test_small_terminals_agree_with_enumeration(data, redundancy):
    sizes = {name: data.draw(st.sampled_from([(1, 2), (2, 2), (3, 1), (3, 2)])) for name in "AB"}
    needed = {name: data.draw(st.integers(1, lines)) for name, (lines, _) in sizes.items()}
    places = [(s, i, j) for s, (lines, n) in sizes.items() for i in range(lines) for j in range(n)]
    rates = {place: data.draw(st.floats(0.01, 2)) for place in data.draw(st.permutations(places))}
    segments = [(*place, rate) for place, rate in rates.items()]
    tables = {
        "segments": pd.DataFrame(segments, columns=["subsystem", "line", "segment", "rate"]),
        "states": pd.DataFrame({"state": "on", "subsystem": list(needed), "k": needed.values()}),
    }
    expected = 1.0
    for name, (lines, length) in sizes.items():
        own, chance = [place for place in places if place[0] == name], 0.0
        for works in itertools.product([False, True], repeat=len(own)):
            grid = [works[line * length : (line + 1) * length] for line in range(lines)]
            by_segment = min(map(sum, zip(*grid, strict=True)))
            if (sum(map(all, grid)) if redundancy == "line" else by_segment) >= needed[name]:
                alive = [math.exp(-rates[place]) for place in own]
                chance += math.prod(p if up else 1 - p for p, up in zip(alive, works, strict=True))
        expected *= chance
    found = terminal.curves(terminal.load(tables), 1, redundancy=redundancy)
    assert found.table["on"].item() == pytest.approx(expected, rel=1e-10)


def test_runs_of_segments_alone_get_the_papers_states(read, paper):
    rows = ["S1,a,178", "s1,b,178", "S2,a,700", "S2,A,17", "S2,b,717", "S3,a,360", "S3,b,360"]
    plant = read("\n".join(["subsystem,line,count", *rows, "S3,c,360"]))
    assert "paper's z1 to z4" in plant.notes[0]
    ours, expected = (terminal.curves(case, 1, segment_rate=RATE).table for case in (plant, paper))
    pd.testing.assert_frame_equal(ours, expected)


def test_only_segments_without_a_law_take_the_common_rate(read):
    plant = read("subsystem,line,rate,shape,scale\nP,1,0.1,,\nP,1,,2,4\nP,1,,,\n", "on,P,1,\n")
    result = terminal.assess(plant, 2, segment_rate=0.5)
    assert result.table.reliability["on"] == pytest.approx(math.exp(-0.2 - 0.25 - 1))
    assert "1 segments take the assumed rate 0.5" in result.assumptions[2]
    with pytest.raises(InputError, match="'P line 1 #3' has no failure rate"):
        terminal.assess(plant, 2)


def test_like_segments_share_a_row_of_the_ranking(paper):
    table = terminal.rank_segments(paper, "z4", 1, segment_rate=RATE).table
    failed, system = -math.expm1(-RATE), 0.966303875592
    assert table.alike.tolist() == [356, 1434, 1080]
    assert table.index[-1] == "S3 line 1 #1"
    assert table.birnbaum.iloc[0] == pytest.approx(system / (1 - failed**2) * failed)


def test_the_weak_segment_of_the_second_case_comes_first():
    plant = terminal.load(data_path("terminal_jetty"))
    assert terminal.rank_segments(plant, "Unloading", 1).table.index[0] == "Shore line Main #21"


def test_uneven_lines_can_be_read_only_by_line(read):
    plant = read("subsystem,line,count,rate\nP,1,2,1\nP,2,3,1\n", "on,P,1,\n")
    assert plant.readings == ("line",)
    with pytest.raises(InputError, match=r"have 2, 3 segments.*'line'"):
        terminal.diagram(plant, "on")


@pytest.mark.parametrize(
    ("segments", "states", "words"),
    [
        ("subsystem,line,rate\nP,1,-1\n", "on,P,1,\n", "row 2, column 'rate_per_year'"),
        ("subsystem,line,rate\nP,1,NaN\n", "on,P,1,\n", "row 2.*finite"),
        ("subsystem,line,shape\nP,1,2\n", "on,P,1,\n", "needs shape and scale"),
        ("subsystem,line,rate,shape,scale\nP,1,1,2,3\n", "on,P,1,\n", "both a rate and"),
        ("subsystem,line,segment\nP,1,1\nP,1,1\n", "on,P,1,\n", "row 3.*segment 1 twice"),
        ("subsystem,line,segment\nP,1,1\nP,1,3\n", "on,P,1,\n", "row 3.*segment 2 nowhere"),
        ("subsystem,line,lambda\nP,1,1\n", "on,P,1,\n", "'lambda'.*not read"),
        ("subsystem,line,rate (1/h)\nP,1,1\n", "on,P,1,\n", "rate_per_year"),
        ("subsystem,line,cuont\nP,1,9\n", "on,P,1,\n", "looks like the column 'count'"),
        ("subsystem,line\nP,1\n", None, "Add a table 'states'"),
        ("subsystem,line\nPier,1\n", "on,Peir,1,\n", "Did you mean 'Pier'"),
        ("subsystem,line\nP,1\n", "on,P,2,\n", "row 2.*only 1 line"),
        ("subsystem,line\nP,1\n", "on,P,1,\nON,p,1,\n", "row 3.*twice"),
        ("subsystem,line,count\nP,1,1\nP,2,2\n", "on,P,1,segment\n", "differ in their number"),
        ("subsystem,line\n", "on,P,1,\n", "empty"),
    ],
)
def test_faults_are_refused_with_their_place(read, segments, states, words):
    with pytest.raises(InputError, match=words):
        read(segments, states)


def test_a_huge_count_is_refused_before_it_is_spread_out(read):
    with pytest.raises(LimitError, match="max_segments"):
        read("subsystem,line,count\nP,1,1e12\n", "on,P,1,\n")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"state": "z5"}, "state cannot be"),
        ({"redundancy": "lines"}, "Did you mean 'line'"),
        ({"segment_rate": -1}, "segment_rate must be at least 0"),
    ],
)
def test_bad_arguments_are_named(paper, options, words):
    with pytest.raises(InputError, match=words):
        terminal.diagram(paper, **{"state": "z1", "segment_rate": RATE} | options)


def test_a_state_split_by_a_slip_is_warned_of(read):
    with pytest.warns(WorkbenchWarning, match="two states"):
        read("subsystem,line\nA,1\nB,1\n", "loading,A,1,\nloading.,B,1,\n")
