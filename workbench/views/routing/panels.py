"""A live panel for one route: its ends, the valves' age and outages."""

import csv
from collections.abc import Sequence
from typing import Any

import ipywidgets
import numpy as np

from workbench.routing import Network, NoRouteError, best_route
from workbench.routing.network import check_network
from workbench.views import controls
from workbench.views.panels import explore
from workbench.views.prose import escape
from workbench.views.routing.maps import network_map

# A longer list is of no use in a drop-down, so names are typed instead.
_NAMES_LISTED = 300
_HOURS_PER_COMMUTATION = 48


def route_explorer(network: Network, source: str, destination: str) -> ipywidgets.Widget:
    """Choose a journey, age the valves and take equipment out; the map and line-up follow."""
    check_network(network)
    topology = network.topology
    source, destination = topology.name_pipes(topology.journey(source, destination))

    def show(source: str, destination: str, hours: int, pipes: Any, valves: Any) -> list[Any]:
        changed = network.aged(hours=hours, commutations=hours // _HOURS_PER_COMMUTATION)
        changed = changed.without(pipes=_names(pipes), valves=_names(valves))
        try:
            route = best_route(changed, source, destination)
        except NoRouteError as error:
            return [network_map(changed, "No route"), f"**{escape(error)}**"]
        return [route.plot(), route]

    terminals_first = topology.name_pipes(np.argsort(~topology.is_terminal, kind="stable"))
    return explore(
        show,
        source=_one("Source", terminals_first, source),
        destination=_one("Destination", terminals_first, destination),
        hours=controls.slider("Further age of every valve (h)", 0, 0, 96_000, 2400),
        pipes=_many("Pipes out of service", topology.pipe_names),
        valves=_many("Valves out of service", topology.valve_names),
    )


def _one(title: str, names: Sequence[str], value: str) -> ipywidgets.ValueWidget:
    if len(names) > _NAMES_LISTED:
        return controls.text_box(title, value)
    return controls.choice(title, names, value)


def _many(title: str, names: Sequence[str]) -> ipywidgets.ValueWidget:
    if len(names) > _NAMES_LISTED:
        return controls.text_box(f"{title} (with commas)")
    return controls.several(title, names)


def _names(chosen: str | Sequence[str]) -> Sequence[str]:
    if not isinstance(chosen, str):
        return chosen
    return [name.strip() for name in next(csv.reader([chosen], skipinitialspace=True)) if name]
