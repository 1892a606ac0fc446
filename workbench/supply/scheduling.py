"""The best schedule for given outages, its replay, and how freely its shortage can be shared."""

from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np
import pandas as pd

from workbench.core.checks import check_integer
from workbench.core.errors import InputError
from workbench.core.results import Result
from workbench.supply import hydraulics, plug_flow, rules
from workbench.supply.diagnosis import short_without_failure
from workbench.supply.failures import Outages, failed_by_interval
from workbench.supply.model import Pipeline, all_batches, check_pipeline, state_of
from workbench.supply.problem import NOISE_M3, PROVEN_M3, Plan, Problem, deliveries
from workbench.supply.solving import STOPS_ALLOWED, Solver, check_plan, credited_products
from workbench.supply.watching import UNASKED_SECONDS, watching


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Schedule(Result):
    """A schedule. `table` has the demand, delivery and shortage of each station and product.

    `flows` has the flow of each segment in m3/h, a row an interval. `deliveries` has the product
    and flow of every delivery. `heads` has the place of each batch's head, in m3 from the source,
    by hour. `failed` names the pumps that are down in each interval. No schedule has a shortage
    more than `gap_m3` below `shortage_m3`; `ps` is the share of the demand that is delivered.
    """

    topic: ClassVar[str] = "supply"

    pipeline: Pipeline
    failed: tuple[tuple[str, ...], ...]
    flows: pd.DataFrame
    deliveries: pd.DataFrame
    heads: pd.DataFrame
    shortage_m3: float
    gap_m3: float
    ps: float
    rule: str
    rule_is_optimal: bool
    _sharing: rules.Sharing = field(repr=False)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Replay(Result):
    """What really reaches each station, beside what the schedule counts.

    `faults` lists every rule that the schedule breaks, and is empty for a sound one.
    `wrong_product_m3` is the volume counted as a product that it is not.
    """

    faults: tuple[str, ...]
    wrong_product_m3: float


def assumptions_of(pipeline: Pipeline) -> tuple[str, ...]:
    """What the scheduling model assumes for this pipeline."""
    found = [
        "The scheduler knows every failure and repair of a trial in advance, as in the paper, so "
        "an operator can do no better and may do worse.",
        "Flows change, and interfaces reach stations, only between intervals; products do not mix.",
    ]
    if not pipeline.track_last_interval:
        found.append("The last interval is not tracked, so it may deliver the wrong product.")
    if not pipeline.injection_may_stop:
        found.append("The source injects at least its minimum flow whenever the line can flow.")
    return tuple(found)


