import math
import pickle
from itertools import permutations

import pytest
from hypothesis import given, settings

from tests.routing.reference import POOR, STICKY, Plant, seeds, tables, wear
from workbench import InputError, routing
from workbench.routing.costs import Costs

pytestmark = pytest.mark.filterwarnings("ignore:No flow can pass the pump")

# Under these settings a valve's hazard is its hours, whatever is asked of it.
PLAIN = {"scale_hours": 1, "shape": 1} | dict.fromkeys(
    ["per_commutation", "per_hour", "to_open", "to_close"], 0
)


def plain(pipes, valves):
    rows = [(first, second, "open", 0, hazard) for first, second, hazard in valves]
    return routing.from_tables(*tables(pipes, rows), settings=PLAIN)


def check_against_brute_force(plant):
    network = plant.network
    for _ in range(4):
        journey = plant.journey()
        if (expected := plant.best(*journey)) is None:
            with pytest.raises(routing.NoRouteError):
                routing.best_route(network, *journey)
            continue
        route = routing.best_route(network, *journey)
        assert (route.pipes, route.to_open) in plant.routes(*journey)
        assert (route.method, route.srp) == ("exact", pytest.approx(expected, rel=1e-10))
        assert route.srp == pytest.approx(plant.srp(route.pipes, route.to_open), rel=1e-10)
        around = {valve for pipe in route.pipes for valve in plant.valves_at(pipe)}
        assert sorted(route.to_close) == sorted(around - set(route.to_open))
        front = routing.pareto_front(network, *journey)
        points = plant.front(*journey)
        assert [item.length_m for item in front.routes] == pytest.approx([x for x, _ in points])
        hazards = [sum(plant.hazards(item.pipes, item.to_open)) for item in front.routes]
        assert hazards == pytest.approx([y for _, y in points], rel=1e-10)
        assert front.best_is_dominated == (not front.table.query("least_srp")["on_front"].item())


@settings(max_examples=60)
@given(seeds, wear)
def test_route_and_front_agree_with_brute_force(seed, model):
    check_against_brute_force(Plant(seed, model))


@pytest.mark.slow
@pytest.mark.parametrize("model", [POOR, STICKY])
def test_many_larger_networks_with_very_poor_valves(model):
    for seed in range(300):
        check_against_brute_force(Plant(seed, model, size=11, extras=seed % 2))


def test_the_optimum_where_a_walk_that_repeats_a_pipe_is_cheaper():
    tempted = 0
    for seed in range(40):
        plant = Plant(seed, STICKY, extras=False)
        network = plant.network
        costs = Costs(network)
        for source, destination in permutations(range(8), 2):
            cheapest, arcs = costs.journey(source, destination).best_walk("srp")
            if len(set(network.topology.pipes_along(arcs))) > len(arcs):
                continue
            journey = f"P{source}", f"P{destination}"
            expected = plant.best(*journey)
            tempted += cheapest < expected * 0.999
            net = routing.run_net(routing.Case(network, [routing.Order("O", *journey, 0, 1)]))
            found = routing.best_route(network, *journey).srp, net.routes[0]["srp"]
            assert found == pytest.approx((expected, expected), rel=1e-10)
    assert tempted >= 20


def test_cost_by_hand():
    network = plain(
        {"S": 10, "A": 20, "X": 5, "D": 30}, [("S", "A", 0.1), ("A", "D", 0.2), ("A", "X", 0.4)]
    )
    route = routing.best_route(network, "S", "D")
    assert route.srp == pytest.approx(10 * math.exp(0.1) + 20 * math.exp(0.6) + 30)
    assert (route.reliability, route.length_m) == (pytest.approx(math.exp(-0.7)), 60)
    assert route.line_up[["valve", "action"]].to_numpy().tolist() == [
        ["V3", "close"],
        ["V1", "keep open"],
        ["V2", "keep open"],
    ]


def loops_in_a_row(count):
    """Each hub has a loop behind two terrible valves. A walk round it closes neither together."""
    pipes, valves = {"S": 1}, []
    for number in range(count):
        pipes |= {f"H{number}": 1, f"L{number}": 1}
        valves += [(f"H{number - 1}" if number else "S", f"H{number}", 0)]
        valves += [(f"H{number}", f"L{number}", 5)] * 2
    pipes["D"] = 1
    rows = [(*ends, "open", 0, hazard) for *ends, hazard in [*valves, (f"H{count - 1}", "D", 0)]]
    scaled = PLAIN | {"scale_hours": 1e3, "to_close": math.log(1e3)}
    return routing.from_tables(*tables(pipes, rows), settings=scaled)


def test_sixty_tempting_loops_do_not_take_exponential_work():
    route = routing.best_route(loops_in_a_row(60), "S", "D", max_labels=5000)
    assert (route.method, len(route.pipes)) == ("exact", 62)
    assert route.srp == pytest.approx(2 + 60 * math.exp(10))


def test_a_search_that_hits_its_limit_says_so(port):
    route = routing.best_route(loops_in_a_row(5), "S", "D", max_labels=2)
    assert route.method == "bounded" and "Raise max_labels" in route.warnings[0]
    assert len(set(route.pipes)) == len(route.pipes)
    front = routing.pareto_front(port, "T1", "LA1", max_labels=3)
    assert front.method == "bounded" and "Raise max_labels" in front.warnings[0]


