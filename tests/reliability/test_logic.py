import numpy as np

from tests.reliability.enumeration import close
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


def test_modules_are_what_nothing_else_reaches_into():
    graph = {"top": "pqr", "p": "ax", "q": "bx", "r": "cs", "s": "de"}
    assert visit("top", lambda node: graph.get(node, "")).modules == {"top", "r", "s"}
