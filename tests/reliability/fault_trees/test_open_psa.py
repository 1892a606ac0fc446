import contextlib
import math
import random
import re
import shutil
import subprocess

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from tests.reliability.enumeration import close
from workbench import InputError, WorkbenchError, data_path
from workbench.reliability import Exponential, Lognormal, Weibull
from workbench.reliability import fault_trees as ft

SAMPLES = data_path("fault_trees")
AB = '<event name="a"/><basic-event name="b"/>'
TIME = "<system-mission-time/>"


def floats(*values):
    return "".join(f'<float value="{value}"/>' for value in values)


def model(formula=f"<or>{AB}</or>", a=None, more=""):
    return f"""<opsa-mef><define-fault-tree name="t">
        <define-gate name="top">{formula}</define-gate>
        <define-basic-event name="a">{floats(0.1) if a is None else a}</define-basic-event>
        <define-basic-event name="b">{floats(0.2)}</define-basic-event>
        {more}</define-fault-tree></opsa-mef>"""


@pytest.fixture
def load(tmp_path):
    def load_text(text, encoding="utf-8", **options):
        (tmp_path / "model.xml").write_text(text, encoding=encoding)
        return ft.load(tmp_path / "model.xml", **options)

    return load_text


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        (f"<nand>{AB}</nand>", 0.98),
        (f"<nor>{AB}</nor>", 0.72),
        (f"<xor>{AB}</xor>", 0.26),
        (f"<iff>{AB}</iff>", 0.74),
        (f"<imply>{AB}</imply>", 0.92),
        (f'<cardinality min="0" max="1">{AB}</cardinality>', 0.98),
        (f'<cardinality min="1" max="2">{AB}</cardinality>', 0.28),
        (
            '<and><event name="a"/><not><event name="t.b"/></not><constant value="true"/></and>',
            0.08,
        ),
        ('<and><event name="a"/><event name="a" type="basic-event"/></and>', 0.1),
        ('<event name="b"/>', 0.2),
        ('<constant value="false"/>', 0),
    ],
)
def test_formulas(load, formula, expected):
    assert ft.probability(load(model(formula))).value == close(expected)


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        (f"<Weibull>{floats(100, 2, 10)}{TIME}</Weibull>", -math.expm1(-0.16)),
        (f"<GLM>{floats(0.1, 0.01, 0.03)}{TIME}</GLM>", 0.25 - 0.15 * math.exp(-2)),
        (f"<GLM>{floats(0.1, 0, 0)}{TIME}</GLM>", 0.1),
        (f"<periodic-test>{floats(0.01, 30, 5)}{TIME}</periodic-test>", -math.expm1(-0.15)),
        (f"<div><sub>{floats(9, 2, 1)}</sub><pi/><int value='4'/></div>", 1.5 / math.pi),
        (f"<ite><gt>{TIME}{floats(40)}</gt>{floats(0.3, 0.6)}</ite>", 0.3),
        (
            f"<switch><case><bool value='false'/>{floats(0.1)}</case>"
            f"<case>{floats(1, 0.2)}</case><case>{floats(1, 0.3)}</case>{floats(0.4)}</switch>",
            0.2,
        ),
    ],
)
def test_expressions_and_their_saving(load, tmp_path, expression, expected):
    tree = load(model('<event name="a"/>', expression))
    ft.save(tree, tmp_path / "saved.xml")
    for each in (tree, ft.load(tmp_path / "saved.xml")):
        assert ft.probability(each, 50).value == close(expected)


