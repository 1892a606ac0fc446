"""Lifetime laws fitted to failure records, with censoring, late entry and covariates."""

from workbench.reliability.life_data.fitting import compare, fit, log_likelihood
from workbench.reliability.life_data.loader import load
from workbench.reliability.life_data.model import FitError, LifeData, records
from workbench.reliability.life_data.nonparametric import SurvivalCurve, kaplan_meier
from workbench.reliability.life_data.result import Comparison, Fit

__all__ = [
    "Comparison",
    "Fit",
    "FitError",
    "LifeData",
    "SurvivalCurve",
    "compare",
    "fit",
    "kaplan_meier",
    "load",
    "log_likelihood",
    "records",
]
