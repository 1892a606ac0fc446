"""Checks of a whole net, and of the rewards and conditions asked of it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from workbench.core.errors import Fault, InputError, nearest, raise_faults
from workbench.core.expressions import Expression, check_quotes
from workbench.petri.delays import Fixed, Immediate, Rate, Untimed
from workbench.petri.elements import Place, Reward, Transition, outcomes, parts
from workbench.petri.quantities import (
    TOLERANCE,
    Quantity,
    as_amount,
    as_count,
    as_expression,
    as_name,
    as_names,
    value_of,
)

if TYPE_CHECKING:
    from workbench.petri.net import Net

Rule = Callable[[str, float], float]


def check_net(
    places: Sequence[Place], transitions: Sequence[Transition], constants: Mapping[str, float]
) -> None:
    """Raise every fault that can be seen without firing anything."""
    if not places:
        raise InputError("The net has no places. Give it at least one.")
    if not all(isinstance(transition, Transition) for transition in transitions):
        raise InputError("The transitions of a net must be Transition objects.")
    names = [place.name for place in places]
    faults = [
        *_repeats("places or constants", [*names, *constants]),
        *_repeats("transitions", [transition.name for transition in transitions]),
    ]
    for place in places:
        faults += _place_faults(place, constants)
    place_names, known = set(names), {*names, *constants}
    for transition in transitions:
        faults += _transition_faults(transition, place_names, known, constants)
    raise_faults(faults)


def check_expression(net: Net, what: str, quantity: Quantity) -> Expression:
    """Return a quantity as an expression of the net's places and constants."""
    if isinstance(quantity, str):
        check_quotes(quantity, (*net.place_names, *net.constants))
    expression = as_expression(what, quantity)
    known = {*net.place_names, *net.constants}
    raise_faults(list(_unknown(what, "place or constant", expression.names, known)))
    return expression


def check_rewards(net: Net, rewards: Mapping[str, Reward | Quantity]) -> dict[str, Reward]:
    """Return named rewards, each of which refers only to what the net has."""
    if not isinstance(rewards, Mapping):
        raise InputError(
            f"The rewards are {rewards!r}. Give a dict that names them, such as "
            "{'availability': 'up > 0'}."
        )
    transitions = {transition.name for transition in net.transitions}
    checked = {}
    for name, given in rewards.items():
        what = f"reward {as_name('a reward', name)!r}"
        reward = given if isinstance(given, Reward) else Reward(check_expression(net, what, given))
        for expression in (reward.rate, *reward.impulses.values()):
            check_expression(net, what, expression)
        raise_faults(list(_unknown(what, "transition", reward.impulses, transitions)))
        checked[name] = reward
    return checked


def check_places(net: Net, what: str, places: Iterable[str]) -> tuple[str, ...]:
    """Return the distinct names of some of the net's places."""
    names = tuple(dict.fromkeys(as_names(what, places)))
    raise_faults(list(_unknown(what, "place", names, net.place_names)))
    return names


def check_timed(net: Net) -> None:
    """Refuse a net that leaves the timing of a transition open."""
    untimed = [one.name for one in net.transitions if isinstance(one.delay, Untimed)]
    if untimed:
        others = f" (nor have {len(untimed) - 1} others)" if untimed[1:] else ""
        raise InputError(
            f"Transition {untimed[0]!r} has no timing{others}, so nothing can be said about time "
            "or probability. Give each transition a delay; explore and the token game need none."
        )


def check_probabilities(transition: str, probabilities: Sequence[float]) -> None:
    """Refuse cases whose probabilities do not sum to one."""
    if abs(sum(probabilities) - 1) > TOLERANCE:
        raise InputError(
            f"The probabilities of the cases of transition {transition!r} sum to "
            f"{sum(probabilities):.12g}. Make them sum to 1."
        )


def _repeats(what: str, names: Iterable[str]) -> Iterator[Fault]:
    for name, count in Counter(names).items():
        if count > 1:
            yield Fault(f"{count} {what} are called {name!r}.", "Give each a name of its own.")


def _unknown(where: str, kind: str, used: Iterable[str], known: Collection[str]) -> Iterator[Fault]:
    for name in sorted(name for name in set(used) if name not in known):
        yield Fault(f"There is no {kind} {name!r}, used in {where}.", nearest(name, sorted(known)))


def _fault_of(error: InputError) -> Fault:
    problem, _, remedy = str(error).rpartition(". ")
    return Fault(f"{problem}.", remedy)


def _place_faults(place: Place, constants: Mapping[str, float]) -> Iterator[Fault]:
    counts = []
    for part, expression in (("tokens", place.tokens), ("capacity", place.capacity)):
        if expression is None:
            continue
        what = f"the {part} of place {place.name!r}"
        yield from _unknown(what, "constant", expression.names, constants)
        if all(name in constants for name in expression.names):
            try:
                counts.append(as_count(what, value_of(expression, constants)))
            except InputError as error:
                yield _fault_of(error)
    if len(counts) == 2 and counts[0] > counts[1]:
        yield Fault(
            f"Place {place.name!r} has {counts[0]} tokens but a capacity of {counts[1]}.",
            "Lower the tokens or raise the capacity.",
        )


def _transition_faults(
    transition: Transition,
    places: Collection[str],
    known: Collection[str],
    constants: Mapping[str, float],
) -> Iterator[Fault]:
    where = f"transition {transition.name!r}"
    cases = outcomes(transition)
    touched = [*transition.inputs, *transition.inhibitors, *transition.resets]
    for part in parts(transition):
        touched += [*part.outputs, *part.assign]
    yield from _unknown(where, "place", touched, places)
    sound = True
    for part_name, expression, rule in _quantities(transition):
        what = f"{part_name} of {where}"
        yield from _unknown(what, "place or constant", expression.names, known)
        if rule and all(name in constants for name in expression.names):
            try:
                rule(what, value_of(expression, constants))
            except InputError as error:
                sound = False
                yield _fault_of(error)
    if sound and all(name in constants for case in cases for name in case.probability.names):
        try:
            shares = [value_of(case.probability, constants) for case in cases]
            check_probabilities(transition.name, shares)
        except InputError as error:
            yield _fault_of(error)


def _quantities(transition: Transition) -> Iterator[tuple[str, Expression, Rule | None]]:
    """Yield each expression of a transition, with its role and the rule for its values."""
    delay = transition.delay
    if isinstance(delay, Immediate):
        yield "the weight", delay.weight, as_amount
    elif isinstance(delay, Rate):
        yield "the rate", delay.rate, as_amount
    elif isinstance(delay, Fixed):
        yield "the delay", delay.delay, as_amount
    if transition.guard is not None:
        yield "the guard", transition.guard, None
    for place, weight in transition.inputs.items():
        yield f"the weight of input {place!r}", weight, as_count
    for place, weight in transition.inhibitors.items():
        yield f"the weight of inhibitor {place!r}", weight, as_count
    for case in transition.cases:
        yield "the probability of a case", case.probability, as_amount
    for part in parts(transition):
        for place, weight in part.outputs.items():
            yield f"the weight of output {place!r}", weight, as_count
        for place, value in part.assign.items():
            yield f"the assignment to {place!r}", value, as_count