@pytest.mark.parametrize(
    ("tag", "operands", "law"),
    [
        ("uniform-deviate", floats(0.1, 0.3), stats.uniform(0.1, 0.2)),
        ("normal-deviate", floats(0.5, 0.01), stats.norm(0.5, 0.01)),
        ("lognormal-deviate", floats(-6, 0.5), stats.lognorm(0.5, scale=math.exp(-6))),
        ("gamma-deviate", floats(2, 0.001), stats.gamma(2, scale=0.001)),
        ("beta-deviate", floats(2, 9), stats.beta(2, 9)),
        (
            "histogram",
            f"{floats(0)}<bin>{floats(0.1, 3)}</bin><bin>{floats(0.2, 0)}</bin>"
            f"<bin>{floats(0.5, 1)}</bin>",
            stats.rv_histogram(([3, 0, 1], [0, 0.1, 0.2, 0.5]), density=False),
        ),
    ],
)
def test_deviates_follow_their_laws(load, tag, operands, law):
    result = ft.uncertainty(
        load(model('<event name="a"/>', f"<{tag}>{operands}</{tag}>")), samples=4000
    )
    assert result.at_means == close(law.mean())
    assert stats.kstest(result.samples, law.cdf).pvalue > 0.001


def test_a_short_spell_in_a_formula_reaches_the_average(load):
    spell = f"<and><gt>{TIME}{floats(4001)}</gt><lt>{TIME}{floats(4003)}</lt></and>"
    result = ft.pfd(load(model('<event name="a"/>', f"<ite>{spell}{floats(1, 0)}</ite>")))
    assert result.average == close(2 / 8760, 1e-2) and "escape" in result.warnings[0]


def gate(name, *inputs):
    references = "".join(f'<gate name="{each}"/>' for each in inputs)
    return f'<define-gate name="{name}"><or>{references}</or></define-gate>'


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            model(more='<define-event-tree name="x"/>'),
            "line 5: .*<define-event-tree> is not supported",
        ),
        (model(more='<define-CCF-group name="x" model="MGL"/>'), "'MGL' is not supported"),
        (model(a='<extern-function name="f"/>'), "line 3: .*<extern-function>"),
        (model(f"<atlest>{AB}</atlest>"), "Did you mean 'atleast'"),
        (model('<or><gate name="tops"/></or>'), "line 2: The gate 'tops' is not defined.*'top'"),
        (model('<gate name="a"/>'), "defined as a basic-event"),
        (model('<gate name="g"/>', more=gate("g", "h") + gate("h", "g")), "line 5: .*g → h → g"),
        (
            model(more='<define-parameter name="p"><parameter name="p"/></define-parameter>'),
            "p → p",
        ),
        (model(more=gate("a", "top")), "line 5: 'a' is defined twice.*line 3"),
        (model(a=floats(1.5)), "line 3: The probability of 'a' is 1.5"),
        (model(a=floats("0,1")), "decimal point"),
        (model(a=floats("NaN")), "not a finite number"),
        (model(a=f"<exponential>{floats(-1)}{TIME}</exponential>"), "line 3: The rate .* is -1"),
        (model(a=f"<div>{floats(1, 0)}</div>"), "not a finite number"),
        (model(a=f"<exponential>{floats(1)}</exponential>"), "1 arguments. Give it 2"),
        (model(a=f"<periodic-test>{floats(*[1] * 11)}</periodic-test>"), "11 arguments"),
        (model(a="0.1"), "loose text"),
        (model(f'<atleast min="3">{AB}</atleast>'), "from 1 to 2"),
        (model(f'<atleast min="2">{AB}{AB}</atleast>'), "twice"),
        (model(more='<define-house-event name="h"><pi/></define-house-event>'), "needs one state"),
        (model(""), "one formula"),
        ("<pnml/>", "not an Open-PSA model"),
        ("<opsa-mef/>", "no gate"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><opsa-mef>&b;</opsa-mef>', "entities"),
    ],
)
def test_faults_name_their_place(load, text, words):
    with pytest.raises(InputError, match=f"model.xml.*{words}"):
        load(text)


def test_all_faults_come_at_once(load):
    with pytest.raises(InputError) as caught:
        load(model('<or><gate name="x"/><gate name="y"/></or>', floats("z")))
    assert len(caught.value.faults) == 3


