from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist

from tests.benchmarks.bench_routing import grid_network
from tests.routing.reference import tables
from workbench import data_path, routing
from workbench.reliability.valves import ValveModel
from workbench.routing.net import pages
from workbench.views import routing as show
from workbench.views.routing import layout, net

NASTY = "<script>$x$</script>"


@pytest.fixture(scope="module")
def seaport():
    return routing.load(data_path("seaport"))


@pytest.fixture(scope="module")
def plan(seaport):
    return routing.schedule(seaport)


def marked(chart, name):
    return {text for trace in chart.data if trace.name == name for text in trace.text or ()}


def test_the_map_marks_opened_closed_and_busy_valves(plan):
    route = plan.route("O1")
    chart = route.plot()
    assert marked(chart, "Opened for the route") == set(route.to_open)
    assert marked(chart, "Closed to isolate") == set(route.to_close)
    assert marked(chart, "In use by another order") == set(plan.route("existing").to_open)


def test_an_automatic_layout_keeps_pipes_apart(seaport):
    pipes = seaport.network.pipes[["pipe", "length_m"]]
    islands = pd.DataFrame({"pipe": ["far", "farther"], "length_m": 1})
    topology = routing.from_tables(pd.concat([pipes, islands]), seaport.network.valves).topology
    assert pdist(layout.places(topology, np.arange(23))).min() > 0.3


def test_a_large_network_is_drawn_around_its_route():
    route = routing.best_route(grid_network(3000), "P0", "P2999")
    chart = route.plot()
    assert "of 3,000 pipes" in chart.layout.title.text
    assert marked(chart, "Opened for the route") == set(route.to_open)
    assert marked(chart, "Closed to isolate") == set(route.to_close)


def test_timeline(plan):
    bars = plan.plot().data[0]
    assert (list(bars.base), list(bars.x), list(bars.y)) == ([0, 0, 48], [48, 48, 48], [0, 1, 1])
    assert bars.marker.color[1] != bars.marker.color[2]


def test_front(seaport):
    front = routing.pareto_front(seaport.network, "T1", "LA1")
    points, ring = front.plot().data
    assert list(points.y) == [route.reliability for route in front.routes]
    assert list(ring.x) == [front.best.length_m] and "is on the front" in show.trade_off(front)
    cut_short = routing.pareto_front(seaport.network, "T1", "LA1", max_labels=2)
    assert (
        "limit" in show.trade_off(cut_short) and "incomplete" in cut_short.plot().layout.title.text
    )


def test_a_schedule_without_any_route(seaport):
    plan = routing.schedule(routing.Case(seaport.network.without(pipes="P1"), seaport.orders[1:]))
    assert [trace.name for trace in plan.plot().data] == ["No route"]
    assert "P1 is out of service" in show.headline(plan) and plan.distinct_routes() == []


def test_names_stay_text():
    pipes, valves = tables({NASTY: 1, "D": 1}, [(NASTY, "D", "open", 5, 500)])
    network = routing.from_tables(pipes, valves.assign(valve=NASTY))
    orders = [routing.Order(NASTY, NASTY, "D", 0, 5), routing.Order("B", "D", NASTY, 0, 5)]
    case = routing.Case(network, orders)
    plan, run = routing.schedule(case), routing.run_net(case)
    items = [
        case,
        network,
        plan,
        plan.route(NASTY),
        routing.pareto_front(network, NASTY, "D"),
        routing.route_together(network, {NASTY: (NASTY, "D")}),
        routing.maintenance_triggers(plan),
        routing.rank_overhauls(network, [(NASTY, "D")]),
    ]
    firing, chart, tokens = show.net_step(run, 12)
    charts = [chart, show.valves_figure({NASTY: ValveModel()}, network=network)]
    texts = [item._repr_html_() for item in (*items, run, firing, tokens)] + [show.headline(plan)]
    texts += [str(chart.to_dict()) for chart in (*charts, *(item.plot() for item in items))]
    assert not [text for text in texts if "<script" in text]


def test_the_explorer_follows_its_controls(seaport):
    panel = show.route_explorer(seaport.network, "T1", "LA1")

    def after(**values):
        for name, value in values.items():
            panel.controls[name].value = value
        panel.wait()
        assert panel.error is None
        return str(panel.output.outputs)

    assert not panel.controls["hours"].continuous_update, "redrawing would make a drag stutter"
    young = after()
    assert after(hours=24_000) != young
    assert "Route from T2 to LA3" in after(source="T2", destination="LA3")
    assert "valve V26 is out of service" in after(valves=("V26",))
    assert "pipe P13 is out of service" in after(valves=(), pipes=("P13",))


def test_the_stepper_and_the_diagram(seaport):
    run = routing.run_net(seaport)
    panel = show.net_stepper(run)
    for step in (1, 300, len(run.firings)):
        panel.controls["step"].value = step
        panel.wait()
        assert panel.error is None and run.firings["transition"][step] in str(panel.output.outputs)
    assert set(pages.NET.places) - set(net._POSITIONS) == {"Control Steps"}
    assert "Path Tree" in show.net_diagram().html
    assert (
        show.net_transitions().set_index("transition").loc["End Of Search", "resets"] == "Path Tree"
    )


def test_the_agreement_check_can_fail(seaport):
    run = routing.run_net(seaport)
    assert "agree on every route" in show.net_agreement(run)
    wrong = replace(run, routes=[leg | {"srp": 1.0} for leg in run.routes])
    assert "disagree" in show.net_agreement(wrong)
