"""The cost of a right whale gradient by the general solver, beside the one-state solver's."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import cyclopts
import numpy as np
from threadpoolctl import threadpool_limits

from estimate import Catalog, Model, load_model, read_catalog
from estimate.families import build
from estimate.inference.chains import N_CHAINS
from estimate.inference.density import LogDensity
from estimate.solvers.quadrature import REACH
from studies.benchmark.kernel import catalog_of
from studies.benchmark.timing import Measurement, report, seconds_each

_NODES, _ROUNDS = 32, 41
_LIVE = ("present", "away")

ONE_STATE = load_model("noaa-standard")
AWAY = ONE_STATE.with_formulas(emigration="state")
AWAY_AS_STATES = AWAY.with_values(
    family="states",
    states=_LIVE,
    initial={"present": "*"},
    transition=[
        {state: {state: "survival", "dead": "*"} for state in _LIVE},
        {state: {"away": "emigration", "present": "*"} for state in _LIVE},
    ],
    observation=[{"present": {"1": "detection", "0": "*"}, "away": {"0": "*"}}],
)


def solver_costs(catalog: Catalog) -> Iterator[Measurement]:
    """Time the log posterior and its gradient as the sampler calls them, on the same grid.

    The solvers take turns, and a ratio is the median of the rounds', so that a passing load on the
    machine falls on all alike.
    """
    models = {"one-state": ONE_STATE, "away": AWAY, "general": AWAY_AS_STATES}
    densities = [_density(catalog, model) for model in models.values()]
    calls = [partial(x, np.tile(x.start(), (N_CHAINS, 1))) for x in densities]
    rounds = [[seconds_each(call, calls=3, batches=3) for call in calls] for _ in range(_ROUNDS)]
    for name, seconds in zip(models, np.median(rounds, axis=0) / N_CHAINS, strict=True):
        yield Measurement(f"{name} solver: value and gradient, {_NODES} nodes", seconds * 1e3, "ms")
    one_state, _, general = np.transpose(rounds)
    ratio = float(np.median(general / one_state))
    yield Measurement("general solver: times the one-state solver's time", ratio, "ratio")


def _density(catalog: Catalog, model: Model) -> LogDensity:
    problem = build(catalog, model)
    likelihood = problem.likelihood(by_record=False)
    likelihood.use_grid(_NODES, REACH)
    return LogDensity(problem.predictors, likelihood)


def main(*, data: Path | None = None, out: Path = Path("out/benchmark")) -> None:
    """Time noaa-standard with a state for being away on the general solver, and on the others.

    Parameters
    ----------
    data
        The catalog, such as NOAA's NARW_JS_inputs_2022.Rdata. By default, a simulated one.
    out
        The folder for general.csv.
    """
    catalog = read_catalog(data) if data else catalog_of("usual")
    with threadpool_limits(1):
        report(solver_costs(catalog), out / "general.csv")


if __name__ == "__main__":
    cyclopts.run(main)
