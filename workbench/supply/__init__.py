"""Supply reliability of a multi-product pipeline whose pumps fail.

`load` reads a line and its task. `simulate` finds how much of the demand it delivers, `allocate`
who goes short, and `improvements` what would help most. `schedule` solves one set of outages.
"""

from workbench.supply.allocation import Allocation, allocate
from workbench.supply.failures import pump_states
from workbench.supply.loader import load
from workbench.supply.measures import Improvements, improvements
from workbench.supply.model import Pipeline
from workbench.supply.pressure import FlowLimits, PressureProfile, flow_limits, pressure_profile
from workbench.supply.scheduling import Replay, Schedule, replay, schedule, shortage_ranges
from workbench.supply.study import Study, simulate
from workbench.supply.tables import TABLES

__all__ = [
    "TABLES",
    "Allocation",
    "FlowLimits",
    "Improvements",
    "Pipeline",
    "PressureProfile",
    "Replay",
    "Schedule",
    "Study",
    "allocate",
    "flow_limits",
    "improvements",
    "load",
    "pressure_profile",
    "pump_states",
    "replay",
    "schedule",
    "shortage_ranges",
    "simulate",
]
