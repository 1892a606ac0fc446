"""Production availability of a plant described in tables, exactly or by simulation."""

from workbench.production.analysis import annual_output, availability
from workbench.production.loader import load
from workbench.production.model import Plant
from workbench.production.net import to_net
from workbench.production.result import AnnualOutput, Availability
from workbench.production.tables import TABLES

__all__ = [
    "TABLES",
    "AnnualOutput",
    "Availability",
    "Plant",
    "annual_output",
    "availability",
    "load",
    "to_net",
]
