"""Reading PNML and PNPRO, and what is refused."""

import contextlib
import math
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from workbench import InputError, WorkbenchError, WorkbenchWarning, data_path, petri, reading
from workbench.core.expressions import parse
from workbench.core.laws import Lognormal, Weibull
from workbench.petri import At, Case, Fixed, Immediate, Net, Place, Rate, Transition, Untimed

PUMPS = data_path("nets") / "pump_station.pnml"
VALVE = data_path("nets") / "tested_valve.PNPRO"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    file = tmp_path_factory.mktemp("nets") / "net.xml"

    def read(text, encoding="utf-8", **options):
        file.write_text(text, encoding=encoding)
        return petri.load(file, **options)

    return read


def pnml(place="", transition="", arc="", more="", net=""):
    return f"""<pnml xmlns="http://www.pnml.org/version-2009/grammar/pnml"><net id="n" {net}>
        <place id="p">{place}</place>
        <transition id="t">{transition}</transition>
        <arc id="a" source="p" target="t">{arc}</arc>{more}</net></pnml>"""


def label(tag, value):
    return f"<{tag}><value>{value}</value></{tag}>"


def pnpro(place="", transition='type="EXP"', arc='kind="INPUT"', more=""):
    return f"""<project><gspn name="g"><nodes>
        <place name="p" {place}/>
        <transition name="t" {transition}/>{more}</nodes>
        <edges><arc tail="p" head="t" {arc}/></edges></gspn></project>"""


def ours(content, version=1):
    return f'<toolspecific tool="oilgas-workbench" version="{version}">{content}</toolspecific>'


def test_standard_pnml_with_pages_and_references(read):
    more = """<page id="g"><page id="h"><referencePlace id="r" ref="r2"/>
        <referencePlace id="r2" ref="p"/>
        <arc id="b" source="t" target="r"><inscription><text>3</text></inscription></arc>
        </page></page>"""
    place = "<name><text>tank</text></name><initialMarking><text> 2 </text></initialMarking>"
    net = read(pnml(place, '<toolspecific tool="ProM" version="6"><x/></toolspecific>', more=more))
    assert net.transitions[0].delay == Untimed()
    assert petri.fire(net, None, "t") == {"tank": 4}
    assert "'ProM' are not read" in net.notes[0]


def test_pipes_timed_transition(read):
    place = label("initialMarking", "Default,3") + label("capacity", 0)
    timing = label("rate", "r") + label("timed", "true") + label("infiniteServer", "true")
    definition = '<definition defType="real" expression="0.5" name="r"/>'
    net = read(pnml(place, timing, label("inscription", "Default,1,Red,0"), definition))
    assert petri.moves(net)[0].weight == 1.5
    assert net.places[0].capacity is None


def test_pipes_parameters_reach_the_labels_tied_to_them(read):
    tie = '<toolspecific tool="PIPE" version="2.5" {}Definition="{}"/>'.format
    place = label("initialMarking", 1) + label("tagged", "false") + tie("marking", "n")
    timing = label("rate", 6.0) + label("timed", "true") + tie("rate", "r")
    more = '<definition name="r" expression="6.0"/><definition name="n" expression="1"/>'
    net = read(pnml(place, timing, more=more), constants="r=2,n=3")
    assert (petri.moves(net)[0].weight, net.initial_marking, net.notes) == (2, {"p": 3}, ())


@pytest.mark.parametrize(
    "node", ['<place id="q" initialMarking="2"/>', '<transition id="u" guard="p"/>']
)
def test_attributes_that_would_change_the_net_are_not_passed_over(read, node):
    with pytest.raises(InputError, match=r"attribute '(initialMarking|guard)'"):
        read(pnml(more=node))


def test_a_marking_in_an_unknown_element_is_not_read_as_none(read):
    with pytest.raises(InputError, match="<token> in <initialMarking>"):
        read(pnml(f"<initialMarking>{label('token', 2)}</initialMarking>"))


@pytest.mark.parametrize(
    ("formula", "tokens"),
    [
        ("7/2*2", 6),
        ("Ceil[7/2]", 4),
        ("Pow[2, 3] + Mod[7, 4] + Round[5/2]", 14),
        ("when 1 > 2 : 1; ever 5;", 5),
    ],
)
def test_greatspns_integer_formulas(read, formula, tokens):
    assert read(pnpro(f'marking="{formula}"')).initial_marking == {"p": tokens}


