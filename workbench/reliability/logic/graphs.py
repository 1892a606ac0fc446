"""Walks over a graph without cycles. None recurses, so nesting may be of any depth."""

from collections.abc import Callable, Hashable, Iterable
from typing import Generic, NamedTuple, TypeVar

Node = TypeVar("Node", bound=Hashable)


def bottom_up(roots: Iterable[Node], children: Callable[[Node], Iterable[Node]]) -> list[Node]:
    """Every node once, each after its children, and otherwise from left to right."""
    order: list[Node] = []
    seen: set[Node] = set()
    path: list[Node] = []
    stack = [iter(roots)]
    while stack:
        for node in stack[-1]:
            if node in seen:
                continue
            seen.add(node)
            if below := children(node):
                path.append(node)
                stack.append(iter(below))
                break
            order.append(node)
        else:
            stack.pop()
            if path:
                order.append(path.pop())
    return order


class Visits(NamedTuple, Generic[Node]):
    """When a depth-first walk met each node: the dates of Dutuit and Rauzy's module test."""

    entered: dict[Node, int]
    left: dict[Node, int]
    # The first and the last date at which the node, or anything below it, was met.
    span: dict[Node, tuple[int, int]]
    # The nodes with children below which nothing can be reached by another way.
    modules: set[Node]


def visit(root: Node, children: Callable[[Node], Iterable[Node]]) -> Visits[Node]:
    """Date the nodes and find the independent modules, in time linear in the graph's size."""
    entered, last = {root: 0}, {root: 0}
    left: dict[Node, int] = {}
    stack = [(root, iter(children(root)))]
    date = 0
    while stack:
        for node in stack[-1][1]:
            last[node] = date = date + 1
            if node in entered:
                continue
            entered[node] = date
            if below := children(node):
                stack.append((node, iter(below)))
                break
            left[node] = date
        else:
            node = stack.pop()[0]
            left[node] = last[node] = date = date + 1
    visits = Visits(entered, left, {}, set())
    for node in left:
        first, final = entered[node], last[node]
        if spans := [visits.span[child] for child in children(node)]:
            earliest, latest = min(spans)[0], max(span[1] for span in spans)
            if first < earliest and latest < left[node]:
                visits.modules.add(node)
            first, final = min(first, earliest), max(final, latest)
        visits.span[node] = first, final
    return visits
