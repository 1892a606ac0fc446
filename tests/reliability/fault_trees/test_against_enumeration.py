import random
from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.reliability.blocks.test_against_enumeration import random_diagram
from tests.reliability.enumeration import Enumeration, close
from workbench import reliability as blocks
from workbench.core.errors import InputError
from workbench.reliability import fault_trees as ft
from workbench.reliability.fault_trees.model import BasicEvent, HouseEvent, walk

SEEDS = st.integers(0, 10**9)


def random_tree(seed, negations=True):
    rng = random.Random(seed)
    pool = [
        ft.basic_event(f"e {number}", rng.choice([0.5, 0.25, 0.875, 2.0**-8, 2.0**-20]))
        for number in range(rng.randint(3, 7))
    ]
    pool += [ft.house_event("H", rng.random() < 0.5)] * (rng.random() < 0.3)
    for number in range(rng.randint(2, 12)):
        inputs = rng.sample(pool, rng.randint(min(2, len(pool)), min(4, len(pool))))
        name = rng.choice([None, f"g{number}"])
        kind = rng.randrange(7 if negations else 5)
        if kind == 4:
            gate = ft.at_least_gate(rng.randint(1, len(inputs)), inputs, name=name)
        elif kind == 6:
            inputs = inputs[:1]
            gate = ft.not_gate(inputs[0], name=name)
        else:
            gate = (ft.xor_gate if kind == 5 else (ft.and_gate, ft.or_gate)[kind % 2])(
                inputs, name=name
            )
        pool = [each for each in pool if each not in inputs or rng.random() < 0.7] + [gate]
    gates = [each for each in pool if each.inputs]
    return ft.at_least_gate(rng.randint(1, len(gates)), gates, name="top")


def enumerate_tree(tree):
    events = walk(tree)

    def occurs(failed):
        state = {}
        for event in events:
            if isinstance(event, BasicEvent):
                state[event] = event.name in failed
            elif isinstance(event, HouseEvent):
                state[event] = event.state
            else:
                count = sum(state[each] for each in event.inputs)
                state[event] = {
                    "and": count == len(event.inputs),
                    "or": count > 0,
                    "atleast": count >= event.k,
                    "not": count == 0,
                    "xor": count % 2 == 1,
                }[event.kind]
        return state[tree]

    chances = {e.name: e.probability.number for e in events if isinstance(e, BasicEvent)}
    return Enumeration(chances, occurs)


def check_tree(tree):
    truth = enumerate_tree(tree)
    expected = truth.cut_sets()
    assert ft.probability(tree).value == close(truth.probability())
    found = ft.cut_sets(tree, limit=None)
    assert set(found.sets) == expected and len(found.sets) == found.count == len(expected)
    assert found.count_by_order == Counter(map(len, expected))
    ranked = ft.cut_sets(tree, by="probability", limit=None).table
    assert sorted(found.table["probability"], reverse=True) == [
        close(p) for p in ranked["probability"]
    ]
    assert found.rare_event == close(min(1, ranked["probability"].sum()))
    short = ft.cut_sets(tree, by="probability", max_order=2, limit=2).table["probability"]
    assert list(short) == [close(p) for p in ranked.query("order <= 2")["probability"][:2]]
    if not truth.probability():
        return
    table = ft.importance(tree).table
    for name in truth.chances:
        assert table.loc[name, "cut_sets"] == sum(name in cut for cut in expected)
        for measure, value in truth.importance(name).items():
            # With negations a difference has terms of both signs.
            noise = (
                1e-14 * max(table.loc[name, "raw"], 1) * (measure in ("birnbaum", "criticality"))
            )
            assert table.loc[name, measure] == pytest.approx(float(value), 1e-10, noise), measure


@settings(max_examples=40)
@given(SEEDS, st.booleans())
def test_random_trees(seed, negations):
    check_tree(random_tree(seed, negations))


@pytest.mark.slow
def test_many_random_trees():
    for seed in range(1500):
        check_tree(random_tree(seed, seed % 3 > 0))


@given(SEEDS)
def test_a_saved_tree_loads_as_itself(tmp_path_factory, seed):
    tree, path = random_tree(seed), tmp_path_factory.mktemp("tree") / "tree.xml"
    ft.save(tree, path)
    assert enumerate_tree(ft.load(path)).failing == enumerate_tree(tree).failing
    assert ft.probability(ft.load(path)).value == close(ft.probability(tree).value)


@given(SEEDS)
def test_a_diagram_as_a_tree_and_back(seed):
    system = random_diagram(seed)
    tree = ft.from_diagram(system)
    assert ft.probability(tree).value == close(blocks.unreliability(system, 0).value)
    assert set(ft.cut_sets(tree, limit=None).sets) == set(blocks.cut_sets(system, limit=None).sets)
    assert blocks.reliability(ft.to_diagram(tree), 0).value == close(
        blocks.reliability(system, 0).value
    )


@given(SEEDS)
def test_a_tree_as_a_diagram(seed):
    tree = random_tree(seed, negations=False)
    expected = enumerate_tree(tree).probability()
    if expected in (0, 1):
        with pytest.raises(InputError, match="house events"):
            ft.to_diagram(tree)
    else:
        assert blocks.unreliability(ft.to_diagram(tree), 0).value == close(expected)