@pytest.mark.parametrize(
    ("timing", "rate"),
    [('delay="0.5*#p"', 1.5), ('delay="0.5*#p" nservers="2"', 3), ('delay="1/2"', 1.5)],
)
def test_greatspns_rates_that_are_formulas(read, timing, rate):
    with pytest.warns(WorkbenchWarning, match="rate of 't'.*GreatSPN's solvers.*nservers"):
        net = read(pnpro('marking="3"', f'type="EXP" {timing}'))
    assert petri.moves(net)[0].weight == rate
    assert "GreatSPN's solvers" in net.notes[0]


@pytest.mark.filterwarnings("error")
def test_one_stated_server_leaves_no_doubt(read):
    net = read(pnpro('marking="3"', 'type="EXP" delay="0.5*#p" nservers="1"'))
    assert (petri.moves(net)[0].weight, net.notes) == (1.5, ())


def test_a_source_transition_of_greatspn_has_one_server(read):
    net = read(pnpro(more='<transition name="arrive" type="EXP" delay="2"/>'))
    assert petri.moves(net)[0].weight == 2


def test_pipes_immediate_transition_capacity_and_inhibitor(read):
    timing = label("rate", "2*#(p)") + label("timed", "false") + label("priority", 4)
    place = label("name", "tank") + label("capacity", 5)
    net = read(pnml(place, timing, label("inscription", 2) + '<type value="inhibitor"/>'))
    expected = Transition("t", Immediate("2 * tank", 4), inhibitors={"tank": 2})
    assert (net.places, net.transitions) == ((Place("tank", capacity=5),), (expected,))


def test_parallel_arcs_add_up_and_a_read_arc_gives_back(read):
    more = '<arc id="b" source="p" target="t"><type value="read"/></arc>'
    net = read(pnml(label("initialMarking", 2), more=more))
    assert petri.fire(net, None, "t") == {"p": 1}
    assert petri.enabled(net, {"p": 1}) == ()


def test_places_with_one_label_stay_apart(read):
    net = read(pnml(label("name", "x"), more=f'<place id="q">{label("name", "x")}</place>'))
    assert net.place_names == ("p", "q") and "go by id" in net.notes[0]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "iso-8859-1"])
def test_encodings(read, encoding):
    declaration = f'<?xml version="1.0" encoding="{encoding.removesuffix("-sig")}"?>'
    assert read(declaration + pnml(label("name", "vanne à")), encoding).place_names == ("vanne à",)


def test_greatspn_defaults(read):
    assert read(pnpro()).transitions == (Transition("t", Rate(1), inputs="p", servers=math.inf),)
    net = read(pnpro(transition='type="IMM"', arc='type="INHIBITOR" mult="2"'))
    assert net.transitions == (Transition("t", Immediate(1, 1), inhibitors={"p": 2}),)
    assert read(pnpro(transition='type="GEN" delay="I[6.0]"')).transitions[0].delay == Fixed(6)


def test_greatspn_formulas(read):
    transition = 'type="EXP" delay="Min[#p, 2]" nservers="1" guard="#p &gt; 1 &amp;&amp; True"'
    net = read(pnpro('marking="5"', transition))
    assert petri.moves(net)[0].weight == 2
    assert petri.enabled(net, {"p": 1}) == ()


def test_a_derived_constant_follows_the_one_it_builds_on(read):
    more = """<constant name="M" consttype="INTEGER" value="2*N"/>
        <template name="N" type="INTEGER" last-binding="3"/>"""
    text = pnpro('marking="M"', more=more)
    assert read(text).initial_marking == {"p": 6} and "N = 3" in read(text).notes[0]
    assert read(text).with_constants(N=5).initial_marking == {"p": 10}
    assert read(text, constants="N=4").initial_marking == {"p": 8}
    assert read(text, constants={"M": 1}).initial_marking == {"p": 1}
    with pytest.raises(InputError, match="whole number"):
        read(text, constants="N=2.5")


@pytest.mark.parametrize("text", ["pumps=4,mttr=1e1", " pumps = 4; mttr = 10,", "pumps=4 mttr=10"])
def test_constants_as_text(text):
    assert petri.load(PUMPS, constants=text) == petri.load(PUMPS).with_constants(pumps=4, mttr=10)


@pytest.mark.parametrize(
    ("constants", "message"),
    [
        ("pump=4", "Did you mean 'pumps'"),
        ("mttr=0,5", "decimal point"),
        ("mttr=1,mttr=2", "twice"),
        ("mttr=nan", "finite"),
        ("pumps=-1", "whole number"),
        (5, "Give a dict"),
    ],
)
def test_bad_constants(constants, message):
    with pytest.raises(InputError, match=message):
        petri.load(PUMPS, constants=constants)


