import math

import pytest
from hypothesis import given, settings

from tests.routing.reference import Plant, seeds, tables, wear
from workbench import routing

# Hazard on demand is hours / 1000.
STEADY = {"scale_hours": 1000, "shape": 1} | dict.fromkeys(
    ["per_commutation", "per_hour", "to_open", "to_close"], 0
)


def test_triggers_by_hand():
    valves = [("S", "A", "open", 0, 70), ("A", "D", "open", 0, 0), ("X", "Y", "open", 0, 200)]
    network = routing.from_tables(*tables(dict.fromkeys("SADXY", 1), valves), settings=STEADY)
    plan = routing.schedule(routing.Case(network, [routing.Order("O", "S", "D", 5, 60)]))
    triggers = routing.maintenance_triggers(plan, threshold=math.exp(-0.1))
    assert triggers.due == ("V3", "V1")
    assert triggers.table["trigger_hour"].tolist() == pytest.approx([0, 35, math.nan], nan_ok=True)
    assert triggers.table["service_hours_left"].tolist() == pytest.approx([0, 0, 40])


def test_the_first_crossing_is_found_where_reliability_later_recovers(port):
    table = routing.maintenance_triggers(port, threshold=0.9).table.set_index("valve")
    left = table.loc["V27", "service_hours_left"]
    reliability = port.model.reliability(
        hours=1104 + left, commutations=23 + left / 48, move="close"
    )
    assert 0 < left < 14_000 and reliability == pytest.approx(0.9)
    assert table.loc["V4", "service_hours_left"] == math.inf


@settings(max_examples=20)
@given(seeds, wear)
def test_overhauls_agree_with_brute_force(seed, model):
    plant = Plant(seed, model, size=7, extras=False)
    journeys = [plant.journey(), plant.journey()] * 2 + [plant.journey()]
    result = routing.rank_overhauls(plant.network, journeys, count=4)
    total, savings = sum(plant.best(*journey) for journey in journeys), []
    for name, row in list(plant.valves.items()):
        plant.valves[name] = row | {"hours": 0, "commutations": 0}
        savings.append(total - sum(plant.best(*journey) for journey in journeys))
        plant.valves[name] = row
    expected = [saved for saved in sorted(savings, reverse=True)[:4] if saved > 1e-12 * total]
    assert (result.method, result.srp) == ("exact", pytest.approx(total))
    assert result.table["saving_m"].tolist() == pytest.approx(expected, abs=1e-10 * total)


def test_overhauls_say_what_they_left_out(port):
    result = routing.rank_overhauls(
        port.without(pipes="LA2"), [("T1", "LA1"), ("T1", "LA2")], max_seconds=0
    )
    assert result.method == "bounded"
    assert "max_seconds" in result.warnings[0] and "T1 to LA2" in result.warnings[1]
