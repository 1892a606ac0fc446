"""The failure of a two-terminal network as gates, without listing its paths.

The links are decided one at a time. All that matters of those decided is which of the junctions
still in play they join, so equal states share one gate, and a long network costs its length.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Sequence
from typing import TypeVar

from workbench.core.errors import LimitError
from workbench.reliability.blocks.model import Network

Logic = TypeVar("Logic")
# For each junction in play, as bits, the junctions in play that it leads to.
State = tuple[int, ...]

# A state costs this many times more than a node of a decision diagram.
_NODES_A_STATE = 50
_SOURCE, _SINK = 0, 1
_JOINED: State = (-1,)
_CUT: State = (-2,)


def link_order(network: Network) -> list[int]:
    """The links in the order of a sweep outwards from the source, which keeps few in play."""
    neighbours: dict[Hashable, list[Hashable]] = defaultdict(list)
    for start, end in network.ends:
        neighbours[start].append(end)
        neighbours[end].append(start)
    rank, queue = {network.source: 0}, [network.source]
    for junction in queue:
        for other in neighbours[junction]:
            if other not in rank:
                rank[other] = len(queue)
                queue.append(other)
    reached = [link for link, (start, _) in enumerate(network.ends) if start in rank]
    return sorted(reached, key=lambda link: sorted(rank[end] for end in network.ends[link]))


def network_failure(
    network: Network,
    failed: Sequence[Logic],
    constants: tuple[Logic, Logic],
    decide: Callable[[Logic, Logic, Logic], Logic],
    max_nodes: int,
) -> Logic:
    """The logic of "no path is left", from that of each link's failure and of false and true.

    `decide(link, if_failed, if_working)` must return `if_working or (link and if_failed)`.
    """
    order = link_order(network)
    logic: dict[State, Logic] = {}
    layers = _sweep(network, order, max_nodes)
    for link, layer in zip(reversed(order), reversed(layers), strict=False):
        logic.update({_JOINED: constants[0], _CUT: constants[1]})
        logic = {
            state: logic[down]
            if logic[down] == logic[up]
            else decide(failed[link], logic[down], logic[up])
            for state, (down, up) in layer.items()
        }
    return logic[1 << _SOURCE, 1 << _SINK]


def _sweep(
    network: Network, order: list[int], max_nodes: int
) -> list[dict[State, tuple[State, State]]]:
    """For each link, the states before it, and where its failing and its working lead."""
    links_left = Counter(end for link in order for end in network.ends[link])
    slots = {network.source: _SOURCE, network.sink: _SINK}
    states: list[State] = [(1 << _SOURCE, 1 << _SINK)]
    layers: list[dict[State, tuple[State, State]]] = []
    room = max(max_nodes // _NODES_A_STATE, 1)
    for link in order:
        ends = network.ends[link]
        for end in ends:
            slots.setdefault(end, min(set(range(len(slots) + 1)) - set(slots.values())))
        start, end = slots[ends[0]], slots[ends[1]]
        links_left.subtract(ends)
        width = max(slots.values()) + 1
        active = sum(1 << slot for junction, slot in slots.items() if links_left[junction])
        slots = {key: slot for key, slot in slots.items() if links_left[key] or slot <= _SINK}
        layer = {}
        for state in states:
            reach = [*state, *(1 << slot for slot in range(len(state), width))]
            working = _join(reach, start, end)
            if not network.directed:
                working = _join(working, end, start)
            layer[state] = _settle(reach, active), _settle(working, active)
        layers.append(layer)
        following = dict.fromkeys(state for pair in layer.values() for state in pair)
        states = [state for state in following if state not in (_JOINED, _CUT)]
        if (room := room - len(layer)) < 0:
            raise LimitError(
                f"The network is too wide to solve within max_nodes = {max_nodes:,}. Raise "
                "max_nodes, or split the network at a junction that every path passes."
            )
    return layers


def _join(reach: list[int], start: int, end: int) -> list[int]:
    return [row | reach[end] if row >> start & 1 else row for row in reach]


def _settle(reach: list[int], active: int) -> State:
    """Forget what no longer matters, so that states with the same future are equal."""
    fed = reach[_SOURCE]
    if fed >> _SINK & 1:
        return _JOINED
    draining = sum(1 << slot for slot, row in enumerate(reach) if row >> _SINK & 1) & active
    if not fed & active or not draining:
        return _CUT
    rows = [fed & active | 1 << _SOURCE, 1 << _SINK]
    for slot in range(_SINK + 1, len(reach)):
        if draining >> slot & 1:
            rows.append(1 << slot | 1 << _SINK)
        elif (active & ~fed) >> slot & 1:
            rows.append(reach[slot] & active & ~fed)
        else:
            rows.append(1 << slot)
    return tuple(rows)
