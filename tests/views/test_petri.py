import itertools
import math
import xml.etree.ElementTree as ET

from hypothesis import given
from hypothesis import strategies as st

from workbench import data_path, petri, production
from workbench.petri import Case, Fixed, Net, Place, Rate, Transition, Untimed
from workbench.views.petri import draw, headline, token_game
from workbench.views.petri.layout import Node, lay_out

PUMPS = petri.load(data_path("nets") / "pump_station.pnml")
LAMP = Net({"lit": 1, "out": 0}, [Transition("fail", Rate(1), inputs="lit", outputs="out")])


def svg(html):
    return ET.fromstring(html[html.index("<svg") : html.index("</svg>") + 6])


def texts(html):
    return [node.text for node in svg(html).iterfind("{*}text")]


@st.composite
def nets(draw):
    names = [f"p{n}" for n in range(draw(st.integers(1, 7)))]
    some = st.lists(st.sampled_from(names), max_size=3, unique=True)
    transitions = [
        Transition(f"t{n}", Rate(1), inputs=draw(some), outputs=draw(some), inhibitors=draw(some))
        for n in range(draw(st.integers(0, 9)))
    ]
    return Net(names, transitions)


@given(nets())
def test_every_node_and_arc_is_drawn_and_no_nodes_overlap(net):
    layout = lay_out(net)
    assert all(math.dist(*pair) > 70 for pair in itertools.combinations(layout.centres.values(), 2))
    arcs = sum(len(one.inputs) + len(one.outputs) + len(one.inhibitors) for one in net.transitions)
    assert len(layout.links) == arcs
    html = net._repr_html_()
    assert {*net.place_names, *(one.name for one in net.transitions)} <= set(texts(html))
    assert "nan" not in ET.tostring(svg(html), encoding="unicode")


def test_a_files_own_positions_are_kept_to_scale():
    centres = lay_out(PUMPS).centres
    scale = centres[Node(True, "failed")][0] / 440
    for place in PUMPS.places:
        assert (
            math.dist(centres[Node(True, place.name)], [scale * x for x in place.position]) < 1e-9
        )


def test_positions_that_coincide_are_replaced():
    net = Net([Place(name, position=(0, 0)) for name in "ab"], [])
    assert len(set(lay_out(net).centres.values())) == 2


def test_a_shared_crew_is_drawn_beside_each_unit():
    net = production.to_net(production.load(data_path("offshore")).cases()["A"])
    assert texts(net._repr_html_()).count("corrective crew") == 6


def test_a_huge_net_is_summarised():
    steps = [Transition(f"t{n}", Rate(1), inputs=f"p{n}") for n in range(1000)]
    html = Net({f"p{n}": 1 for n in range(1000)}, steps)._repr_html_()
    assert "<svg" not in html and "1,000 places" in html and len(html) < 60_000


def test_a_marking_shows_its_tokens_and_what_may_fire():
    assert "17" in texts(draw(LAMP, {"lit": 17})._repr_html_())
    assert "may fire next" in draw(LAMP)._repr_html_()
    assert "may fire next" not in draw(LAMP, {"out": 1})._repr_html_()


def test_the_token_game_goes_forwards_and_back():
    game = token_game(PUMPS)
    seen = [game.marking]
    for _ in range(12):
        game.forward.click()
        assert game.marking in [move.marking for move in petri.moves(PUMPS, seen[-1])]
        seen.append(game.marking)
    for marking in reversed(seen[:-1]):
        game.back.click()
        assert game.marking == marking
    assert game.back.disabled
    for marking in seen[1:]:
        game.forward.click()
        assert game.marking == marking


def test_choosing_a_case_replaces_the_future_and_a_dead_end_is_named():
    cases = [Case(0.5, outputs="a", name="left"), Case(0.5, outputs="b")]
    game = token_game(Net({"p": 1, "a": 0, "b": 0}, [Transition("t", inputs="p", cases=cases)]))
    assert [button.description for button in game.choices.children] == ["t (left)", "t (case 2)"]
    game.choices.children[0].click()
    game.restart.click()
    game.choices.children[1].click()
    assert game.marking == {"p": 0, "a": 0, "b": 1}
    assert game.forward.disabled and "dead" in game.status.value


def test_a_broken_rule_shows_in_the_game():
    game = token_game(Net({"p": 1}, [Transition("t", Rate("1 - 2 * p"))]))
    assert "not negative" in game.status.value


def test_figures_hold_their_results():
    curves = petri.transient(LAMP, {"lit": "lit"}, [1, 0])
    assert list(curves.plot().data[0].y) == curves["lit"][::-1].tolist()
    run = petri.simulate(LAMP, {"lit": "lit"}, horizon=1, histories=50, progress=False)
    points = run.plot().data[0]
    assert math.isclose(points.x[0] + points.error_x.array[0], run["lit"].high)
    assert petri.long_run(LAMP, {"out": "out"}).plot().data[0].x == (1,)
    assert petri.survey(LAMP).plot().data[0].y == ("out", "lit")


def test_the_verdict_says_what_is_missing_and_what_is_simulated():
    def said(delay, condition):
        net = Net({"lit": 1}, [Transition("fail", delay, inputs="lit")])
        return headline(petri.survey(net, condition, horizon=3, histories=40), 3)

    assert "not available. A rate or delay is missing" in said(Untimed(), "lit == 0")
    assert "first holds: **2** (simulated" in said(Fixed(2), "lit == 0")
    assert "first holds: **infinite**" in said(Rate(1), "lit == 2")


def test_names_stay_text():
    tag = "<script>"
    step = Transition(tag, Rate(f"'{tag}'"), inputs={tag: f"'{tag}'"}, guard=f"'{tag}' > 0")
    net = Net({tag: 1}, [step], name=tag, notes=[tag])
    game, found = token_game(net), petri.survey(net, f"'{tag}' == 0", horizon=1)
    game.forward.click()
    shown = [net._repr_html_(), found._repr_html_(), game.status.value, game.picture.value]
    shown += [str(found.plot().to_dict()), str(petri.transient(net, {tag: 1}, 1).plot().to_dict())]
    assert not any(tag in text for text in shown)