@watching("Schedule", UNASKED_SECONDS)
def schedule(
    pipeline: Pipeline,
    outages: Outages | None = None,
    *,
    rule: rules.Rule = "equal",
    max_solves: int = 20_000,
) -> Schedule:
    """The schedule that delivers most (Appendix B), given when each pump is down.

    `outages` gives the intervals, counted from 1, as text such as "3, 10-25", a list or a range.
    `rule` shares out the shortage, as in `allocate`. The search stops after about `max_solves`
    linear programmes, and the result then reports its gap.

    >>> from workbench import data_path, supply
    >>> best = schedule(supply.load(data_path("pipeline")), {"P1-1": "10-25"})
    >>> round(best.shortage_m3, 1), best.method
    (3088.5, 'exact')
    """
    check_pipeline(pipeline)
    failed = failed_by_interval(pipeline, outages)
    max_solves = check_integer("max_solves", max_solves, at_least=1)
    solver = Solver(pipeline)
    problem = solver.problem
    stages, label = rules.stages_of(pipeline, problem, rule)
    trajectory = solver.catalogue.numbers(state_of(pipeline, pumps) for pumps in failed)
    known = solver.solve(trajectory[None], np.ones(1, dtype=np.int64), max_solves)
    if known.plans[0] is solver.idle and not pipeline.injection_may_stop:
        relaxed = pipeline.with_settings(injection_may_stop=True)
        outages = {
            pump.name: [number for number, down in enumerate(failed, 1) if pump.name in down]
            for pump in pipeline.pumps
        }
        found = schedule(relaxed, outages, rule=rule, max_solves=max_solves)
        return replace(found, warnings=(STOPS_ALLOWED, *found.warnings))
    limits = solver.catalogue.limits[trajectory]
    gap = round(float(known.upper[0] - known.lower[0]), 4)
    total, plan = float(known.upper[0]), known.plans[0]
    sharing = rules.Sharing(problem, limits, total, plan, stages, max_solves // 8)
    shared = rules.share(sharing) if total > PROVEN_M3 else rules.Shared(plan, True, True)
    plan = shared.plan
    check_plan(pipeline, problem, plan, limits)
    warnings = []
    if not trajectory.any():
        warnings += short_without_failure(solver.catalogue, total, float(known.lower[0]))
    if gap > PROVEN_M3:
        warnings.append(
            f"The search reached its limit, and the least shortage may be up to {gap:,.0f} m3 "
            "lower. Raise max_solves."
        )
    if not shared.products_proven:
        warnings.append(f"The rule of {label} was not solved to optimality. Raise max_solves.")
    flows = pd.DataFrame(
        plan.flows / pipeline.interval_hours,
        index=pd.RangeIndex(1, pipeline.intervals + 1, name="interval"),
        columns=[segment.name for segment in pipeline.segments],
    )
    return Schedule(
        title=f"Schedule, with any shortage shared by {label}",
        table=_balance(pipeline, problem, plan),
        method="bounded" if gap > PROVEN_M3 else "exact",
        assumptions=assumptions_of(pipeline),
        warnings=(*warnings, *solver.catalogue.warnings),
        pipeline=pipeline,
        failed=tuple(failed),
        flows=flows,
        deliveries=_deliveries(pipeline, problem, plan),
        heads=_heads(pipeline, plan),
        shortage_m3=total,
        gap_m3=gap,
        ps=max(1 - total / pipeline.demand_m3, 0.0),
        rule=label,
        rule_is_optimal=shared.products_proven and gap <= PROVEN_M3,
        _sharing=sharing,
    )


def _balance(pipeline: Pipeline, problem: Problem, plan: Plan) -> pd.DataFrame:
    stations, products = np.nonzero(problem.demands)
    demands, shortages = problem.demands[stations, products], plan.shortages[stations, products]
    shortages = np.where(shortages < NOISE_M3, 0.0, shortages)
    return pd.DataFrame(
        {
            "station": [pipeline.stations[index].name for index in stations],
            "product": [pipeline.products[index].name for index in products],
            "demand_m3": demands,
            "delivered_m3": demands - shortages,
            "shortage_m3": shortages,
        }
    )


def _deliveries(pipeline: Pipeline, problem: Problem, plan: Plan) -> pd.DataFrame:
    products, volumes = credited_products(pipeline, problem, plan), deliveries(plan.flows)
    rows = [
        (
            interval + 1,
            pipeline.stations[segment + 1].name,
            products[interval][segment + 1],
            volumes[interval, segment] / pipeline.interval_hours,
        )
        for interval, segment in np.argwhere(volumes > 1e-3).tolist()
    ]
    return pd.DataFrame(rows, columns=["interval", "station", "product", "flow_m3_h"])


def _heads(pipeline: Pipeline, plan: Plan) -> pd.DataFrame:
    return pd.DataFrame(
        plug_flow.move(pipeline, plan.flows.tolist()).heads_m3,
        index=pd.Index(pipeline.interval_hours * np.arange(pipeline.intervals + 1), name="hour"),
        columns=[batch.name for batch in all_batches(pipeline)],
    )


def _check_schedule(schedule: object) -> None:
    if not isinstance(schedule, Schedule):
        raise InputError(
            f"This needs a Schedule, not a {type(schedule).__name__}. Make one with "
            "supply.schedule; for a trial of a study, pass it study.outages(trial)."
        )


def replay(schedule: Schedule) -> Replay:
    """Push a schedule's flows through the line as plugs, and check all that it claims.

    It reads only the pipeline and the schedule's tables, and checks the flow limits, the volumes,
    the demands, and which product reaches which station.

    >>> from workbench import data_path, supply
    >>> checked = replay(supply.schedule(supply.load(data_path("pipeline_strict"))))
    >>> checked.faults, checked.wrong_product_m3
    ((), 0.0)
    """
    _check_schedule(schedule)
    pipeline, hours = schedule.pipeline, schedule.pipeline.interval_hours
    volumes = (schedule.flows.to_numpy() * hours).tolist()
    states = [state_of(pipeline, pumps) for pumps in schedule.failed]
    limits = {
        state: np.array(hydraulics.limits_of(pipeline, state)) * hours for state in set(states)
    }
    claims = {(row.interval, row.station): row.product for row in schedule.deliveries.itertuples()}
    credited = [
        [claims.get((interval, station.name), "listed") for station in pipeline.stations]
        for interval in range(1, pipeline.intervals + 1)
    ]
    movement = plug_flow.move(pipeline, volumes)
    faults, wrong_m3 = plug_flow.delivery_faults(pipeline, movement, credited)
    faults += plug_flow.flow_faults(pipeline, volumes, [limits[state].tolist() for state in states])
    table, mismatches = _accounts(schedule, movement, credited)
    faults += mismatches
    warnings = list(faults)
    if wrong_m3 and not faults:
        warnings.append(
            f"The untracked last interval delivers {wrong_m3:,.0f} m3 of wrong product."
        )
    return Replay(
        title="Plug-flow replay",
        table=table,
        method="exact",
        warnings=tuple(warnings),
        faults=tuple(faults),
        wrong_product_m3=wrong_m3,
    )


def _accounts(
    schedule: Schedule, movement: plug_flow.Movement, credited: list[list[str]]
) -> tuple[pd.DataFrame, list[str]]:
    """The volumes counted and received, and a fault wherever the flows do not give the count."""
    names = [station.name for station in schedule.pipeline.stations]
    rows, faults = [], []
    for row in schedule.table.itertuples():
        place = names.index(row.station)
        parcels = [received[place] for received in movement.received]
        claims = [products[place] for products in credited]
        moved = sum(a.total() for a, b in zip(parcels, claims, strict=True) if b == row.product)
        if abs(moved - row.delivered_m3) > PROVEN_M3:
            faults.append(
                f"The schedule counts {row.delivered_m3:,.0f} m3 of {row.product} at "
                f"{row.station}, but its flows give {moved:,.0f} m3."
            )
        received = sum(parcel[row.product] for parcel in parcels)
        rows.append((row.station, row.product, row.delivered_m3, float(received)))
    return pd.DataFrame(rows, columns=["station", "product", "counted_m3", "received_m3"]), faults


@watching("Ranges", UNASKED_SECONDS)
def shortage_ranges(schedule: Schedule, *, max_solves: int = 2_000) -> Result:
    """The least and most of the shortage that each station and product can be left with.

    The range is over all schedules with the same total shortage, so it shows how much of DS and RS
    is a choice. Each row takes about `max_solves` solves at most. Where they run out, `attained`
    is False, and the true range lies within the one shown.
    """
    _check_schedule(schedule)
    max_solves = check_integer("max_solves", max_solves, at_least=2)
    sharing, pipeline, rows = schedule._sharing, schedule.pipeline, []
    for axis, kind in enumerate(("station", "product")):
        names = [item.name for item in (pipeline.products if axis else pipeline.stations)]
        for name, mask in zip(names, rules.groups(sharing.problem, axis), strict=True):
            if demand := float((mask * sharing.problem.demands).sum()):
                task = replace(sharing, stages=[rules.Stage(mask[None])], max_solves=max_solves)
                least, most, attained = rules.shortage_range(task)
                rows.append((kind, name, demand, least, min(most, demand), attained))
    table = pd.DataFrame(
        rows, columns=["kind", "name", "demand_m3", "least_m3", "most_m3", "attained"]
    )
    return Result(
        title=f"Who can be left short, of {schedule.shortage_m3:,.0f} m3 in all",
        table=table.round(1),
        method="exact" if table["attained"].all() and schedule.method == "exact" else "bounded",
        assumptions=schedule.assumptions,
    )
