import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from workbench import data_path
from workbench.core.errors import InputError, WorkbenchWarning
from workbench.reliability.life_data import fit, load


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        path = tmp_path / "lives.csv"
        path.write_bytes(text.encode(encoding))
        return load(path, **options)

    return read


@pytest.mark.parametrize(
    ("header", "failed", "suspended"),
    [
        ("event", "1", "0"),
        ("event", "1.0", "0.0"),
        ("Status", "F", "s"),
        ("F/S", "F", "S"),
        ("failed", "Yes", "NO"),
        ("failed", "TRUE", "FALSE"),
        ("state", "failed", "censored"),
        ("outcome", "Failure", "Suspension"),
        ("censored", "0", "1"),
        ("Suspended?", "no", "yes"),
        ("censored", "failed", "censored"),
    ],
)
def test_the_usual_spellings_of_the_event_column(read, header, failed, suspended):
    data = read(f"hours,{header}\n5,{failed}\n7,{suspended}\n")
    assert data.failed.tolist() == [True, False]
    assert f"{failed} is a failure and {suspended} is a suspension" in data.notes[1]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.filterwarnings("ignore:.*is not Unicode")
def test_a_table_as_excel_saves_it(read, encoding):
    text = "Seal register;;;\r\n\r\nQTY; Time (h) ;Remark;Status\r\n2;10,5;é;F\r\n\r\n3;20;;S\r\n"
    data = read(text, encoding)
    assert (data.lower.tolist(), data.counts.tolist()) == ([10.5, 20], [2, 3])
    assert (data.time_unit, data.notes[-1]) == ("h", "Columns not used: Remark.")


def test_an_unread_column_that_may_hold_counts_is_warned_of(read):
    with pytest.warns(WorkbenchWarning, match="give count='n'"):
        assert read("time,event,n\n5,1,40\n").units == 1
    assert read("time,event,n\n5,1,40\n", count="n").units == 40


def test_a_workbook_and_a_dataframe_read_alike(tmp_path):
    frame = pd.DataFrame({"Left": [None, 2.5, 4], "Right": [2.5, 4, math.inf]})
    frame.to_excel(tmp_path / "lives.xlsx", index=False)
    for source in (frame, tmp_path / "lives.xlsx"):
        data = load(source)
        assert (data.lower.tolist(), data.upper.tolist()) == ([0, 2.5, 4], [2.5, 4, math.inf])


def test_exact_ages_and_intervals_in_one_table(read):
    data = read("entry,time,upper,event\n,5,,F\n1,,8,F\n0,9,9,S\n2,9,,S\n")
    assert data.lower.tolist() == [5, 1, 9, 9]
    assert data.upper.tolist() == [5, 8, math.inf, math.inf]


def test_a_lone_column_of_ages_says_that_all_failed(read):
    data = read("hours\n5\n6\n")
    assert data.failures == 2
    assert "every unit is taken to have failed" in data.notes[1]
    assert read("tag,hours\nA,5\n", event="none").failures == 1


def test_one_failure_mode_makes_the_others_suspensions(read):
    data = read("km,mode\n5,Wear\n6,crack\n7,running\n", event="mode", failure="wear")
    assert data.failed.tolist() == [True, False, False]
    assert read("time,status\n5,1\n6,2\n", failure=2).failed.tolist() == [False, True]


