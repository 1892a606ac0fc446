"""Nets in files: PNML (standard and PIPE's) and GreatSPN's PNPRO in, PNML out."""

from workbench.petri.files.reading import load
from workbench.petri.files.writing import save

__all__ = ["load", "save"]
