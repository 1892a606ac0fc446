"""Verdicts, explanations, remedies and the board."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.barriers.sites import (
    at,
    detector_site,
    detects,
    isolation,
    large_site,
    metric,
    permit,
    record,
)
from workbench import InputError, barriers, data_path
from workbench.barriers.remedies import smallest
from workbench.barriers.selection import resemble

KINDS = "hot work; service"
PAPER = barriers.load(data_path("work_permit"))
FIRE = barriers.load(data_path("work_permit_fire"))


def guarded(**tables):
    """Two good detectors: acceptable with either, and a warning with neither."""
    usual = {
        "detection": [detects("D0", 1, 0), detects("D1", 1, 0)],
        "metrics": [metric("late", "Leak", 1e-5)],
    }
    return detector_site(2, rate=1e-7, age=100, **(usual | tables))


def test_a_warning_names_the_permit_the_isolation_and_the_ageing_sensor():
    decision = barriers.decide(PAPER, "WP1")
    text = " ".join(decision.reasons)
    assert decision.verdict == "warning"
    assert "3.4 times its threshold" in text
    assert "WP2 isolates B from 2026-03-02 11:00 to 17:00" in text
    assert "Ageing of A: 8,000 h" in text
    assert [one.kind for one in decision.remedies] == ["move", "hold back", "repair", "measure"]


@pytest.mark.parametrize("site", [PAPER, FIRE, large_site(12, 4, 2e-7)])
def test_every_remedy_clears_its_warning(site):
    warned = [one for one in barriers.review(site).decisions.values() if one.verdict == "warning"]
    assert any(one.remedies for one in warned)
    for decision in warned:
        for remedy in decision.remedies:
            assert barriers.decide(remedy.site, decision.permit.name).verdict == "acceptable"


def test_forty_detectors_and_ten_permits():
    board = barriers.review(large_site(threshold=1e-6))
    assert (board.method, set(board.table["verdict"])) == ("exact", {"acceptable"})
    assert len(board.metrics) == 40
    assert not board.conflicts["serious"].any()


def test_the_board_of_the_second_case():
    board = barriers.review(FIRE)
    assert board.table["verdict"].to_dict() == {
        "WP-101": "warning",
        "WP-102": "warning",
        "WP-103": "acceptable",
        "WP-104": "acceptable",
        "WP-105": "unknown",
        "WP-106": "unknown",
    }
    serious = board.conflicts[board.conflicts["serious"]]
    assert set(zip(serious["permit"], serious["other"], strict=True)) == {
        ("WP-101", "WP-102"),
        ("WP-102", "WP-101"),
    }
    for gone, left in (("WP-101", "WP-102"), ("WP-102", "WP-101")):
        assert barriers.decide(FIRE.without_permits(gone), left).verdict == "acceptable"
    assert "Release from WP-102 before the start" in board["WP-101"].remedies[0].text


def test_an_application_that_harms_a_released_permit_is_warned():
    site = guarded(
        barriers=[
            {"barrier": "Gas", "locations": "Deck", "work": "hot work"},
            {"barrier": "Other", "locations": "Deck", "work": "service"},
        ],
        metrics=[metric("late", "Leak", 1e-5), metric("occurs", "Leak", 1) | {"barrier": "Other"}],
        permits=[permit(status="released"), permit("Q", 2, 6, "service")],
        isolations=[isolation("Q", "D0", 2, 6), isolation("Q", "D1", 2, 6)],
    )
    decision = barriers.decide(site, "Q")
    assert barriers.evaluate(site, "Q").verdict == "acceptable"
    assert (decision.verdict, decision.harmed) == ("warning", ("P",))
    assert decision.remedies[0].text == "Move Q to run from 2026-05-04 19:00 to 23:00."
    rejected = site.with_permit("Q", status="rejected")
    assert barriers.review(rejected).table["verdict"].to_dict() == {"P": "acceptable"}


def test_two_permits_that_isolate_the_same_thing_are_both_named():
    site = guarded(
        permits=[permit(), permit("Q", 2, 6), permit("R", 2, 6)],
        isolations=[isolation(name, part, 2, 6) for name in "QR" for part in ("D0", "D1")],
    )
    decision = barriers.decide(site, "P")
    assert set(decision.conflicts["other"]) == {"Q", "R"}
    assert "Hold back Q and R" in decision.remedies[1].text


def test_a_known_deviation_is_named_and_its_repair_offered():
    site = guarded().with_record("D0", deviation="failed").with_record("D1", deviation="fault")
    decision = barriers.decide(site, "P")
    assert "D0 is known to be out of service" in " ".join(decision.reasons)
    assert [one.text for one in decision.remedies] == [
        "Repair or replace D0 before 2026-05-04 07:00."
    ]
    planned = barriers.decide(site.with_record("D1", planned_repair=at(30)), "P")
    assert planned.remedies[0].site.permits["P"].start == at(30)


def test_only_released_permits_lend_their_measures_and_replacements():
    def risk(status, **changes):
        site = PAPER.with_permit("WP2", status=status, **changes)
        return barriers.evaluate(site, "WP1")["undetected_X1"]

    for help_given in ({"measures": "Gas watch"}, {"as_new": True}):
        assert risk("released", **help_given) < risk("applied", **help_given) == risk("released")


def test_a_measure_at_another_place_gives_no_credit():
    def risk(**changes):
        return barriers.evaluate(PAPER.with_permit("WP2", **changes), "WP1")["undetected_X1"]

    assert risk(measures="Gas watch", locations="Area Y") == risk()


def test_no_remedy_is_invented():
    decision = barriers.decide(guarded(metrics=[metric("occurs", "Leak")]), "P")
    assert (decision.verdict, decision.remedies) == ("warning", ())
    assert "was found" in decision.reasons[-1]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"permits": [permit(work="hot wrok")]}, "Did you mean 'hot work'"),
        ({"permits": [permit(work="hot work; diving")]}, "the work 'diving'"),
        ({"permits": [permit(locations="Deck; Hull")]}, "the location 'Hull'"),
        ({"permits": [permit(risks="falling")]}, "the risk 'falling'"),
        ({"permits": [permit(), permit("Q", work="blasting")]}, "Q runs at the same time"),
        (
            {
                "leak": {"during_work": "service", "location": "Deck"},
                "permits": [permit(), permit("Q", work="service", locations="Dekc")],
            },
            "Correct its location",
        ),
        (
            {
                "barriers": [{"barrier": "Gas", "locations": "Deck; Hull", "work": KINDS}],
                "leak": {"during_work": "service"},
                "permits": [permit(), permit("Q", work="sevrice", locations="Hull")],
            },
            "its work (sevrice) is not in the library",
        ),
        (
            {
                "leak": {"during_work": "service", "location": "Deck"},
                "permits": [permit(), permit("Q", work="servise", locations="Top side")],
            },
            "Correct its location",
        ),
        (
            {
                "barriers": [{"barrier": "Gas", "locations": "Deck; Dekc", "work": KINDS}],
                "leak": {"during_work": "service", "location": "Dekc"},
                "permits": [permit(), permit("Q", work="service")],
            },
            "would make Leak possible",
        ),
        (
            {
                "metrics": [metric("failures", "D0.fault and D1.fault")],
                "records": [record("D0"), record("D1", deviation="failed")],
            },
            "D1 is recorded as failed, but a condition asks for its failure mode",
        ),
        ({"records": [record("D0")]}, "D1 has no record"),
        ({"records": [record("D0"), record("D1", None)]}, "D1 has no failure rate"),
        ({"records": [record("D0"), record("D1", 1e-6, last_repair=None)]}, "no date"),
        ({"records": [record("D0"), record("D1", 1e-6, -1)]}, "dated after the start"),
    ],
)
def test_what_is_unknown_is_never_acceptable(tables, message):
    components = [{"component": "D0"}, {"component": "D1"}]
    assert barriers.decide(guarded(), "P").verdict == "acceptable"
    board = barriers.review(guarded(components=components, **tables))
    assert board["P"].verdict == "unknown"
    assert message in " ".join(board["P"].gaps)
    assert message in board.table.loc["P", "reasons"]


@pytest.mark.parametrize(
    ("locations", "work", "verdict"),
    [
        ("Top deck", "hot work", "warning"),
        ("Top dek", "hot work", "unknown"),
        ("Top-deck", "hotwork", "unknown"),
        ("Top deck", "hot wrok", "unknown"),
        ("Hull, Top deck", "cold work, hot work", "unknown"),
        ("Top deck 2", "hot work", "acceptable"),
        ("Top neck", "hot work", "acceptable"),
        ("Top deck", "cold work", "acceptable"),
    ],
)
def test_a_slip_in_the_library_does_not_drop_a_barrier_unseen(locations, work, verdict):
    site = guarded(
        barriers=[
            {"barrier": "Gas", "locations": "Top deck", "work": "hot work"},
            {"barrier": "Fire", "locations": locations, "work": work},
        ],
        metrics=[metric("late", "Leak", 1e-5), metric("occurs", "Leak") | {"barrier": "Fire"}],
        permits=[permit(locations="Top deck")],
    )
    assert barriers.evaluate(site, "P").verdict == verdict


@pytest.mark.parametrize("tags", [("Area X", "Area Y"), ("V1-1", "V11"), ("PumpA", "PumpB")])
def test_like_tags_are_not_taken_for_slips(tags):
    assert not resemble(tags[:1], tags[1:])


def test_what_the_figures_count_on_or_cannot_see_is_noted():
    repaired = guarded().with_record("D0", deviation="failed", planned_repair=at(-2))
    assert "its repair by 2026-05-04 05:00" in barriers.evaluate(repaired, "P").warnings[0]
    by_mode = guarded(metrics=[metric("failures", "D0.fault and D1.fault")])
    risk = barriers.evaluate(by_mode.with_permit("P", isolates="D0"), "P")
    assert "let the condition read D0.failed" in risk.warnings[0]


def test_a_component_without_a_record_gets_no_credit():
    site = guarded(components=[{"component": "D0"}, {"component": "D1"}], records=[])
    assert barriers.evaluate(site, "P")["late"] == pytest.approx(1.2e-3, rel=1e-3)


def test_barriers_are_chosen_by_work_location_risk_and_measure():
    def metrics(**changes):
        return list(barriers.evaluate(FIRE.with_permit("WP-104", **changes), "WP-104").table.index)

    gas, fire = ["late_leak", "undetected_leak"], ["fire", "no_firefighting"]
    assert metrics() == gas
    assert metrics(work="Hot  Work") == metrics(risks="fire") == gas + fire
    assert metrics(measures="Deck lighting") == [*gas, "dark_deck"]
    assert metrics(work="electrical work", locations="Utility deck") == ["dark_deck"]


def test_an_isolation_that_the_figures_cannot_show_is_noted():
    risk = barriers.evaluate(guarded(isolations=[isolation("P", "D0", 10, 30)]), "P")
    assert "runs outside this permit's hours" in risk.warnings[0]


def test_nothing_to_compose_or_review():
    with pytest.raises(InputError, match="No barrier matches"):
        barriers.compose(FIRE, "WP-106")
    with pytest.raises(InputError, match="nothing to review"):
        barriers.review(guarded().with_permit("P", status="rejected"))


@settings(max_examples=50)
@given(st.lists(st.frozensets(st.sampled_from("abcdefghijkl"), min_size=1), max_size=3))
def test_the_set_found_works_and_has_nothing_to_spare(solutions):
    def works(names):
        return any(solution <= set(names) for solution in solutions)

    found = smallest(list("abcdefghijkl"), works)
    assert works(found) == bool(solutions)
    assert not any(works(set(found) - {name}) for name in found)
