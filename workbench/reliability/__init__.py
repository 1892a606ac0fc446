"""Lifetimes and reliability block diagrams."""

from workbench.core.laws import Exponential, Lognormal, Weibull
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
    "component",
    "copies",
    "k_out_of_n",
    "network",
    "parallel",
    "series",
    "standby",
]
