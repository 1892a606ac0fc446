"""Sites for the tests: small ones written row by row, random ones, and a large one."""

from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from workbench import barriers

START = datetime(2026, 5, 4, 7)


def at(hours):
    return START + timedelta(hours=float(hours))


def record(component, rate=0.0, age=0.0, **more):
    return {"component": component, "failure_rate_per_hour": rate, "last_repair": at(-age), **more}


def permit(name="P", start=0, end=12, work="hot work", **more):
    row = {"permit": name, "work": work, "locations": "Deck", "start": at(start), "end": at(end)}
    return row | more


def isolation(name, component, start, end, **more):
    return {"permit": name, "component": component, "start": at(start), "end": at(end), **more}


def metric(kind, subject, threshold=1e-6, name=None):
    row = {"metric": name or kind, "barrier": "Gas", "kind": kind, "subject": subject}
    return row | {"threshold": threshold}


def detects(component, on_time, late, event="Leak", state="healthy"):
    row = {"component": component, "event": event, "state": state}
    return row | {"on_time": on_time, "late": late}


def build(**tables):
    """A site from lists of rows. By default it has one barrier and one permit, P."""
    usual = {
        "barriers": [{"barrier": "Gas", "locations": "Deck", "work": "hot work; service"}],
        "components": [{"component": row["component"]} for row in tables.get("records", [])],
        "permits": [permit()],
    }
    rows = usual | tables
    return barriers.load({name: pd.DataFrame(rows[name]) for name in rows if rows[name]})


def detector_site(count, rate=1e-4, age=5000, leak=None, **tables):
    """One leak and like detectors, each on time with chance 0.3 and late with chance 0.1."""
    names = [f"D{number}" for number in range(count)]
    usual = {
        "events": [{"event": "Leak", "rate_per_hour": 1e-4, **(leak or {})}],
        "records": [record(name, rate, age) for name in names],
        "detection": [detects(name, 0.3, 0.1) for name in names],
        "metrics": [metric("late", "Leak"), metric("undetected", "Leak")],
    }
    return build(**(usual | tables))


def random_site(seed, markovian=True):
    """A small site that may use any feature, with the permit P and a released permit Q."""
    random = np.random.default_rng(seed)

    def maybe(chance=0.5):
        return random.random() < chance

    def pick(*options):
        return options[random.integers(len(options))]

    def rate():
        return float(10 ** random.uniform(-2.5, -0.3))

    def wait(rate_column="rate_per_hour", delay_column="delay_hours"):
        if not markovian and maybe():
            return {delay_column: float(random.uniform(0.3, 3))}
        return {rate_column: rate()}

    def state(name):
        row = record(name, pick(0, rate() / 5, rate() / 20), pick(0, 3, 20))
        if maybe(0.15):
            row["deviation"] = pick("failed", "slow" if name == "A" else "fault")
        if maybe(0.2):
            row["planned_repair"] = at(pick(2, 5, 30))
        if not markovian and maybe():
            row["shape"] = pick(0.6, 2.5)
        return row

    events = [{"event": "Leak", "rate_per_hour": rate()}]
    if maybe(0.3):
        condition = pick(None, "Leak.detected", "not Power.failed")
        events[0] |= wait("recovery_rate_per_hour", "recovery_hours")
        events[0]["recovery_condition"] = condition
    if maybe(0.2):
        events[0]["during_work"] = "service"
    condition = pick("Leak", "Leak and not Leak.on_time", "Leak or B.failed", "Leak and A.slow")
    events.append({"event": "Spark", "condition": condition, **wait()})
    blockers = pick("Bottle", "Bottle; Power", "Power", None)
    events.append({"event": "Fire", "condition": "Spark", "blocked_by": blockers})
    links = [
        {"cause": cause, "component": name, "mode": mode, **(wait() if maybe(0.4) else {})}
        for cause, name, mode in (
            ("Power.failed", "A", "dead"),
            (pick("Power.failed", "A.dead or Power.isolated", "Leak", "Fire"), "B", "fault"),
        )
        if maybe(0.4)
    ]
    detection = [detects("A", 0.7, 0.2), detects("A", 0.1, 0.6, state="slow")]
    detection += [detects("B", pick(0, 0.5), 0.5), detects("Watch", 0.4, 0.3)]
    detection += [detects("B", 0.6, 0.1, "Fire"), detects("A", 0.2, 0.2, "Fire")]
    isolations = [
        isolation(name, pick("A", "B", "Power", "Bottle"), *hours, as_new=maybe(0.4))
        for name, hours in (("P", (pick(0, 1), 4)), ("Q", (pick(2, 4), pick(5, 6, 9))))
        if maybe(0.7)
    ]
    kinds = {"Bottle": "consumable", "Watch": "person"}
    return build(
        events=events,
        components=[
            {"component": name, "kind": kinds.get(name), "on_request": name == "Watch"}
            for name in ("A", "B", "Power", "Bottle", "Watch")
        ],
        modes=[
            {"component": "A", "mode": "slow", "share": 0.3},
            {"component": "A", "mode": "dead", "share": 0.7},
        ],
        records=[*map(state, ("A", "B", "Power")), state("Bottle") | {"items": pick(0, 1, 2)}],
        propagation=links,
        detection=detection,
        metrics=[
            metric("late", "Leak"),
            metric("undetected", pick("Leak", "Fire")),
            metric("occurs", "Fire"),
            metric("failures", pick("A.failed and B.failed", "A.slow and not B.failed")),
        ],
        permits=[
            permit("P", 0, 6),
            permit("Q", 2, 5, "service", status="released", measures=pick(None, "Watch")),
        ],
        isolations=isolations,
    )


def large_site(detectors=40, permits=10, threshold=1e-10):
    """Detectors of unlike ages, two leaks, and concurrent permits that each isolate three."""
    random = np.random.default_rng(4)
    names = [f"GD{number}" for number in range(detectors)]
    leaks = ("North", "South")
    return build(
        events=[{"event": leak, "rate_per_hour": 2.5e-5} for leak in leaks],
        records=[record(x, random.uniform(1e-5, 1e-4), random.integers(9000)) for x in names],
        detection=[
            detects(name, *((0.45, 0.05) if number % 2 == side else (0, 0.1)), leak)
            for number, name in enumerate(names)
            for side, leak in enumerate(leaks)
        ],
        metrics=[
            metric(kind, leak, threshold * scale, f"{kind} {leak}")
            for leak in leaks
            for kind, scale in (("late", 1000), ("undetected", 100))
        ],
        permits=[permit(f"P{number}", number / 3, 8 + number / 3) for number in range(permits)],
        isolations=[
            isolation(f"P{number}", name, number / 3 + 1, number / 3 + 4)
            for number in range(permits)
            for name in random.choice(names, 3, replace=False)
        ],
    )
