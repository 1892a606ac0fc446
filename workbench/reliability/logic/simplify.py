"""Rewrites that keep a circuit's function and uncover its independent modules."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence

from workbench.reliability.logic.circuit import Circuit
from workbench.reliability.logic.graphs import Visits, bottom_up, visit

# Each round can open the way for the next, but nearly all is gained in the first few.
_ROUNDS = 6


def simplify(circuit: Circuit, root: int) -> int:
    """A literal equal to the root, below which every independent part has a gate of its own."""
    if all(count == 1 for count in _uses(circuit, root).values()):
        return _flatten(circuit, root)
    for _ in range(_ROUNDS):
        before = root
        root = _join_twins(circuit, _factor(circuit, _flatten(circuit, root)))
        if root == before:
            break
    # The first pass parts a gate's private inputs from its shared ones; the second splits them.
    return _isolate(circuit, _isolate(circuit, root))


def _uses(circuit: Circuit, root: int) -> Counter[int]:
    return Counter(child for node in circuit.gates_below(root) for child in circuit.children(node))


def _rebuild(circuit: Circuit, root: int, change: Callable[[int], Sequence[int]]) -> int:
    """Rebuild the circuit, with the literals of each AND gate replaced by `change(gate)`."""
    reads: dict[int, Sequence[int]] = {}

    def children(node: int) -> list[int]:
        if (gate := circuit.gates.get(node)) is None:
            return []
        reads[node] = change(node) if gate.is_and else gate.literals
        return [literal >> 1 for literal in reads[node]]

    new: dict[int, int] = {}
    for node in bottom_up([root >> 1], children):
        if node not in reads:
            new[node] = 2 * node
            continue
        gate = circuit.gates[node]
        literals = [new[literal >> 1] ^ (literal & 1) for literal in reads[node]]
        new[node] = circuit.all_of(literals) if gate.is_and else circuit.at_least(gate.k, literals)
    return new[root >> 1] ^ (root & 1)


def _flatten(circuit: Circuit, root: int) -> int:
    """a and (b and c) becomes one gate, unless the inner gate is used elsewhere."""
    uses = _uses(circuit, root)

    def gather(node: int) -> list[int]:
        found, stack = [], list(reversed(circuit.gates[node].literals))
        while stack:
            literal = stack.pop()
            inner = circuit.gates.get(literal >> 1)
            if inner and inner.is_and and not literal & 1 and uses[literal >> 1] == 1:
                stack.extend(reversed(inner.literals))
            else:
                found.append(literal)
        return found

    return _rebuild(circuit, root, gather)


def _factor(circuit: Circuit, root: int) -> int:
    """(a or b) and (a or c) becomes a or (b and c), and a and (a or b) becomes a."""
    uses = _uses(circuit, root)

    def factored(node: int) -> list[int]:
        literals = circuit.gates[node].literals
        present = set(literals)
        kept: dict[int, int] = {}
        holders: dict[int, list[int]] = defaultdict(list)
        for literal in literals:
            inner = circuit.gates.get(literal >> 1)
            if inner and inner.is_and and literal & 1:
                if any(term ^ 1 in present for term in inner.literals):
                    continue
                if uses.get(literal >> 1) == 1:
                    for term in inner.literals:
                        holders[term].append(literal)
            kept[literal] = literal
        for group in sorted(holders.values(), key=len, reverse=True):
            free = [literal for literal in group if kept.get(literal) == literal]
            if len(free) > 1:
                kept[free[0]] = _common_part_out(circuit, free)
                for literal in free[1:]:
                    del kept[literal]
        return list(kept.values())

    return _rebuild(circuit, root, factored)


def _common_part_out(circuit: Circuit, clauses: list[int]) -> int:
    terms = [circuit.gates[clause >> 1].literals for clause in clauses]
    common = set(terms[0]).intersection(*terms[1:])
    rests = [circuit.all_of(term for term in each if term not in common) for each in terms]
    shared = [term for term in terms[0] if term in common]
    return circuit.all_of([*shared, circuit.any_of(rests)]) ^ 1


def _join_twins(circuit: Circuit, root: int) -> int:
    """Literals that only ever occur together get one gate, and so one variable of the BDD."""
    readers: dict[int, list[int]] = defaultdict(list)
    in_votes: set[int] = set()
    for node in circuit.gates_below(root):
        gate = circuit.gates[node]
        for literal in gate.literals:
            readers[literal].append(node)
        if not gate.is_and:
            in_votes.update(gate.literals)
    twins: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for literal, nodes in readers.items():
        if len(nodes) > 1 and literal ^ 1 not in readers and literal not in in_votes:
            twins[tuple(nodes)].append(literal)
    joined: dict[int, int] = {}
    for group in twins.values():
        joined.update(dict.fromkeys(group, circuit.all_of(group)))

    def replaced(node: int) -> Sequence[int]:
        literals = circuit.gates[node].literals
        if joined.get(literals[0]) == 2 * node:
            return literals
        return [joined.get(literal, literal) for literal in literals]

    return _rebuild(circuit, root, replaced)


def _isolate(circuit: Circuit, root: int) -> int:
    """Give a gate to each set of an AND's inputs that shares nothing with the rest."""
    visits = visit(root >> 1, circuit.children)

    def grouped(node: int) -> Sequence[int]:
        literals = circuit.gates[node].literals
        if node not in visits.span:
            return literals
        groups = _private_groups(node, literals, visits)
        if node not in visits.modules:
            groups = [[literal for group in groups for literal in group]]
        joined: dict[int, int] = {}
        for group in groups:
            if 1 < len(group) < len(literals):
                joined.update(dict.fromkeys(group, circuit.all_of(group)))
        return [joined.get(literal, literal) for literal in literals]

    return _rebuild(circuit, root, grouped)


def _private_groups(node: int, literals: Sequence[int], visits: Visits[int]) -> list[list[int]]:
    """Inputs whose dates overlap form a group; it is private if they all lie within the gate's."""
    groups: list[list[int]] = []
    spans: list[list[int]] = []
    for (first, last), literal in sorted((visits.span[each >> 1], each) for each in literals):
        if not spans or first > spans[-1][1]:
            groups.append([])
            spans.append([first, last])
        groups[-1].append(literal)
        spans[-1][1] = max(spans[-1][1], last)
    place = {literal: index for index, literal in enumerate(literals)}
    return [
        sorted(group, key=place.__getitem__)
        for group, (first, last) in zip(groups, spans, strict=True)
        if visits.entered[node] < first and last < visits.left[node]
    ]
