import csv
import random
from dataclasses import replace

import pytest

from tests.reliability.enumeration import close
from workbench.reliability import fault_trees as ft
from workbench.reliability.fault_trees.model import walk


def rows(path):
    with path.open(newline="") as file:
        found = list(csv.DictReader(file))
    assert found
    return found


def shuffled(tree, seed):
    rng, new = random.Random(seed), {}
    for event in walk(tree):
        inputs = [new[each] for each in rng.sample(event.inputs, len(event.inputs))]
        new[event] = replace(event, inputs=tuple(inputs)) if inputs else event
    return new[tree]


def check_aralia(public, change):
    for row in rows(public / "aralia" / "expected.csv"):
        tree = change(ft.load(public / "aralia" / f"{row['tree']}.xml"))
        assert ft.probability(tree).value == close(float(row["probability"]), 5e-6), row["tree"]
        found = ft.cut_sets(tree, limit=0)
        assert found.count == sum(found.count_by_order.values()) == int(row["mcs_count"]), row[
            "tree"
        ]


def test_aralia(public):
    check_aralia(public, lambda tree: tree)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_aralia_written_in_any_order(public, seed):
    check_aralia(public, lambda tree: shuffled(tree, seed))


def test_open_psa_samples(public):
    for row in rows(public / "openpsa" / "expected.csv"):
        tree = ft.load(public / "openpsa" / name for name in row["files"].split())
        tolerance = float(row["abs_tolerance"].replace("exact", "1e-15"))
        assert ft.probability(tree).value == pytest.approx(float(row["probability"]), abs=tolerance)
        found = ft.cut_sets(tree)
        assert found.count == int(row["mcs_count"])
        assert found.rare_event == pytest.approx(float(row["rare_event"]), abs=tolerance)
        if counts := row["mcs_by_order"].split():
            orders = {order: int(count) for order, count in enumerate(counts, 1) if count != "0"}
            assert found.count_by_order == orders
        if row["cut_sets"]:
            assert set(found.sets) == {frozenset(cut.split()) for cut in row["cut_sets"].split(";")}


def test_published_importance(public):
    folder = public / "openpsa"
    table = ft.importance(
        ft.load([folder / "chinese.xml", folder / "chinese-basic-events.xml"])
    ).table
    ours = {
        "cut_set_occurrences": "cut_sets",
        "birnbaum_mif": "birnbaum",
        "cif": "criticality",
        "dif": "diagnostic",
    }
    for row in rows(folder / "chinese_importance.csv"):
        event = row.pop("event")
        for column, value in row.items():
            assert table.loc[event, ours.get(column, column)] == close(float(value), 1e-5), event
