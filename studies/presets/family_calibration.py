"""Simulation-based calibration of the closed, robust, Pradel and recovery families."""

from estimate import load_model
from studies import PriorWorld, calibration_design

CLOSED = {"detection_intercept": "normal(-0.5, 0.5)", "*": "normal(0, 0.5)"}
ROBUST = {"survival_intercept": "normal(1.5, 0.5)"} | CLOSED
PRADEL = {
    "survival_intercept": "normal(1.2, 0.5)",
    "recruitment_intercept": "normal(-1.2, 0.5)",
    "*": "normal(0, 0.5)",
}


def world(
    preset: str, priors: dict[str, str], occasions: int, marked: int = 100, **formulas: str
) -> PriorWorld:
    model = load_model(preset).with_values(priors=priors).with_formulas(**formulas)
    return PriorWorld(model, years=range(1, occasions + 1), marked=marked)


def recoveries(preset: str, recovery: str) -> PriorWorld:
    return world(preset, {"recovery_intercept": recovery, "*": "normal(0.5, 0.5)"}, 5, 400)


WORLDS = {
    "closed": world(
        "closed", {"never_seen": "uniform(60, 200)"} | CLOSED, 5, detection="seen_before"
    ),
    "huggins": world("huggins", CLOSED, 5, 80, detection="(1|animal)"),
    "robust": world("robust", {"never_seen*": "log_uniform(1, 1e6)"} | ROBUST, 4, 120),
    "robust-huggins": world("robust-huggins", ROBUST, 4, 120, detection="seen_before"),
    "pradel": world("pradel", PRADEL, 5, detection="trend"),
    "seber": recoveries("seber", "normal(-1, 0.5)"),
    "brownie": recoveries("brownie", "normal(-2.5, 0.5)"),
    "burnham": recoveries("burnham", "normal(-1, 0.5)"),
}

design = calibration_design(
    WORLDS,
    name="family-calibration",
    description="Does the posterior mean what it says, in each family of models?",
    method="mcmc",
    draws=2000,
    thin=20,
    replicates=50,
)
