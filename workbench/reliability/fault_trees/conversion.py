"""Block diagrams as fault trees, and fault trees as block diagrams."""

import warnings
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from workbench.core.errors import InputError, WorkbenchWarning
from workbench.core.laws import Exponential, Floats, Weibull
from workbench.reliability.blocks.model import (
    Block,
    Component,
    KOutOfN,
    Network,
    Parallel,
    Series,
    Standby,
)
from workbench.reliability.blocks.networks import network_failure
from workbench.reliability.blocks.solved import lifetime_of, outline
from workbench.reliability.fault_trees.model import (
    BasicEvent,
    Event,
    Gate,
    HouseEvent,
    at_least_gate,
    walk,
)
from workbench.reliability.fault_trees.quantities import (
    Evaluation,
    Quantity,
    constant,
    depends_on_time,
    parts,
    repairable,
)
from workbench.reliability.fault_trees.solved import Cause, Causes, causes_of, needed
from workbench.reliability.fault_trees.units import unit_warnings
from workbench.reliability.lifetimes import Fixed, Lifetime
from workbench.reliability.logic.structure import MAX_NODES

_NEVER, _ALWAYS = HouseEvent(None, False), HouseEvent(None, True)


def from_diagram(system: Block, *, repair: bool = False, max_nodes: int = MAX_NODES) -> Event:
    """The tree of a diagram's failure, whose probability is the diagram's unreliability.

    With `repair` it is the unavailability: each component with an `mttr` becomes `repairable`.
    A standby block becomes one basic event. The diagram's unit of time is read as hours.
    """
    blocks = outline(system)
    names = Counter(block.name for block in blocks)
    events: dict[Block, Event] = {}
    for block in blocks:
        if isinstance(block, Component | Standby):
            events[block] = BasicEvent(block.name, _probability(block, repair, max_nodes))
        else:
            gate = _gate(block, [events[member] for member in block.members], max_nodes)
            events[block] = replace(gate, name=block.name if names[block.name] == 1 else None)
    return events[system]


def _probability(item: Component | Standby, repair: bool, max_nodes: int) -> Quantity | Lifetime:
    lifetime = lifetime_of(item, max_nodes)
    if isinstance(lifetime, Fixed) and lifetime.working == 1 - lifetime.failed:
        return constant(lifetime.failed)
    if not repair or (isinstance(item, Component) and item.mttr is None):
        return lifetime
    if not (isinstance(item, Component) and item.mttr and isinstance(lifetime, Exponential)):
        raise InputError(
            f"Only a component with an exponential lifetime can be repaired in a tree, and "
            f"'{item.name}' is not one. Leave out repair=True."
        )
    return repairable(lifetime.rate, mttr_hours=item.mttr)


def _gate(block: Block, inputs: list[Event], max_nodes: int) -> Gate:
    if isinstance(block, Network):
        return Gate("or", (network_failure(block, inputs, (_NEVER, _ALWAYS), _decide, max_nodes),))
    if isinstance(block, KOutOfN):
        # A member given twice has two votes, and a gate takes each input once.
        uses = Counter(inputs)
        votes = [Gate("or", (event,)) if uses[event] > 1 else event for event in inputs]
        return at_least_gate(len(votes) - block.k + 1, votes)
    return Gate("or" if isinstance(block, Series) else "and", tuple(inputs))


def _decide(link: Event, if_failed: Event, if_working: Event) -> Event:
    through_link = link if if_failed is _ALWAYS else Gate("and", (link, if_failed))
    return through_link if if_working is _NEVER else Gate("or", (through_link, if_working))


