"""Checks that Open-PSA definitions hold only what is supported, and refer to each other soundly."""

import math
from collections.abc import Iterator

from workbench.core.errors import Fault, raise_faults
from workbench.core.expressions import to_float
from workbench.core.files import XmlNode
from workbench.reliability.fault_trees.definitions import (
    EVENT_KINDS,
    Definition,
    Definitions,
    body,
    unsupported,
)
from workbench.reliability.fault_trees.operations import OPERATIONS

_REFERENCES = {"formula": ("event", *EVENT_KINDS), "expression": ("parameter",)}
_COUNTING = ("atleast", "cardinality", "xor", "iff")
# The fewest and the most children of each element.
_ARITY: dict[str, dict[str, tuple[int, float]]] = {
    "formula": {
        **dict.fromkeys(("and", "or", "nand", "nor", "xor"), (1, math.inf)),
        **dict.fromkeys(("atleast", "cardinality"), (1, math.inf)),
        **dict.fromkeys(("iff", "imply"), (2, 2)),
        **dict.fromkeys(("constant", *_REFERENCES["formula"]), (0, 0)),
        "not": (1, 1),
    },
    "expression": {
        **{name: (operation.fewest, operation.most) for name, operation in OPERATIONS.items()},
        **dict.fromkeys(("float", "int", "bool", "pi", "parameter", "system-mission-time"), (0, 0)),
    },
}
# These hold their operands in pairs: the tag of a pair, and where the one loose operand stands.
PAIRED = {"switch": ("case", -1), "histogram": ("bin", 0)}
TRUTH = {"true": True, "1": True, "false": False, "0": False}
_CYCLE_SHOWN = 12


def operands(node: XmlNode) -> list[XmlNode]:
    """The elements that an element operates on."""
    if node.tag not in PAIRED:
        return node.children
    pair = PAIRED[node.tag][0]
    return [
        each
        for child in node.children
        for each in (child.children if child.tag == pair else [child])
    ]


def group_operands(group: XmlNode) -> list[XmlNode]:
    """The expressions of a common-cause group's probability and of its factors."""
    holders = group.findall("distribution") + group.findall("factor")
    holders += [factor for factors in group.findall("factors") for factor in factors.children]
    return [expression for holder in holders for expression in holder.children]


def check(definitions: Definitions) -> dict[XmlNode, Definition]:
    """Raise one InputError with every fault, or give the definition that each reference means."""
    targets: dict[XmlNode, Definition] = {}
    for definition in definitions.all:
        definitions.faults.extend(_shape_faults(definition))
        is_logic = definition.kind in ("gate", "house-event")
        layer = "formula" if is_logic else "expression"
        node = definition.node
        stack = (group_operands(node) if definition.kind == "CCF-group" else body(node))[::-1]
        counting = []
        while stack:
            node = stack.pop()
            if fault := _element_fault(node, layer):
                definitions.faults.append(fault)
            elif node.tag not in _REFERENCES[layer]:
                stack += reversed(operands(node))
                counting += [node] * (node.tag in _COUNTING)
            elif target := definitions.resolve(node, definition.scope):
                targets[node] = target
                definition.uses[target] = node
        for node in counting:
            inputs = [targets.get(child, child) for child in node.children]
            if len(set(inputs)) < len(inputs):
                problem = f"<{node.tag}> counts its inputs, and has one of them twice"
                definitions.faults.append(node.fault(problem, "Give each input once"))
    raise_faults([*definitions.faults, *_cycles(definitions.all)])
    return targets


def _shape_faults(definition: Definition) -> Iterator[Fault]:
    node, children = definition.node, body(definition.node)
    if node.text:
        yield node.fault(f"'{definition.name}' holds loose text", 'Write <float value="..."/>')
    elif definition.kind == "CCF-group":
        yield from _group_faults(node)
    elif definition.kind == "house-event":
        if [child.tag for child in children] not in ([], ["constant"]):
            problem = f"The house event '{definition.name}' needs one state"
            yield node.fault(problem, 'Give it <constant value="true"/> or "false"')
    elif len(children) > 1 or (not children and definition.kind != "basic-event"):
        what = "formula" if definition.kind == "gate" else "expression"
        problem = f"'{definition.name}' has {len(children)} elements in place of one {what}"
        yield node.fault(problem, "Give it exactly one")


