from itertools import combinations, pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings

from tests.routing.reference import Plant, seeds, tables, wear
from workbench import InputError, LimitError, data_path, routing
from workbench.routing import Case, Order

pytestmark = pytest.mark.filterwarnings("ignore:No flow can pass the pump")


def random_case(plant, count=4):
    rng = plant.rng
    orders = [
        Order(f"O{number}", *plant.journey(), rng.choice([0, 0, 24, 50]), rng.choice([24, 48, 100]))
        for number in range(count)
    ]
    journey = plant.journey()
    if routes := plant.routes(*journey):
        orders.append(Order("set", *journey, rng.choice([0, 10, 48]), 60, rng.choice(routes)[0]))
    return Case(plant.network, orders)


def test_table_3(seaport):
    published = pd.read_csv(data_path("seaport") / "published" / "routes.csv")
    legs = [leg for leg in routing.schedule(seaport).routes if leg["order"] == "O1"]
    assert [leg["start_hour"] for leg in legs] == list(published["start_hour"])
    assert [" > ".join(leg["pipes"]) for leg in legs] == list(published["route"])


def test_valves_age_with_use(seaport):
    before, after = seaport.network.valves, routing.schedule(seaport).network.valves
    columns = ["commutations", "hours"]
    gained = after.set_index("valve")[columns] - before.set_index("valve")[columns]
    assert gained.loc["V1"].tolist() == [0, 96]
    assert gained.loc["V4"].tolist() == [1, 96]
    # V12 stays closed between two alignments, and ages once.
    assert gained.loc["V12"].tolist() == [0, 96]
    assert gained.loc["V2"].tolist() == [0, 48]
    assert gained.loc["V26"].tolist() == [0, 0]


@pytest.mark.parametrize(("review", "starts"), [(24, [0, 24, 48, 72]), (60, [0, 60]), (500, [0])])
def test_review_period(seaport, review, starts):
    table = routing.schedule(seaport, review_hours=review).table
    assert table.query("order == 'O1'")["start_hour"].tolist() == starts


@given(seeds, wear)
def test_a_replay_by_brute_force_finds_the_same_legs(seed, model):
    plant = Plant(seed, model)
    legs = routing.schedule(random_case(plant), policy="first_come").routes
    now = 0.0
    for position, leg in enumerate(legs):
        hours = sorted({now, leg["start_hour"], *(old["end_hour"] for old in legs[:position])})
        for start, end in pairwise(hours):
            if now <= start < leg["start_hour"]:
                running = [old for old in legs if old["start_hour"] <= start < old["end_hour"]]
                pipes = {pipe for old in running for pipe in old["pipes"]}
                for valve in {valve for pipe in pipes for valve in plant.valves_at(pipe)}:
                    plant.valves[valve]["hours"] += end - start
        now = leg["start_hour"]
        assert leg["srp"] == pytest.approx(plant.srp(leg["pipes"], leg["valves"]), rel=1e-10)
        for valve in {valve for pipe in leg["pipes"] for valve in plant.valves_at(pipe)}:
            state, row = "open" if valve in leg["valves"] else "closed", plant.valves[valve]
            row.update(commutations=row["commutations"] + (row["state"] != state), state=state)


@given(seeds, wear)
def test_schedules_are_valid_and_each_leg_is_best_beside_the_others(seed, model):
    case = random_case(Plant(seed, model, size=10))
    plan = routing.schedule(case)
    for first, second in combinations(plan.routes, 2):
        if first["start_hour"] < second["end_hour"] and second["start_hour"] < first["end_hour"]:
            assert not set(first["pipes"]) & set(second["pipes"])
    for order, status in zip(case.orders, plan.orders["status"], strict=True):
        legs = [leg for leg in plan.routes if leg["order"] == order.name]
        flowed = sum(leg["end_hour"] - leg["start_hour"] for leg in legs)
        assert flowed == (0 if status == "no route" else order.duration_hours)
        for leg in legs if order.route is None else ():
            route = plan.route(order.name, hour=leg["start_hour"])
            best = routing.best_route(route.network, order.source, order.destination)
            assert leg["srp"] == route.srp == pytest.approx(best.srp, rel=1e-8)


def check_net(case):
    expected = routing.schedule(case, policy="first_come").routes
    for ours, theirs in zip(routing.run_net(case).routes, expected, strict=True):
        assert (ours["order"], ours["start_hour"]) == (theirs["order"], theirs["start_hour"])
        assert ours["srp"] == pytest.approx(theirs["srp"], rel=1e-12)
        if ours["valves"] != theirs["valves"]:
            # One vast cost can hide the difference between two routes; histories part from there.
            assert ours["srp"] > 1e12
            break


def test_the_net_agrees_on_the_bundled_cases(seaport, busy):
    check_net(seaport)
    check_net(busy)


@settings(max_examples=30)
@given(seeds, wear)
def test_the_net_agrees_on_random_orders(seed, model):
    check_net(random_case(Plant(seed, model, size=7), count=3))