def to_diagram(tree: Event) -> Block:
    """The diagram that fails when the top event occurs, with its times in hours.

    House events are settled, and a common cause becomes a component in series with each member.
    Raises InputError for what a diagram cannot hold: negation, periodic tests, a formula of time.
    """
    events = walk(tree)
    causes = causes_of(events)
    every = Causes(list(causes.values()))
    every.chances(np.zeros(1))
    if every.is_uncertain:
        message = "A diagram holds no uncertainty, so uncertain figures are taken at their means."
        warnings.warn(message, WorkbenchWarning, stacklevel=2)
    for message in unit_warnings(every.quantities):
        warnings.warn(message, WorkbenchWarning, stacklevel=2)
    components = {key: _component(cause) for key, cause in causes.items()}
    blocks: dict[Event, Block | bool] = {}
    for event in events:
        if isinstance(event, BasicEvent):
            own = components[event]
            blocks[event] = Series((components[event.group], own)) if event.group else own
        elif isinstance(event, HouseEvent):
            blocks[event] = event.state
        elif isinstance(event, Gate):
            blocks[event] = _block(event, [blocks[each] for each in event.inputs])
    if isinstance(system := blocks[tree], bool):
        outcome = "certain" if system else "impossible"
        raise InputError(f"The house events make the top event {outcome}, so no diagram is left.")
    return system


def _block(gate: Gate, inputs: list[Block | bool]) -> Block | bool:
    """The gate's block, or whether it has occurred if the house events settle that."""
    members = tuple(each for each in inputs if isinstance(each, Block))
    occurred = inputs.count(True)
    if gate.kind in ("not", "xor"):
        if not members:
            return bool(occurred % 2) != (gate.kind == "not")
        raise InputError(
            f"A block diagram cannot hold the {gate.kind.upper()} gate "
            f"{repr(gate.name) if gate.name else 'of this tree'}. Analyse it as a tree."
        )
    failures = needed(gate) - occurred
    if not 0 < failures <= len(members):
        return failures <= 0
    if failures == 1:
        return Series(members, gate.name)
    if failures == len(members):
        return Parallel(members if gate.kind != "and" else tuple(dict.fromkeys(members)), gate.name)
    return KOutOfN(len(members) - failures + 1, members, gate.name)


@dataclass(frozen=True)
class _Share:
    """A lifetime that has a fixed share of another's probability of failure."""

    lifetime: Lifetime
    share: float

    def unreliability(self, times: Floats) -> Floats:
        return self.share * self.lifetime.unreliability(times)

    def reliability(self, times: Floats) -> Floats:
        return 1 - self.share + self.share * self.lifetime.reliability(times)

    def density(self, times: Floats) -> Floats:
        return self.share * self.lifetime.density(times)


def _component(cause: Cause) -> Component:
    lifetime, mttr = _lifetime(cause)
    if cause.beta is None:
        return Component(cause.name, lifetime, mttr)
    beta = _fixed_value(cause.beta)
    if mttr is not None or beta is None:
        raise _no_lifetime(cause)
    share = beta if cause.is_common else 1 - beta
    if isinstance(lifetime, Fixed):
        return Component(cause.name, Fixed(unreliability=share * lifetime.failed))
    return Component(cause.name, _Share(lifetime, share))


def _lifetime(cause: Cause) -> tuple[Lifetime, float | None]:
    source = cause.probability
    if source is None:
        raise _no_lifetime(cause)
    if not isinstance(source, Quantity):
        return source, None
    if (fixed := _fixed_value(source)) is not None:
        return Fixed(unreliability=fixed), None
    source = source.unnamed()
    if source.operands and depends_on_time([source.operands[-1].unnamed()]):
        match source.operator, [_fixed_value(operand) for operand in source.operands[:-1]]:
            case "exponential", [float(rate)]:
                return Exponential(rate), None
            case "Weibull", [float(scale), float(shape), 0]:
                return Weibull(shape, scale), None
            case "GLM", [0, float(rate), float(repair)]:
                return Exponential(rate), 1 / repair if repair else None
    raise _no_lifetime(cause)


def _fixed_value(quantity: Quantity) -> float | None:
    ordered = parts([quantity])
    if depends_on_time(ordered):
        return None
    return Evaluation(ordered, np.zeros(1)).values[quantity].item()


def _no_lifetime(cause: Cause) -> InputError:
    problem = f"The probability of '{cause.name}' is not that of a lifetime, as a diagram needs"
    return InputError(cause.place.fault(problem, "Analyse the model as a tree"))