def test_a_tree_without_probabilities_has_cut_sets_only(load):
    tree = load(model(a=""))
    assert ft.cut_sets(tree).count == 2
    with pytest.raises(InputError, match="line 3: The basic event 'a' has no probability"):
        ft.probability(tree)


UNITS = "".join(
    f'<define-parameter name="{unit}" unit="{unit}">{floats(value)}</define-parameter>'
    for unit, value in {"years-1": 0.1, "fit": 500, "years": 0.75}.items()
)
YEARLY, FIT, YEARS = (f'<parameter name="{unit}"/>' for unit in ("years-1", "fit", "years"))


@pytest.mark.parametrize(
    ("law", "operands", "hazard", "warning"),
    [
        ("exponential", YEARLY + TIME, 0.1, "Converted"),
        ("exponential", FIT + YEARS, 500e-9 * 6570, "Converted"),
        ("periodic-test", YEARLY + YEARS + YEARS + TIME, 0.025, "Converted"),
        ("Weibull", YEARS + floats(2, 0) + TIME, 1 / 0.75**2, "Converted"),
        ("exponential", f"<div>{YEARLY}{floats(8760)}</div>{TIME}", 0.1, "model itself"),
        ("exponential", YEARLY + floats(2), 0.2, "model itself"),
    ],
)
def test_units_are_converted_where_that_is_certain(load, tmp_path, law, operands, hazard, warning):
    tree = load(model('<event name="a"/>', f"<{law}>{operands}</{law}>", UNITS))
    ft.save(tree, tmp_path / "saved.xml")
    for result in map(ft.probability, (tree, ft.load(tmp_path / "saved.xml"))):
        assert result.value == pytest.approx(-math.expm1(-hazard))
        assert [warning in text for text in result.warnings] == [True]


def test_units_that_cannot_be_squared_are_refused(load):
    with pytest.raises(InputError, match=r"line 3: .* a figure without a unit"):
        load(model(a=f"<periodic-test>{YEARLY}{floats(1, 1)}{TIME}</periodic-test>", more=UNITS))
    with pytest.raises(InputError, match="where it has years"):
        load(model(a=f"<exponential>{YEARS}{TIME}</exponential>", more=UNITS))


def test_a_group_may_share_its_name_with_a_gate(load):
    members = '<basic-event name="x"/><basic-event name="y"/>'
    group = f"""<define-CCF-group name="top" model="beta-factor"><members>{members}</members>
        <distribution>{floats(0.01)}</distribution><factor>{floats(0.1)}</factor>
        </define-CCF-group>"""
    tree = load(model(f"<and>{members}</and>", more=group))
    assert ft.cut_sets(tree).sets == ({"top (common cause)"}, {"x", "y"})


def test_a_house_event_without_a_state_is_false(load):
    formula = '<and><event name="a"/><event name="h"/></and>'
    result = ft.probability(load(model(formula, more='<define-house-event name="h"/>')))
    assert result.value == 0
    assert "House events: h is false." in result.assumptions


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_encodings_and_namespaces(load, encoding):
    text = model().replace("<opsa-mef>", '<opsa-mef xmlns="urn:x">').replace('"a"', '"клапан"')
    assert frozenset({"клапан"}) in ft.cut_sets(load(text, encoding)).sets


def test_several_files_and_several_tops(tmp_path):
    folder = SAMPLES / "firewater"
    with pytest.raises(InputError, match="2 top gates: NoDeluge, NoFoam"):
        ft.load(folder)
    with pytest.raises(InputError, match="load the file that does"):
        ft.load(folder / "logic.xml")
    with pytest.raises(InputError, match="Did you mean 'NoFoam'"):
        ft.load(folder, top="nofoam")
    pumps = ft.load([folder / "data.xml", folder / "logic.xml"], top="BothPumps")
    assert ft.probability(pumps).value == close(0.03 * (1 - 0.995 * 0.95))
    ft.save(ft.load_tops(folder), tmp_path / "one.xml")
    assert list(ft.load_tops(tmp_path / "one.xml")) == ["NoDeluge", "NoFoam"]


