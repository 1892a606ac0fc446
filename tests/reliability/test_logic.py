import math

import numpy as np
import pytest

from tests.reliability.enumeration import close
from workbench import LimitError
from workbench.reliability import fault_trees
from workbench.reliability.logic.bdd import build_bdd, compile_gates
from workbench.reliability.logic.circuit import Circuit
from workbench.reliability.logic.graphs import visit
from workbench.reliability.logic.ordering import orders


def couples(count):
    """(x1 and y1) or (x2 and y2) or ...: small if each y follows its x, else exponential."""
    circuit = Circuit(2 * count)
    pairs = [(circuit.variable(n), circuit.variable(count + n)) for n in range(count)]
    circuit.any_of(circuit.all_of(pair) for pair in pairs)
    return circuit.gates


def chance_of_none(bdd):
    true = np.full((len(bdd.inputs), 1), 0.25)
    return bdd.chances(true, 1 - true)[0, 0]


def test_every_order_gives_the_same_answer_through_pauses_and_collections():
    gates, sizes = couples(16), []
    for order in orders(gates, {node: node for node in range(33)}, trusted=False):
        assert sorted(order) == list(range(1, 33))
        build = compile_gates(gates, order)
        while build.progress < 1:
            assert build.advance(build.work + 997, 10**6)
        bdd = build.finish(10**6)
        assert chance_of_none(bdd) == close((15 / 16) ** 16)
        sizes.append(len(bdd.nodes))
    assert sizes[0] == 33 and sizes[-1] > 2**16


def test_a_rival_overtakes_a_bad_first_order():
    gates = couples(40)
    bdd = build_bdd(gates, orders(gates, {node: node for node in range(81)}, trusted=True), 50_000)
    assert len(bdd.nodes) == 81 and chance_of_none(bdd) == close((15 / 16) ** 40)


def test_a_build_stops_within_a_quarter_above_its_limit():
    build = compile_gates(couples(40), range(1, 81))
    assert not build.advance(10**9, 140_000)
    # In this order nearly every step makes a node that stays in use.
    assert 140_000 < build.work < 1.26 * 140_000


def test_a_vote_too_large_for_a_diagram_is_refused_before_it_is_compiled():
    events = [fault_trees.basic_event(f"e{index}", 0.1) for index in range(8000)]
    vote = fault_trees.at_least_gate(4000, *events)
    with pytest.raises(LimitError, match="max_nodes"):
        fault_trees.probability(fault_trees.or_gate(vote, fault_trees.and_gate(*events[:2])))


def test_the_sets_of_a_large_vote_are_counted_by_size():
    single = [fault_trees.basic_event(f"e{index}", 0.1) for index in range(300)]
    pairs = [fault_trees.and_gate(*single[start : start + 2]) for start in range(200, 300, 2)]
    found = fault_trees.cut_sets(fault_trees.at_least_gate(120, *single[:200], *pairs), limit=0)
    assert found.count_by_order == {
        120 + taken: math.comb(50, taken) * math.comb(200, 120 - taken) for taken in range(51)
    }


def test_modules_are_what_nothing_else_reaches_into():
    graph = {"top": "pqr", "p": "ax", "q": "bx", "r": "cs", "s": "de"}
    assert visit("top", lambda node: graph.get(node, "")).modules == {"top", "r", "s"}
