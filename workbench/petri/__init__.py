"""Stochastic Petri nets: build and compose them, solve them exactly, or simulate them."""

from workbench.petri.delays import At, Fixed, Immediate, Rate, Untimed
from workbench.petri.elements import Case, Place, Reward, Transition
from workbench.petri.exact import (
    accumulated,
    long_run,
    probability_to_reach,
    time_to_reach,
    transient,
)
from workbench.petri.files import load, save
from workbench.petri.game import Move, enabled, fire, moves
from workbench.petri.history import trace
from workbench.petri.net import Net, compose
from workbench.petri.results import Curves, Measures, Simulation
from workbench.petri.simulation import simulate
from workbench.petri.space import StateSpace, explore
from workbench.petri.survey import Survey, survey

__all__ = [
    "At",
    "Case",
    "Curves",
    "Fixed",
    "Immediate",
    "Measures",
    "Move",
    "Net",
    "Place",
    "Rate",
    "Reward",
    "Simulation",
    "StateSpace",
    "Survey",
    "Transition",
    "Untimed",
    "accumulated",
    "compose",
    "enabled",
    "explore",
    "fire",
    "load",
    "long_run",
    "moves",
    "probability_to_reach",
    "save",
    "simulate",
    "survey",
    "time_to_reach",
    "trace",
    "transient",
]
