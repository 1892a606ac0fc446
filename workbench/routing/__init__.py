"""Reliable alignments in a network of pipes and valves, after Kadri and Zouari (2014)."""

from workbench.routing.blockage import NoRouteError
from workbench.routing.loader import from_networkx, from_tables, load
from workbench.routing.maintenance import Triggers, maintenance_triggers
from workbench.routing.model import Case, Order
from workbench.routing.net.run import NetRun, run_net
from workbench.routing.network import Network
from workbench.routing.overhaul import Overhauls, rank_overhauls
from workbench.routing.pareto import ParetoFront, pareto_front
from workbench.routing.route import Route
from workbench.routing.scheduling import Schedule, schedule
from workbench.routing.search import best_route
from workbench.routing.tables import TABLES
from workbench.routing.together import Allocation, route_together

__all__ = [
    "TABLES",
    "Allocation",
    "Case",
    "NetRun",
    "Network",
    "NoRouteError",
    "Order",
    "Overhauls",
    "ParetoFront",
    "Route",
    "Schedule",
    "Triggers",
    "best_route",
    "from_networkx",
    "from_tables",
    "load",
    "maintenance_triggers",
    "pareto_front",
    "rank_overhauls",
    "route_together",
    "run_net",
    "schedule",
]
