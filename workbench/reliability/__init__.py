"""Lifetimes and reliability block diagrams."""

from workbench.core.laws import Exponential, Lognormal, Weibull
from workbench.reliability.blocks.measures import (
    availability,
    b_life,
    cut_sets,
    hazard,
    importance,
    mttf,
    path_sets,
    reliability,
    unreliability,
)
from workbench.reliability.blocks.model import (
    Block,
    component,
    copies,
    k_out_of_n,
    network,
    parallel,
    series,
    standby,
)
from workbench.reliability.lifetimes import Fixed

__all__ = [
    "Block",
    "Exponential",
    "Fixed",
    "Lognormal",
    "Weibull",
    "availability",
    "b_life",
    "component",
    "copies",
    "cut_sets",
    "hazard",
    "importance",
    "k_out_of_n",
    "mttf",
    "network",
    "parallel",
    "path_sets",
    "reliability",
    "series",
    "standby",
    "unreliability",
]
