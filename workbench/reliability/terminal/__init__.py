"""The oil terminal of Ahmad, Hasan, Tahar and Hamdi (2018), or any terminal given as tables."""

from workbench.reliability.terminal.analysis import assess, curves, rank_segments
from workbench.reliability.terminal.equations import theorems
from workbench.reliability.terminal.loader import TABLES, load
from workbench.reliability.terminal.model import Terminal, diagram

__all__ = ["TABLES", "Terminal", "assess", "curves", "diagram", "load", "rank_segments", "theorems"]
