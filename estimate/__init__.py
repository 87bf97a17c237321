"""Capture-recapture estimators: read a catalog, state a model, fit it.

Data flow one way, a folder for each step:

    data -> model -> kernel and posterior -> inference -> results
"""

from estimate.assess.comparison import Comparison, compare
from estimate.assess.generate import PriorPredictive
from estimate.assess.predictive import predictive_checks
from estimate.assess.retrospective import Retrospective, retrospective
from estimate.assess.rules import RuleEffects, rule_effects
from estimate.checks import Check, check, jolly_seber
from estimate.data import Catalog, load_catalog, read_catalog, save_catalog, write_inp
from estimate.data.series import AbundanceSeries, read_series
from estimate.errors import InputError
from estimate.fitting import compile_kernel, fit
from estimate.model.spec import Model, load_model, model_presets
from estimate.results.fit import Fit
from estimate.results.storage import load_fit

__all__ = [
    "AbundanceSeries",
    "Catalog",
    "Check",
    "Comparison",
    "Fit",
    "InputError",
    "Model",
    "PriorPredictive",
    "Retrospective",
    "RuleEffects",
    "check",
    "compare",
    "compile_kernel",
    "fit",
    "jolly_seber",
    "load_catalog",
    "load_fit",
    "load_model",
    "model_presets",
    "predictive_checks",
    "read_catalog",
    "read_series",
    "retrospective",
    "rule_effects",
    "save_catalog",
    "write_inp",
]
