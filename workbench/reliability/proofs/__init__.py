"""Reliability formulas that an SMT solver has checked against a diagram's structure function."""

from workbench.reliability.proofs.certificate import Certificate, ClosedForm, save
from workbench.reliability.proofs.checking import check
from workbench.reliability.proofs.derivation import closed_form
from workbench.reliability.proofs.induction import theorems
from workbench.reliability.proofs.typed import parse_diagram

__all__ = ["Certificate", "ClosedForm", "check", "closed_form", "parse_diagram", "save", "theorems"]