def test_an_order_waits_and_then_runs_in_full(port):
    orders = [Order("A", "T1", "LA1", 0, 30), Order("B", "T2", "LA1", 10, 20)]
    plan = routing.schedule(Case(port, orders))
    late = plan.orders.iloc[1]
    assert late[["status", "start_hour", "end_hour", "delay_hours"]].tolist() == [
        "delayed",
        30,
        50,
        20,
    ]
    assert "in use by order A" in plan.waits["reason"][0] and "hour 30" in plan.waits["reason"][0]


def test_an_impossible_order_does_not_stop_the_others(port):
    orders = [Order("back", "LA3", "P13", 0, 5), Order("never", "T1", "LA1", 0, 5)]
    plan = routing.schedule(Case(port.without(pipes="P10"), orders))
    assert plan.orders["status"].tolist() == ["on time", "no route"]
    assert "1 of 2 orders" in plan.warnings[0] and np.isnan(plan.waits["end_hour"][0])
    with pytest.raises(InputError, match="no route at any hour"):
        plan.route("never")


def test_a_set_route_moves_another_order_aside(port, seaport):
    preset = Order("set", "T2", "LA2", 10, 5, seaport.orders[0].route)
    plan = routing.schedule(Case(port, [Order("A", "T1", "LA1", 0, 20), preset]))
    legs = [(leg["start_hour"], leg["end_hour"], leg["pipes"][2]) for leg in plan.routes]
    assert legs == [(0, 10, "P6"), (10, 15, "P6"), (10, 20, "P7")]


def test_holds_on_the_network_end_at_their_hour(port):
    network = port.occupied("LA1", order="ship", until_hour=7)
    plan = routing.schedule(Case(network, [Order("A", "T1", "LA1", 0, 20)]))
    assert plan.table["start_hour"].tolist() == [7]


def test_decimal_hours_meet():
    network = routing.from_tables(*tables({"S": 1, "D": 1}, [("S", "D", "open", 0, 0)]))
    orders = [Order("A", "S", "D", 0.1, 0.2), Order("B", "S", "D", 0.3, 0.7)]
    plan = routing.schedule(Case(network, orders), review_hours=0.1)
    assert plan.waits.empty and len(plan.table) == 9


def test_rounding_leaves_no_sliver_of_a_leg(port):
    case = Case(port, [Order("A", "T1", "P1", 0, 100)])
    for run in (routing.schedule, routing.run_net):
        assert len(run(case, review_hours=100 / 3).routes) == 3


def test_a_set_route_is_refused_on_pipes_that_it_may_not_have(port, seaport):
    with pytest.raises(InputError, match="Order ship occupies"):
        Case(port.occupied("P6", order="ship", until_hour=7), seaport.orders)
    pipes, valves = tables(
        dict.fromkeys("SDX", 1), [(*ends, "open", 0, 0) for ends in ("SD", "DX")]
    )
    strict = routing.from_tables(pipes, valves, settings={"strict_isolation": True})
    with pytest.raises(InputError, match="Pipe D has a valve out of service and open"):
        Case(strict.without(valves="V2"), [Order("A", "S", "D", 0, 1, ("S", "D"))])


def test_limits_and_bad_arguments(seaport):
    with pytest.raises(LimitError, match="max_legs"):
        routing.schedule(seaport, review_hours=1e-5)
    with pytest.raises(InputError, match="review_hours"):
        routing.schedule(seaport, review_hours=float("nan"))
    with pytest.raises(InputError, match="Did you mean 'existing'"):
        routing.schedule(seaport).route("exist")


def test_a_wait_is_explained_again_when_its_cause_changes(busy):
    waits = routing.schedule(busy).waits.query("order == 'F'")
    assert waits[["start_hour", "end_hour"]].to_numpy().tolist() == [[96, 108], [108, 168]]
    assert "order D" in waits["reason"].iloc[0] and "order E" in waits["reason"].iloc[1]


def test_line_ups_are_those_of_the_routes(busy):
    plan = routing.schedule(busy)
    for (order, hour), rows in plan.line_ups.groupby(["order", "hour"]):
        expected = plan.route(order, hour=hour).line_up
        assert rows["valve"].tolist() == expected["valve"].tolist()
        assert [action.split()[-1][:4] for action in rows["action"]] == [
            action.split()[-1][:4] for action in expected["action"]
        ]
    moves = plan.line_ups["action"].isin(["open", "close"]).sum()
    assert moves == (plan.network.commutations - busy.network.commutations).sum()


def test_a_route_through_what_may_be_a_tank_is_pointed_out():
    valves = [("A", "B", "open", 0, 0), ("B", "C", "open", 0, 0)]
    network = routing.from_tables(*tables(dict.fromkeys("ABC", 1), valves))
    plan = routing.schedule(Case(network, [Order("1", "A", "C", 0, 1), Order("2", "B", "C", 1, 1)]))
    assert "runs through B" in plan.warnings[0]