def test_one_of_several_nets(read):
    text = pnml().replace("</pnml>", '<net id="m"><place id="z"/></net></pnml>')
    assert read(text, name="m").place_names == ("z",)
    with pytest.raises(InputError, match="several nets: n, m"):
        read(text)


REFUSED = [
    ("<opsa-mef/>", "neither PNML nor PNPRO"),
    ("<pnml/>", "no <net>"),
    (pnml(net='type="http://www.pnml.org/version-2009/grammar/symmetricnet"'), "High-level"),
    (pnml("<hlinitialMarking/>"), "<hlinitialMarking> in <place>"),
    (pnml(transition="<delay/>"), "<delay> in <transition>"),
    (pnml(label("initialMarking", "Red,1,Blue,2")), "colours.*Blue, Red"),
    (pnml(label("initialMarking", "-1")), "whole number"),
    (pnml(label("initialMarking", "1,5")), "with a point"),
    (pnml(transition=label("rate", 2)), "no <timed>"),
    (pnml(transition=label("timed", "true")), "no <rate>"),
    (pnml(transition=label("timed", "perhaps")), "true or false"),
    (pnml(transition=label("timed", "true") + label("rate", -2)), "not negative"),
    (pnml(transition=label("timed", "true") + label("rate", "mu")), "'mu'"),
    (pnml(arc='<type value="transport"/>'), "'transport' is not supported"),
    (pnml(arc=label("tagged", "true")), "tagged"),
    (pnml(more='<arc source="p" target="u"/>'), "'u', which does not exist"),
    (pnml(more='<arc source="p" target="p"/>'), "two nodes of one kind"),
    (pnml(more='<place id="t"/>'), "used twice"),
    (pnml(more='<referencePlace id="r" ref="r"/>'), "circle"),
    (pnml(transition=ours("<immediate/>", version=2)), "only format 1"),
    (pnml(transition=ours("<gamma/>")), "<gamma>"),
    (pnml(transition=ours('<immediate wieght="2"/>')), "Did you mean 'weight'"),
    (pnml(label("initialMarking", 2) + ours('<tokens value="1 + 2"/>')), "Make them agree"),
    (pnpro('domain="C"'), "colour domain"),
    (pnpro('type="CONTINUOUS"'), "CONTINUOUS"),
    (pnpro('bound="3"'), "attribute 'bound'"),
    (pnpro(more='<color-class name="C"/>'), "<color-class>"),
    (pnpro(transition='type="CONT"'), "CONT"),
    (pnpro(transition='type="GEN" delay="Uniform[1, 2]"'), "Uniform"),
    (pnpro(transition='type="GEN" delay="I[1]" nservers="2"'), "several servers"),
    (pnpro(arc='kind="INPUT" mult="&lt;x&gt;"'), "coloured"),
    (pnpro(arc='kind="OUTPUT"'), "cannot start at 'p'"),
    (pnpro(more='<template name="N" type="INTEGER"/>'), "'N' has no value"),
    (pnpro(more='<constant name="a" value="b"/><constant name="b" value="a"/>'), "each other"),
]