def awkward_tree():
    rate = ft.uncertain(1e-5, error_factor=3)
    group = ft.common_cause(
        "both <pumps>", ["pump 1", "pump_1", "3"], ft.unrepaired(rate), beta=0.1
    )
    return ft.or_gate(
        ft.and_gate(group[:2], name="gate"),
        ft.and_gate(ft.basic_event("a.b", ft.repairable(rate, mttr_hours=8), label="x < y & z")),
        ft.basic_event("wear", Weibull(2, 1e5)),
        ft.basic_event("клапан", Exponential(1e-7)),
    )


def test_saving_keeps_names_labels_and_shared_figures(tmp_path):
    tree, path = awkward_tree(), tmp_path / "tree.xml"
    ft.save(tree, path)
    again = ft.load(path)
    columns = ["label", "probability"]
    assert ft.basic_events(again).table[columns].equals(ft.basic_events(tree).table[columns])
    np.testing.assert_allclose(
        *(ft.uncertainty(each, samples=50).samples for each in (tree, again))
    )
    with pytest.raises(InputError, match="overwrite"):
        ft.save(tree, path)
    with pytest.raises(InputError, match="no form for the lifetime of 'a'"):
        ft.save(ft.basic_event("a", Lognormal(1, 1)), tmp_path / "other.xml")
    path.write_text(
        path.read_text("utf-8").replace('format" value="1"', 'format" value="2"'), "utf-8"
    )
    with pytest.raises(InputError, match="Upgrade"):
        ft.load(path)


@pytest.mark.skipif(not shutil.which("scram"), reason="SCRAM is not installed")
def test_scram_reads_what_we_write(tmp_path):
    for tree in (awkward_tree(), ft.load(SAMPLES / "overfill.xml")):
        ft.save(tree, tmp_path / "tree.xml", overwrite=True)
        command = ["scram", "--probability", "true", "--ccf", "true", tmp_path / "tree.xml"]
        report = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        [value] = re.findall(r'<sum-of-products [^>]*probability="([^"]+)"', report)
        assert ft.probability(tree).value == close(float(value), 1e-5)


def damaged(seed):
    rng = random.Random(seed)
    lines = (SAMPLES / "overfill.xml").read_text("utf-8").splitlines()
    text = "\n".join(lines)
    tags, values = re.findall(r"<([\w-]+)", text), re.findall(r'"[^"]*"', text)
    tags += ["switch", "histogram", "bin", "case", "cardinality", "not", "ite", "factors", "bool"]
    values += ['""', '"-1"', '"0"', '"1e308"', '"inf"', '"x"'] * 9
    for _ in range(rng.randint(1, 2)):
        row, action = rng.randrange(2, len(lines)), rng.randrange(4)
        if action == 0:
            lines[row] = re.sub(r'"[^"]*"', rng.choice(values), lines[row], count=1)
        elif action == 1 and lines[row].endswith("/>"):
            lines[row] = rng.choice(
                ["", lines[row] * 2, rng.choice([x for x in lines if "/>" in x])]
            )
        elif action == 2:
            old, new = rng.choice(tags), rng.choice(tags)
            lines = [re.sub(rf"(</?){old}(?=[ />])", rf"\1{new}", line) for line in lines]
        else:
            lines[row] = re.sub(r' \w+="[^"]*"', "", lines[row], count=1)
    return "\n".join(lines)


@settings(max_examples=100)
@given(st.integers(0, 10**9))
def test_damaged_files_raise_only_our_errors(tmp_path_factory, seed):
    path = tmp_path_factory.mktemp("damaged") / "tree.xml"
    path.write_text(damaged(seed), "utf-8")
    with contextlib.suppress(WorkbenchError):
        for tree in ft.load_tops(path).values():
            assert 0 <= ft.probability(tree).value <= 1
            assert 0 <= ft.pfd(tree).average <= 1
            assert 0 <= ft.uncertainty(tree, samples=5).mean.mean <= 1