def test_covariates_may_be_numbers_flags_or_words(read):
    text = "time,Heat,sour,site\n5,-1.5,yes,North\n6,2,no,South\n7,3,no,south\n"
    data = read(text, covariates="heat, sour,site")
    assert {name: values.tolist() for name, values in data.covariates.items()} == {
        "heat": [-1.5, 2, 3],
        "sour": [1, 0, 0],
        "site=South": [0, 1, 1],
    }


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (
            "time,event\n5,1\n-6,0\n7,maybe\n",
            {},
            r"(?s)row 3, column 'time'.*row 4, column 'event'",
        ),
        ("time,event\n5,1\n6,2\n", {}, "row 3.*failure="),
        ("time,event\n5,\n", {}, "row 2.*empty"),
        ("time,event\n5,T\n6,F\n", {}, "which of F, T marks a failure"),
        ("time,censor\n5,1\n6,0\n", {}, "which of 0, 1 marks a failure"),
        ("time,event\n5,1\n", {"failure": "wear"}, "No row says 'wear'"),
        ("time,broke\n5,1\n", {}, "whether 'broke' says which units failed"),
        ("time,age\n5,1\n", {}, "could be 'age' or 'time'"),
        ("500\n600\n", {}, "which column holds the ages"),
        ("hours,event\n5,1\n", {"time": "huors"}, "Did you mean 'hours'"),
        ("hours,event\n5,1\n", {"covariates": "hours", "time": "hours"}, "named twice"),
        ("time,event\n0,1\n", {}, "row 2.*age 0"),
        ("time,event,count\n5,1,1.5\n", {}, "row 2.*whole"),
        ("time,event,entry\n5,1,6\n", {}, "row 2, column 'entry'"),
        ("left,right\n5,4\n", {}, "row 2, column 'right'.*ends before"),
        ("left,right\n1,2\n,inf\n", {}, "row 3.*no age"),
        ("left,right,event\n5,inf,F\n", {}, "row 2.*disagrees"),
        ("left,right,event\n5,8,S\n", {}, "row 2.*disagrees"),
        ("time,heat\n5,1\n6,hot\n", {"covariates": "heat"}, "row 3, column 'heat'"),
        ("time;event\n1,234;1\n", {}, "ambiguous"),
        ("time,event\n", {}, "empty"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_refused_with_its_place(read, text, options, words):
    with pytest.raises(InputError, match=words):
        read(text, **options)


CELLS = st.sampled_from(["", "0", "1", "1", "2", "7.5", "-1", "inf", "NA", "F", "S", "x"])


@given(
    st.lists(st.sampled_from(["event", "count", "right", "entry", "x"]), unique=True),
    st.lists(st.lists(CELLS, min_size=6, max_size=6), max_size=3),
)
def test_any_table_gives_sound_records_or_our_own_error(headers, rows):
    frame = pd.DataFrame([row[: len(headers) + 1] for row in rows], columns=["time", *headers])
    try:
        data = load(frame, covariates=["x"] if "x" in headers else None)
    except InputError as error:
        assert error.faults
    else:
        assert np.all((data.entries <= data.lower) & (data.lower <= data.upper))


def test_the_synthetic_valves_give_back_the_law_they_were_drawn_from():
    data = load(data_path("life_data") / "valves.csv", covariates="temperature_c,sour")
    table, truth = fit(data, confidence=0.99).table, [2.4, 120_000, 0.025, 0.8]
    assert np.all((table.low < truth) & (truth < table.high))


def public_figures(found):
    """A Weibull fit in the terms of R's survreg: ln T = mu + coefficient x + sigma W."""
    shape, scale = found.baseline.shape, found.baseline.scale
    slopes = [[0, 1 / scale], [-1 / shape**2, 0]]
    b = found.coefficients.get("temp", 0)
    if b:
        slopes = [[0, 1 / scale, 0], [-1 / shape**2, 0, 0], [b / shape**2, 0, -1 / shape]]
    covariance = np.array(slopes) @ found.covariance.to_numpy() @ np.array(slopes).T
    return {
        "shape": shape,
        "scale": scale,
        "mu": math.log(scale),
        "intercept": math.log(scale),
        "sigma": 1 / shape,
        "log_sigma": -math.log(shape),
        "loglik": found.log_likelihood,
        "weibull_aft temp": -b / shape,
        "weibull_ph temp": b,
        "var_mu": covariance[0, 0],
        "cov_mu_sigma": covariance[0, 1],
        "var_sigma": covariance[1, 1],
        "se_intercept": math.sqrt(covariance[0, 0]),
        "se_log_sigma": math.sqrt(covariance[1, 1]) * shape,
        "se_temp": math.sqrt(covariance[-1, -1]),
    }


@pytest.mark.parametrize("name", ["bearing_cage", "shock_absorber", "cracks", "imotor"])
def test_public_life_data(public, name):
    data = load(public / "life" / f"{name}.csv", covariates="temp" if name == "imotor" else None)
    ours = public_figures(fit(data))
    expected = pd.read_csv(public / "life" / "expected.csv").query("dataset == @name")
    assert len(expected)
    for row in expected.itertuples():
        value = ours[f"{row.model} temp" if row.parameter == "temp" else row.parameter]
        if math.isnan(row.recomputed):
            assert value == pytest.approx(row.published, rel=2e-5, abs=5e-6 * (name == "imotor"))
        else:
            assert value == pytest.approx(row.recomputed, rel=2e-8)


@pytest.mark.parametrize(
    "header",
    ["still_running", "working", "censored_flag", "Event (1=censored)", "Censored (0=yes)", "OK"],
)
def test_a_header_that_may_mark_the_survivors_is_not_guessed_at(read, header):
    text = f"time,{header}\n5,1\n2,0\n3,0\n"
    with pytest.raises(InputError, match="not clear which of 0, 1 marks a failure"):
        read(text, event=header)
    assert repr(read(text, event=header, failure=0)) == "LifeData(3 units, 2 failed)"


@pytest.mark.parametrize(
    "header",
    [
        "Status (1=failed; 0=censored)",
        "Failed (yes/no)",
        "Failed (1=yes)",
        "broken",
        "Censored (1=failure)",
    ],
)
def test_a_header_that_leaves_no_doubt_is_followed(read, header):
    data = read(f'time,"{header}"\n5,1\n2,0\n3,0\n', event=header)
    assert repr(data) == "LifeData(3 units, 1 failed)"


@pytest.mark.parametrize("header", ["Number of units", "Number in State", "n_items", "Entry day"])
def test_longer_headers_that_suggest_a_role_are_warned_of(read, header):
    with pytest.warns(WorkbenchWarning, match=f"'{header}' was not read"):
        read(f"time,failed,{header}\n5,1,3\n2,0,1\n")