@pytest.mark.parametrize(("text", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_refusals_name_the_thing_and_its_line(read, text, message):
    with pytest.raises(InputError, match=message) as caught:
        read(text)
    assert caught.value.faults[0].line and caught.value.faults[0].file.endswith("net.xml")


def test_all_faults_come_at_once(read):
    with pytest.raises(InputError) as caught:
        read(pnml("<a/>", "<b/>", "<c/>"))
    assert [fault.line for fault in caught.value.faults] == [2, 3, 4]


@settings(max_examples=150)
@given(st.data())
def test_any_edit_gives_a_net_or_our_own_error(read, data):
    text = data.draw(st.sampled_from([PUMPS, VALVE])).read_text(encoding="utf-8")
    pieces = re.split(r'(?<==")([^"]*)(?=")', text)
    spare = st.sampled_from([*pieces[1::2], "", "-1", "0", "1e999", "nan", "1/0", "1e300", "2.5"])
    for _ in range(data.draw(st.integers(1, 3))):
        pieces[2 * data.draw(st.integers(2, len(pieces) // 2 - 1)) + 1] = data.draw(spare)
    with contextlib.suppress(WorkbenchError):
        assert read("".join(pieces)).places


NAMES = st.text("ab <&'\"é\n\r\t.#", min_size=1, max_size=4).filter(str.strip)
POINTS = st.tuples(st.floats(-1e3, 1e3), st.floats(-1e3, 1e3))
POSITIVE = st.floats(1e-9, 1e9)


@st.composite
def nets(draw):
    names = draw(st.lists(NAMES, min_size=4, max_size=6, unique=True))
    quoted = st.sampled_from(names).map(lambda name: "'" + name.replace("'", "''") + "'")
    counts = st.integers(0, 3) | st.just("K") | quoted.map(lambda name: parse(f"{name} + K"))
    amounts = POSITIVE | counts
    delays = st.one_of(
        st.builds(Immediate, amounts, st.integers(0, 5)),
        st.builds(Rate, amounts),
        st.builds(Fixed, amounts, st.integers(0, 5)),
        st.builds(At, st.sets(st.floats(0, 9), min_size=1), st.sampled_from([None, 10.5])),
        st.builds(Weibull, POSITIVE, POSITIVE),
        st.builds(Lognormal, st.floats(-5, 5), POSITIVE),
        st.just(Untimed()),
    )
    arcs = st.dictionaries(st.sampled_from(names[2:]), counts, max_size=2)
    transitions = []
    for name in draw(st.lists(NAMES, max_size=3, unique=True)):
        delay = draw(delays)
        cases = [Case(0.25, outputs=draw(arcs), name="x y"), Case(0.75, assign={names[1]: 2})]
        options = {
            **{role: draw(arcs) for role in ("inputs", "outputs", "inhibitors")},
            "resets": list(draw(arcs)),
            "guard": draw(st.none() | quoted.map("{} < K".format)),
            "assign": draw(st.dictionaries(st.just(names[0]), counts)),
            "cases": cases * draw(st.booleans()),
            "servers": draw(st.sampled_from([1, 3, math.inf])) if isinstance(delay, Rate) else 1,
            "memory": "age" if isinstance(delay, Weibull) else "enabling",
        }
        transitions.append(Transition(name, delay, position=draw(st.none() | POINTS), **options))
    places = [
        Place(name, tokens, capacity=capacity, position=draw(st.none() | POINTS))
        for name in names
        for tokens, capacity in [draw(st.sampled_from([(0, 0), (1, None), ("K", "K + 1")]))]
    ]
    bends = {(p, one.name): [draw(POINTS)] for one in transitions for p in (*one.inputs, names[3])}
    title, notes = draw(st.just("") | NAMES), draw(st.lists(NAMES, max_size=2, unique=True))
    return Net(places, transitions, constants={"K": 2}, name=title, notes=notes, bends=bends)


@settings(max_examples=60)
@given(nets())
def test_what_is_written_reads_back_whole(tmp_path_factory, net):
    file = tmp_path_factory.getbasetemp() / "whole.pnml"
    assert petri.load(petri.save(net, file, overwrite=True)) == net


def test_other_tools_see_a_plain_net(read):
    plain = read(re.sub(r"<toolspecific.*?</toolspecific>", "", PUMPS.read_text(), flags=re.S))
    assert plain.initial_marking == petri.load(PUMPS).initial_marking
    assert [list(one.inputs) for one in plain.transitions][:2] == [["ready"], ["running"]]


def test_saving_overwrites_nothing_and_writes_nothing_broken(tmp_path):
    (tmp_path / "mine.pnml").write_text("mine")
    for net, name, message in [
        (Net(["p"], []), "mine.pnml", "exists already"),
        (Net(["p"], []), "other.PNPRO", "PNML only"),
        (Net(["p\0"], []), "other.pnml", "XML cannot store"),
    ]:
        with pytest.raises(InputError, match=message):
            petri.save(net, tmp_path / name)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]


def test_long_chains_load_or_are_refused_by_line(tmp_path):
    def load_edited(old, new):
        text = (data_path("nets") / "tested_valve.PNPRO").read_text(encoding="utf-8")
        (file := tmp_path / "edited.PNPRO").write_text(text.replace(old, new), encoding="utf-8")
        return petri.load(file)

    arcs = '<arc kind="OUTPUT" tail="pass" head="waiting"/>' * 500
    net = load_edited("</edges>", f"{arcs}</edges>")
    assert net.transitions[-1].outputs["waiting"].evaluate({}) == 501
    chain = "".join(f'<constant name="c{n + 1}" value="1/c{n}"/>' for n in range(9))
    for old, new, message in [
        ('"lambda" n', f'"{"Mod[" * 40}1{",3]" * 40}" n', "line 9.*Mod within Mod"),
        ('"lambda" n', f'"{"-" * 300}1" n', "line 9.*nested more than"),
        ("</nodes>", f'{chain}<constant name="c0" value="1"/></nodes>', "line 15.*nested more"),
    ]:
        with (
            reading(max_depth=50 if "Mod" in new else 8),
            pytest.raises(WorkbenchError, match=message),
        ):
            load_edited(old, new)
