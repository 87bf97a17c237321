"""Simulation studies: how wrong is an estimator, and how sure are we of that?

A `Design` names scenarios, estimators and quantities. `run_study` gives every simulated catalog
to every estimator and keeps each estimate beside its truth, and `Results` measures the errors.

    design -> runner -> replicate (simulate, estimate, compare) -> store -> measures -> results
"""

from studies.design import Design
from studies.errors import StudyError
from studies.estimators import Estimates, Estimator, ModelEstimator, Oracle
from studies.loading import load_study, study_presets
from studies.measures import Measured
from studies.quantities import Overall, Quantity, Yearly
from studies.results import Results
from studies.runner import run_study
from studies.world import Simulated, World

__all__ = [
    "Design",
    "Estimates",
    "Estimator",
    "Measured",
    "ModelEstimator",
    "Oracle",
    "Overall",
    "Quantity",
    "Results",
    "Simulated",
    "StudyError",
    "World",
    "Yearly",
    "load_study",
    "run_study",
    "study_presets",
]
