"""Capture-recapture estimators: read a catalog, state a model, fit it.

Data flow one way, a folder for each step:

    data -> model -> kernel and posterior -> inference -> results
"""

from estimate.checks import Check, check, jolly_seber
from estimate.data import Catalog, load_catalog, read_catalog, save_catalog, write_inp
from estimate.errors import InputError
from estimate.fitting import compile_kernel, fit
from estimate.model.spec import Model, load_model, model_presets
from estimate.results.fit import Fit

__all__ = [
    "Catalog",
    "Check",
    "Fit",
    "InputError",
    "Model",
    "check",
    "compile_kernel",
    "fit",
    "load_catalog",
    "jolly_seber",
    "load_model",
    "model_presets",
    "read_catalog",
    "save_catalog",
    "write_inp",
]
