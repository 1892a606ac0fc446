import pytest
from hypothesis import given

from tests.routing.reference import Plant, seeds, wear
from workbench import LimitError, routing
from workbench.routing.costs import Costs
from workbench.routing.net import pages
from workbench.routing.net.coloured import Game, Page, Transition, give, read, reset, take, unless

pytestmark = pytest.mark.filterwarnings("ignore:No flow can pass the pump")


def play(net, tokens):
    game = Game(net, tokens)
    firings = [(firing.hour, firing.transition.name) for firing in game.play()]
    return firings, {
        place: [token.value for token in held.values()] for place, held in game.marking.items()
    }


def test_binding_backtracks_and_never_takes_a_token_twice():
    arcs = [take("in", "x"), take("in", "y", lambda b: b.x + b.y == 8), give("out", lambda b: b.x)]
    net = Page("net", places=["in", "out"], transitions=[Transition("pair", arcs)])
    _, marking = play(net, [("in", value, 0) for value in (4, 1, 3, 5)])
    assert marking == {"in": [4, 1], "out": [3]}


def test_priority_time_inhibitor_reset_and_read():
    transitions = [
        Transition("low", [take("start", "x")]),
        Transition("high", [take("start", "x"), give("alarm", lambda b: 1, at=lambda b: 5)], 1),
        Transition("clear", [take("alarm", "x"), read("rule", "y"), reset("pile")]),
        Transition("after", [take("rule", "y"), unless("pile")]),
    ]
    net = Page("net", places=["start", "alarm", "pile", "rule"], transitions=transitions)
    firings, marking = play(net, [("start", 0, 0), ("pile", 1, 0), ("pile", 2, 0), ("rule", 0, 0)])
    assert firings == [(0, "high"), (5, "clear"), (5, "after")]
    assert not any(marking.values())


def test_submodels_share_ports_and_keep_their_own_places():
    move = [Transition("move", [take("port", "x"), give("own", lambda b: b.x)])]
    inner = [Page(name, ports=["port"], places=["own"], transitions=move) for name in "AB"]
    _, marking = play(Page("net", places=["port"], pages=inner), [("port", 7, 0)])
    assert marking == {"port": [], "A/own": [7], "B/own": []}


@given(seeds, wear)
def test_the_net_agrees_with_brute_force(seed, model):
    plant = Plant(seed, model, size=7)
    journey = plant.journey()
    run = routing.run_net(routing.Case(plant.network, [routing.Order("O", *journey, 0, 1)]))
    expected = plant.best(*journey)
    assert [leg["srp"] for leg in run.routes] == pytest.approx([expected] if expected else [])


def test_the_search_is_done_by_firing_alone(seaport, monkeypatch):
    monkeypatch.delattr(Costs, "__init__")
    run = routing.run_net(seaport)
    assert len(run.routes) == 3
    assert set(run.firings["page"]) == {pages.NET.name, *(page.name for page in pages.NET.pages)}
    assert len(pages.NET.pages) == 4


def test_the_net_puts_its_topology_back_and_resets_its_tree(seaport):
    run = routing.run_net(seaport)
    first, last = run.marking(0), run.marking(len(run.firings))
    assert sorted(first["Topology"]) == sorted(last["Topology"]) and len(last["Topology"]) == 56
    step = run.firings.query("transition == 'End Of Search'").index[-1]
    assert run.marking(step - 1)["Path Tree"] and not run.marking(step)["Path Tree"]
    hours = dict(routing.schedule(seaport).network.valves[["valve", "hours"]].to_numpy())
    assert {valve.name: valve.hours for valve in last["State Valve"]} == hours


def test_limit(seaport):
    with pytest.raises(LimitError, match="max_firings"):
        routing.run_net(seaport, max_firings=300)
    with pytest.raises(LimitError, match="max_firings"):
        routing.run_net(seaport, review_hours=12, max_firings=3000)
