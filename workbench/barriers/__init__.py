"""Decision support for work permits: compose a site's barrier model, solve it, and advise."""

from workbench.barriers import templates
from workbench.barriers.composer import Composition, compose
from workbench.barriers.decision import decide, review
from workbench.barriers.evaluation import evaluate
from workbench.barriers.loader import load
from workbench.barriers.results import Board, Decision, Remedy, Risk
from workbench.barriers.site import Isolation, Permit, Record, Site
from workbench.barriers.tables import TABLES

__all__ = [
    "TABLES",
    "Board",
    "Composition",
    "Decision",
    "Isolation",
    "Permit",
    "Record",
    "Remedy",
    "Risk",
    "Site",
    "compose",
    "decide",
    "evaluate",
    "load",
    "review",
    "templates",
]
