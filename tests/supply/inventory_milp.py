"""Appendix B in inventory form: a third route, which HiGHS can finish at the paper's full size.

It follows the volume of each batch in each segment, so it has neither the head coordinates of the
printed model nor the events of the workbench's search.
"""

import math
from itertools import groupby, pairwise, product

import numpy as np

from tests.supply.printed_milp import new_model, solved
from workbench.supply.hydraulics import limits_of
from workbench.supply.model import state_of


def inventory_shortage(pipeline, failed, max_seconds=math.inf):
    """The least shortage in m3, infinite if there is no schedule."""
    model, short = inventory_model(pipeline, failed)
    return solved(model, short.values(), max_seconds)


def inventory_model(pipeline, failed):
    """The model, and the variable of the shortage of each (station, product)."""
    model, tau = new_model(), pipeline.interval_hours
    add, total = model.addConstr, model.qsum
    train = groupby(pipeline.line_fill + pipeline.batches, key=lambda batch: batch.product)
    oils, sizes = zip(*[(oil, sum(b.volume_m3 for b in run)) for oil, run in train], strict=True)
    x = np.cumsum([0.0] + [segment.volume_m3 for segment in pipeline.segments])
    ends = x[-1] - np.cumsum([0.0, *sizes])
    # Store i lies just upstream of station i: the source's tanks, and then each segment.
    walls = [ends[-1], *x]
    held = [(-np.diff(np.clip(ends, *walls[i : i + 2]))).round(7).tolist() for i in range(len(x))]
    stations, batches = range(len(x)), range(len(oils))
    takers = np.cumsum([station.max_flow_m3_h for station in pipeline.stations[:0:-1]])[::-1]
    room = [sum(store) for store in held]
    received = {(i, oil.name): [] for i in stations for oil in pipeline.products}
    reached = {(i, j): int(ends[j] > x[i] + 1e-6) for i, j in product(stations, batches)}
    history, most = [], [np.zeros(len(x))]  # By node: `reached`, and the most that left each store.
    # Heads reach the source and the first station at known injections, so in a known order.
    fixed = sorted((x[i] - ends[j], i, j) for i, j in reached if i < 2 and not reached[i, j])

    def follows(event, earlier, store, volume):
        """An event needs the earlier one soon enough for the volume to leave the store since."""
        nodes = [s for s, then in enumerate(most) if most[-1][store] - then[store] >= volume - 1e-6]
        if not nodes or earlier:
            add(history[-1][event] <= (history[nodes[-1]][earlier] if nodes else 0))

    for s in range(pipeline.intervals):
        before, reached = reached, {key: model.addBinary() for key in reached}
        history.append(reached)
        for (i, j), y in reached.items():
            add(y >= (before[i, j] if j else 1))
            if j:
                add(y <= reached[i, j - 1])
                add(total(held[i][k] + 0 * y for k in range(j)) <= room[i] * (1 - y))
            if i and j:
                follows((i, j), (i - 1, j), i, min(room[i], x[i] - ends[j]))
        for (was, *earlier), (due, *event) in pairwise([(0.0,), *fixed]):
            if due - was > 1e-6:
                follows(tuple(event), tuple(earlier), 0, due - was)
        sets = tau * np.array(limits_of(pipeline, state_of(pipeline, failed[s])))
        sets = np.unique(np.minimum(sets, tau * takers), axis=0)
        caps = sets.max(axis=0)[[0, *range(len(x) - 1)]].tolist()
        most.append(most[-1] + caps)
        passing = {key: model.addVariable() for key in reached}
        for (i, j), volume in passing.items():
            add(volume <= caps[i] * (reached[i, j] - reached.get((i, j + 1), 0)))
        flows = [total(passing[i, j] for j in batches) for i in stations]
        chosen = [model.addBinary() for _ in sets]
        add(total(chosen) == 1)
        is_tracked = pipeline.track_last_interval or s + 1 < pipeline.intervals
        taken = {key: model.addVariable() for key in reached}
        for i, station in enumerate(pipeline.stations):
            own = total(taken[i, j] for j in batches) if i else flows[0]
            is_on = model.addBinary() if station.min_flow_m3_h else model.addVariable(0, 1)
            add(own >= tau * station.min_flow_m3_h * is_on)
            add(own <= tau * station.max_flow_m3_h * is_on)
            if not i and not pipeline.injection_may_stop and caps[0]:
                add(is_on == 1)
            if not i:
                add(flows[0] == flows[1])
                continue
            add(flows[i] - own == (flows[i + 1] if i + 1 in stations else 0))
            limits = sets[:, i - 1].tolist()
            add(flows[i] <= total(q * one for q, one in zip(limits, chosen, strict=True)))
            if least := tau * pipeline.segments[i - 1].min_flow_m3_h:
                is_moving = model.addBinary()
                add(flows[i] >= least * is_moving)
                add(flows[i] <= caps[i] * is_moving)
            for j in batches:
                add(taken[i, j] <= passing[i, j])
                received[i, oils[j]].append(taken[i, j])
        if not is_tracked:
            add(flows[0] <= total(held[0][j] + 0 * flows[0] for j in batches))
            continue
        after = [[model.addVariable() for _ in batches] for _ in stations]
        for i, j in passing:
            entering = 0 if not i else passing[i - 1, j] - (taken[i - 1, j] if i > 1 else 0)
            add(after[i][j] + passing[i, j] - entering == held[i][j])
            if i:
                add(total(after[i][j:]) <= room[i] * reached[i - 1, j])
        held = after

    short = {}
    for i, (o, oil) in product(stations[1:], enumerate(pipeline.products)):
        short[i, o] = model.addVariable()
        add(total([short[i, o], *received[i, oil.name]]) == pipeline.demands_m3[i][o])
    return model, short
