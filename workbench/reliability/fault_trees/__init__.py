"""Fault trees, solved exactly. A tree is its top event; times are hours and rates are per hour."""

from workbench.reliability.fault_trees.analysis import (
    basic_events,
    cut_sets,
    importance,
    probability,
)
from workbench.reliability.fault_trees.conversion import from_diagram, to_diagram
from workbench.reliability.fault_trees.demand import pfd
from workbench.reliability.fault_trees.model import (
    Event,
    and_gate,
    at_least_gate,
    basic_event,
    common_cause,
    gates,
    house_event,
    not_gate,
    or_gate,
    set_house_events,
    xor_gate,
)
from workbench.reliability.fault_trees.quantities import (
    periodic_test,
    repairable,
    uncertain,
    unrepaired,
)
from workbench.reliability.fault_trees.reader import load, load_tops
from workbench.reliability.fault_trees.sampling import uncertainty
from workbench.reliability.fault_trees.writer import save

__all__ = [
    "Event",
    "and_gate",
    "at_least_gate",
    "basic_event",
    "basic_events",
    "common_cause",
    "cut_sets",
    "from_diagram",
    "gates",
    "house_event",
    "importance",
    "load",
    "load_tops",
    "not_gate",
    "or_gate",
    "periodic_test",
    "pfd",
    "probability",
    "repairable",
    "save",
    "set_house_events",
    "to_diagram",
    "uncertain",
    "uncertainty",
    "unrepaired",
    "xor_gate",
]
