"""Stochastic Petri nets: build and compose them, solve them exactly, or simulate them."""

from workbench.petri.delays import At, Fixed, Immediate, Rate, Untimed
from workbench.petri.elements import Case, Place, Reward, Transition
from workbench.petri.game import Move, enabled, fire, moves
from workbench.petri.net import Net, compose

__all__ = [
    "At",
    "Case",
    "Fixed",
    "Immediate",
    "Move",
    "Net",
    "Place",
    "Rate",
    "Reward",
    "Transition",
    "Untimed",
    "compose",
    "enabled",
    "fire",
    "moves",
]
