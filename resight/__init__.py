"""Capture-recapture: simulate populations, fit models, and measure how wrong they are.

>>> import resight
>>> birds = resight.simulate("songbird", seed=1).records()
>>> fitted = resight.fit(resight.read_catalog(birds.histories), "cjs", method="mle")
>>> fitted
<Fit: Apparent survival is estimated at 0.5...>

These are the everyday names. The packages `simulate`, `estimate` and `studies` have the rest.
Each name is loaded when it is first used, so that ``resight --help`` answers at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from estimate import (
        Catalog,
        Fit,
        InputError,
        Model,
        analyse_incidents,
        check,
        compare,
        fit,
        fit_set,
        jolly_seber,
        lincoln_petersen,
        load_fit,
        load_model,
        project,
        read_catalog,
        retrospective,
        state_probabilities,
    )
    from resight.reports import summarise, write_report
    from simulate import Scenario, ScenarioError, load_scenario, simulate
    from studies import (
        Decline,
        Design,
        Hypothesis,
        ModelEstimator,
        ModelWorld,
        Parameter,
        Results,
        StudyError,
        Yearly,
        calibration_design,
        grid,
        imitate,
        levels,
        load_study,
        one_at_a_time,
        power_analysis,
        run_stress,
        run_study,
    )

__all__ = [
    "Catalog",
    "Decline",
    "Design",
    "Fit",
    "Hypothesis",
    "InputError",
    "Model",
    "ModelEstimator",
    "ModelWorld",
    "Parameter",
    "Results",
    "Scenario",
    "ScenarioError",
    "StudyError",
    "Yearly",
    "analyse_incidents",
    "calibration_design",
    "check",
    "compare",
    "fit",
    "fit_set",
    "grid",
    "imitate",
    "jolly_seber",
    "levels",
    "lincoln_petersen",
    "load_fit",
    "load_model",
    "load_scenario",
    "load_study",
    "one_at_a_time",
    "power_analysis",
    "project",
    "read_catalog",
    "retrospective",
    "run_stress",
    "run_study",
    "simulate",
    "state_probabilities",
    "summarise",
    "write_report",
]

_PACKAGES = ("simulate", "estimate", "studies", "resight.reports")

if not TYPE_CHECKING:  # A type checker would else accept any misspelt name.

    def __getattr__(name: str) -> object:
        for package in map(import_module, _PACKAGES if name in __all__ else ()):
            if name in package.__all__:
                return getattr(package, name)
        raise AttributeError(f"module 'resight' has no attribute {name!r}", name=name)


def __dir__() -> list[str]:
    return [*__all__]
