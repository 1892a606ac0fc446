"""Appendix B as printed, with head coordinates and a big M: the independent route and the peer.

It departs from the print only where it must: B.7 is not strict, B.23 also holds at the terminal,
and no more is injected than the batches hold. The pipeline's two flags add a last node to the
tracking constraints, and a binary that lets the source stop.
"""

import math
from itertools import groupby, product
from typing import NamedTuple

import highspy
import numpy as np

from workbench.supply.hydraulics import limits_of
from workbench.supply.model import state_of


class Answer(NamedTuple):
    shortage: float
    bound: float
    finished: bool


def printed_shortage(pipeline, failed, max_seconds=math.inf):
    """The least shortage in m3, infinite if there is no schedule."""
    model, short = printed_model(pipeline, failed)
    return solved(model, short.values(), max_seconds)


def new_model():
    model = highspy.Highs()
    for option, value in {"output_flag": False, "mip_rel_gap": 0.0, "mip_abs_gap": 0.1}.items():
        model.setOptionValue(option, value)
    return model


def solved(model, shortages, max_seconds):
    model.setOptionValue("time_limit", float(max_seconds))
    model.minimize(model.qsum(shortages))
    status = model.getModelStatus()
    if status == highspy.HighsModelStatus.kInfeasible:
        return Answer(math.inf, math.inf, True)
    info = model.getInfo()
    finished = status == highspy.HighsModelStatus.kOptimal
    return Answer(info.objective_function_value, info.mip_dual_bound, finished)


def printed_model(pipeline, failed):
    """The model, and the expression of the shortage of each (station, product)."""
    model = new_model()
    add, total, tau = model.addConstr, model.qsum, pipeline.interval_hours
    x = np.cumsum([0.0] + [segment.volume_m3 for segment in pipeline.segments]).tolist()
    train = groupby(pipeline.line_fill + pipeline.batches, key=lambda batch: batch.product)
    oils, sizes = zip(*[(oil, sum(b.volume_m3 for b in run)) for oil, run in train], strict=True)
    start = (x[-1] - np.cumsum([0.0, *sizes])).round(6).tolist()
    start[0] = x[-1]
    intervals, stations, batches = range(pipeline.intervals), range(len(x)), range(len(oils))
    nodes, segments = range(pipeline.intervals + pipeline.track_last_interval), stations[:-1]
    big_flow = max(station.max_flow_m3_h for station in pipeline.stations)
    big = sum(sizes) + big_flow * tau

    head = {key: model.addVariable(-big, big) for key in product(nodes, batches)}
    passed = {key: model.addBinary() for key in product(nodes, stations, batches)}
    flow = {key: model.addVariable() for key in product(intervals, segments)}
    moved = {key: model.addVariable() for key in product(intervals, stations, batches)}

    def through(s, i, j):  # B.12, B.13
        return passed[s, i, j] - passed[s, i, j + 1] if j + 1 in batches else passed[s, i, j] + 0

    for j in batches:
        add(head[0, j] == start[j])
    for s, i, j in passed:
        add(head[s, j] >= x[i] + (passed[s, i, j] - 1) * big)  # B.7
        add(head[s, j] <= x[i] + passed[s, i, j] * big)
        if i:
            add(passed[s, i - 1, j] >= passed[s, i, j])  # B.8
        if j:
            add(passed[s, i, j - 1] >= passed[s, i, j])  # B.9
        else:
            add(total(through(s, i, k) for k in batches) == 1)  # B.14
        if s + 1 not in nodes:
            continue
        add(passed[s + 1, i, j] >= passed[s, i, j])  # B.10
        add(head[s + 1, j] <= x[i] + (1 - passed[s + 1, i, j] + passed[s, i, j]) * big)  # B.11
        step = head[s + 1, j] - head[s, j]
        if i in segments:  # B.15, B.16
            cases = [(step - tau * flow[s, i], 1 - passed[s, i, j] + passed[s, i + 1, j])]
        else:  # B.18
            cases = [(step, 1 - passed[s, i, j])]
        if i == 0:  # B.17
            cases.append((step - tau * flow[s, 0], passed[s, 0, j] + 0))
        for difference, is_off in cases:
            add(difference <= is_off * big)
            add(difference >= is_off * -big)

    for s in intervals:
        sets = limits_of(pipeline, state_of(pipeline, failed[s]))
        chosen = [model.addBinary() for _ in sets]
        idle = [model.addBinary() for _ in segments]
        add(total(chosen) == 1)  # B.21
        for i in segments:
            most = total(limits[i] * one for limits, one in zip(sets, chosen, strict=True))
            add(flow[s, i] <= most + idle[i] * big_flow)  # B.19
            add(flow[s, i] >= pipeline.segments[i].min_flow_m3_h * (1 - idle[i]))
            add(flow[s, i] <= (1 - idle[i]) * big_flow)  # B.20
            if i:
                add(idle[i] >= idle[i - 1])  # B.22
            onward = flow[s, i + 1] if i + 1 in segments else 0
            add(flow[s, i] - onward == total(moved[s, i + 1, j] for j in batches))  # B.23
        add(flow[s, 0] == total(moved[s, 0, j] for j in batches))  # B.26
        must_inject = not pipeline.injection_may_stop and any(limits[0] for limits in sets)
        for i, j in product(stations, batches):
            station, is_on = pipeline.stations[i], model.addBinary()
            add(is_on == through(s, i, j) if must_inject and not i else is_on <= through(s, i, j))
            add(moved[s, i, j] >= station.min_flow_m3_h * is_on)  # B.4 to B.6, B.24, B.25
            add(moved[s, i, j] <= station.max_flow_m3_h * is_on)
    add(tau * total(flow[s, 0] for s in intervals) <= -start[-1])

    short = {}
    for i, (o, oil) in product(stations[1:], enumerate(pipeline.products)):
        short[i, o] = model.addVariable()  # B.2
        taken = [tau * moved[s, i, j] for s in intervals for j in batches if oils[j] == oil.name]
        add(total([short[i, o], *taken]) == pipeline.demands_m3[i][o])  # B.3
    return model, short