def _group_faults(node: XmlNode) -> Iterator[Fault]:
    parts = ("members", "distribution", "factor", "factors")
    yield from (unsupported(child, parts) for child in body(node) if child.tag not in parts)
    members, distribution = node.findall("members"), node.findall("distribution")
    if (model := node.attrib.get("model")) != "beta-factor":
        problem = f"The common-cause model '{model}' is not supported"
        yield node.fault(problem, "Use beta-factor, or write the common causes as basic events")
    elif len(members) != 1 or len(members[0].children) < 2:
        yield node.fault("A common-cause group needs one <members> of two or more events")
    elif [len(each.children) for each in distribution] != [1] or len(group_operands(node)) != 2:
        yield node.fault("A beta-factor group needs one <distribution> and one <factor>")


def _element_fault(node: XmlNode, layer: str) -> Fault | None:
    if node.tag not in _ARITY[layer]:
        return unsupported(node, _ARITY[layer])
    fewest, most = _ARITY[layer][node.tag]
    count = len(operands(node))
    if node.tag == "periodic-test" and count == 11:
        problem = "<periodic-test> with 11 arguments (imperfect, lengthy tests) is not supported"
        return node.fault(problem, "Use its form with 4 or 5 arguments")
    if not fewest <= count <= most:
        wanted = (
            f"at least {fewest}"
            if most == math.inf
            else " or ".join(map(str, sorted({fewest, most})))
        )
        return node.fault(f"<{node.tag}> has {count} arguments", f"Give it {wanted}")
    if node.tag in PAIRED:
        pair, loose = PAIRED[node.tag]
        pairs = [child for child in node.children if child is not node.children[loose]]
        if node.children[loose].tag == pair or any(
            (c.tag, len(c.children)) != (pair, 2) for c in pairs
        ):
            return node.fault(f"<{node.tag}> needs one value, and two in each <{pair}>")
    if node.text:
        return node.fault(f"<{node.tag}> holds loose text", "Put values and names in attributes")
    return _attribute_fault(node, count)


def _attribute_fault(node: XmlNode, count: int) -> Fault | None:
    value = node.attrib.get("value", "").strip()
    if node.tag in ("constant", "bool") and value.lower() not in TRUTH:
        return node.fault(f"'{value}' is not a truth value", 'Write value="true" or "false"')
    if node.tag in ("float", "int") and not math.isfinite(number(value)):
        remedy = 'Write it with a decimal point and no commas, as in value="1.5e-3"'
        return node.fault(f"'{value}' is not a finite number", remedy)
    if node.tag == "system-mission-time" and node.attrib.get("unit", "hours") != "hours":
        return node.fault("The mission time is always in hours", "Convert the rates to hours")
    if node.tag in ("atleast", "cardinality"):
        least = number(node.attrib.get("min", ""))
        most = number(node.attrib.get("max", "")) if node.tag == "cardinality" else float(count)
        lowest = int(node.tag == "atleast")
        if not (lowest <= least <= min(most, count) and least.is_integer() and most.is_integer()):
            problem = f"<{node.tag}> of {count} inputs has a missing or impossible bound"
            return node.fault(problem, f'Give min="k", a whole number from {lowest} to {count}')
    return None


def number(text: str) -> float:
    """The number that a text spells, or NaN."""
    try:
        return math.nan if "_" in text else to_float(text)
    except ValueError:
        return math.nan


def _cycles(definitions: list[Definition]) -> Iterator[Fault]:
    done: set[Definition] = set()
    path: dict[Definition, None] = {}
    stack = [iter(definitions)]
    reported = 0
    while stack and reported < _CYCLE_SHOWN:
        if (found := next(stack[-1], None)) is None:
            stack.pop()
            done.update([path.popitem()[0]] if path else [])
        elif found in path:
            loop = [*list(path)[list(path).index(found) :], found]
            names = [each.name for each in loop]
            if len(names) > _CYCLE_SHOWN:
                names[_CYCLE_SHOWN - 3 : -2] = ["…"]
            problem = f"There is a cycle: {' → '.join(names)}"
            yield (
                loop[-2].uses[found].fault(problem, "Nothing may depend on itself; break the loop")
            )
            reported += 1
        elif found not in done:
            path[found] = None
            stack.append(iter(found.uses))
