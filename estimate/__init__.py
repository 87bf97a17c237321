"""Capture-recapture estimators: read a catalog, state a model, fit it.

Data flow one way, a folder for each step:

    data -> model -> families (which call solvers) -> inference -> results

`assess` judges fits, and `checks` a catalog. `trend` and `incidents` start from a `series`.
"""

from estimate.assess.comparison import Comparison, compare
from estimate.assess.model_sets import fit_set
from estimate.assess.predictive import predictive_checks
from estimate.assess.prior_predictive import PriorPredictive
from estimate.assess.retrospective import Retrospective, retrospective
from estimate.assess.rules import RuleEffects, rule_effects
from estimate.assess.states import state_probabilities
from estimate.checks import Check, check, jolly_seber, lincoln_petersen
from estimate.checks.contingency import g_test
from estimate.data import Catalog, read_catalog, write_inp
from estimate.errors import InputError
from estimate.fitting import compile_kernel, fit
from estimate.incidents import CaseCriteria, Incidents, analyse_incidents
from estimate.model.spec import Model, load_model, model_presets
from estimate.results.fit import Fit
from estimate.results.storage import load_fit
from estimate.series import AbundanceSeries, read_series
from estimate.trend import (
    Hindcast,
    Projection,
    ProjectionPlan,
    hindcast,
    load_plan,
    plan_presets,
    project,
)

__all__ = [
    "AbundanceSeries",
    "CaseCriteria",
    "Catalog",
    "Check",
    "Comparison",
    "Fit",
    "Hindcast",
    "Incidents",
    "InputError",
    "Model",
    "PriorPredictive",
    "Projection",
    "ProjectionPlan",
    "Retrospective",
    "RuleEffects",
    "analyse_incidents",
    "check",
    "compare",
    "compile_kernel",
    "fit",
    "fit_set",
    "g_test",
    "hindcast",
    "jolly_seber",
    "lincoln_petersen",
    "load_fit",
    "load_model",
    "load_plan",
    "model_presets",
    "plan_presets",
    "predictive_checks",
    "project",
    "read_catalog",
    "read_series",
    "retrospective",
    "rule_effects",
    "state_probabilities",
    "write_inp",
]