def test_a_huge_hazard_on_the_entry_does_not_swallow_the_small_ones():
    pipes = {"S": 0, "A": 1, "X": 1, "D": 0}
    network = plain(pipes, [("S", "A", 1e30), ("A", "D", 0.25), ("A", "X", 0.5)])
    assert routing.best_route(network, "S", "D").srp == pytest.approx(math.exp(0.75))


def test_tiny_unreliability_keeps_its_digits():
    route = routing.best_route(plain({"S": 1, "D": 1}, [("S", "D", 1e-20)]), "S", "D")
    assert route.unreliability == pytest.approx(1e-20, rel=1e-12, abs=0)


def test_the_least_srp_can_be_off_the_front():
    # The worse valve sits on a 1 m stub, where length / reliability hardly feels it.
    pipes = {"S": 0, "stub": 1, "long": 100, "even": 100, "D": 0}
    valves = [("S", "stub", 0), ("stub", "long", 1), ("long", "D", 0), ("S", "even", 0)]
    front = routing.pareto_front(plain(pipes, [*valves, ("even", "D", 0.2)]), "S", "D")
    assert [route.pipes for route in front.routes] == [("S", "even", "D")]
    assert front.best.pipes == ("S", "stub", "long", "D") and front.best_is_dominated


def test_pumps_are_one_way_without_a_flag():
    pipes, valves = tables(
        {"S": 1, "pump": 1, "D": 1}, [("S", "pump", "open", 0, 0), ("pump", "D", "open", 0, 0)]
    )
    network = routing.from_tables(pipes.assign(kind=["tank", "pump", "arm"]), valves)
    assert routing.best_route(network, "S", "D").srp == 3
    with pytest.raises(routing.NoRouteError, match="V2, V1 are one-way"):
        routing.best_route(network, "D", "S")


def test_a_valve_stuck_open_is_warned_of_or_avoided(port):
    network = port.without(valves="V19")
    route = routing.best_route(network, "T1", "LA1")
    assert "P8" in route.pipes and "must close V19" in route.warnings[0]
    strict = routing.from_tables(network.pipes, network.valves, settings={"strict_isolation": True})
    assert "P8" not in routing.best_route(strict, "T1", "LA1").pipes


class TestNoRoute:
    def fail(self, network, *journey):
        with pytest.raises(routing.NoRouteError) as caught:
            routing.best_route(network, *journey)
        return caught.value

    def test_names_the_way_that_clears_first(self, port):
        network = port.occupied(["P2", "P6", "P11"], order="A", until_hour=30)
        error = self.fail(network.occupied("P7", order="B", until_hour=70), "T1", "LA1")
        assert (error.clears_hour, set(error.blockers["name"])) == (30, {"P6"})
        assert "in use by order A" in str(error) and "hour 30" in str(error)
        assert pickle.loads(pickle.dumps(error)).clears_hour == 30

    def test_waits_for_the_last_of_several(self, port):
        network = port.occupied("T1", order="A", until_hour=5)
        assert (
            self.fail(network.occupied("P10", order="B", until_hour=9), "T1", "LA1").clears_hour
            == 9
        )

    def test_outage(self, port):
        error = self.fail(port.without(valves="V22"), "T1", "LA1")
        assert error.clears_hour is None and "valve V22 is out of service" in str(error)

    def test_tank_in_the_way(self, port):
        pipes = port.pipes.assign(
            kind=lambda frame: frame["kind"].mask(frame["pipe"] == "P1", "tank")
        )
        assert "tank P1" in str(self.fail(routing.from_tables(pipes, port.valves), "T1", "LA1"))

    def test_separate_parts(self):
        network = plain(dict.fromkeys("ABC", 1), [("A", "B", 0)])
        assert "no chain of valves" in str(self.fail(network, "A", "C"))

    def test_reliability_of_zero(self):
        network = plain(dict.fromkeys("AB", 1), [("A", "B", 1e4)])
        assert "reliability is 0" in str(self.fail(network, "A", "B"))

    @given(seeds)
    def test_a_route_appears_at_the_hour_given_and_not_before(self, seed):
        plant = Plant(seed, POOR, extras=False)
        holds = {pipe: plant.rng.randint(1, 9) for pipe in plant.rng.sample(list(plant.pipes), 6)}
        network = plant.network
        for pipe, hour in holds.items():
            network = network.occupied(pipe, order=pipe, until_hour=hour)
        earliest = min(
            max(holds.get(pipe, 0) for pipe in pipes) for pipes, _ in plant.routes("P0", "P7")
        )
        if earliest:
            assert self.fail(network, "P0", "P7").clears_hour == earliest


def test_bad_arguments(port, seaport):
    with pytest.raises(InputError, match="Did you mean 'LA1'"):
        routing.best_route(port, "T1", "LA-1")
    with pytest.raises(InputError, match="both 'T1'"):
        routing.best_route(port, "T1", "t1")
    with pytest.raises(InputError, match=r"case\.network"):
        routing.best_route(seaport, "T1", "LA1")
    with pytest.raises(InputError, match="hours must be at least 0"):
        port.aged(hours=-1, commutations=0)
