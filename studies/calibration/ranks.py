"""Simulation-based calibration, as a study (Talts et al. 2018, arXiv:1804.06788).

Draw parameters from the priors and a catalog from the model, and fit it. If the likelihood and the
sampler are right, the truth is one more draw from the posterior, so its rank among the draws is
uniform. Each rank is stored as the estimate's ``p_value``, and `calibration_verdicts` judges them.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from estimate import Catalog, Fit, Model, PriorPredictive, fit, load_model
from simulate import Scenario
from studies.design import Design, whole_number
from studies.errors import StudyError
from studies.estimators.base import Estimates, Oracle
from studies.estimators.built_in import as_read_by, load_likelihood
from studies.limits import MOST_DRAWS, check_survey
from studies.quantities import Quantity
from studies.settings import Settings
from studies.world import Simulated, World

RANKS = "ranks"
"""The name of a calibration's one estimator."""

_COUNTS = {
    "abundance": "terminal_abundance",
    "deaths": "terminal_deaths",
    "entries": "superpopulation",
}
"""What is ranked of each count."""


@dataclass(frozen=True, eq=False)
class _Replicate:
    """A catalog, the model to fit to it, and one row with the truth of each quantity."""

    catalog: Catalog
    model: Model
    truth: pd.DataFrame

    def records(self) -> tuple[Catalog, Model]:
        return self.catalog, self.model


class PriorWorld(World):
    """Catalogs drawn from ``model`` and its priors, to be fitted by the same or by another.

    Parameters
    ----------
    model, fitted
        A `Model`, a preset's name or the path of a TOML file.
    **survey
        What the model takes as given, as for `estimate.PriorPredictive`.
    """

    def __init__(
        self, model: Model | str, *, fitted: Model | str | None = None, **survey: Any
    ) -> None:
        check_survey(survey)
        self.source = PriorPredictive(model, **survey)
        self.model = self.source.model
        self.fitted = load_model(fitted) if isinstance(fitted, str) else fitted or self.model
        years = self.source.survey.years
        self.first_year, self.last_year = int(years[0]), int(years[-1])
        by = "the same model" if self.fitted == self.model else self.fitted.name
        self.description = (
            f"Catalogs of {len(years)} occasions, drawn from {self.model.name} and fitted by {by}."
        )

    @property
    def quantities(self) -> list[str]:
        """The names of all that can be ranked."""
        return [*(_COUNTS[count] for count in self.source.counts), *self.source.main_parameters]

    def simulate(self, seed: np.random.SeedSequence) -> Simulated:
        draw = self.source.draw(seed)
        counts = draw.counts.reindex(columns=[*_COUNTS])
        realised = counts["abundance"].iloc[-1], counts["deaths"].iloc[-2], counts["entries"].sum()
        values = {**draw.values, **dict(zip(_COUNTS.values(), realised, strict=True))}
        truth = pd.DataFrame([{name: values[name] for name in self.quantities}])
        return _Replicate(as_read_by(self.fitted, draw.catalog), draw.adapt(self.fitted), truth)

    def settings(self) -> Settings:
        fitted = self.fitted.model_dump(mode="json", exclude={"description"})
        return {**self.source.settings(), "fitted": fitted}


@dataclass(frozen=True)
class _Drawn(Quantity):
    """A number that a `PriorWorld` drew. It is NaN in a world whose model lacks it."""

    def year(self, scenario: Scenario | World) -> None:
        return None

    def true_value(self, scenario: Scenario | World, truth: pd.DataFrame) -> float:
        return float(truth[self.variable].iloc[0]) if self.variable in truth else np.nan

    def settings(self) -> Settings:
        return {"variable": self.variable}


@dataclass(frozen=True, kw_only=True)
class Ranks(Oracle):
    """Fits a world's model, and only then looks at the truth, to rank it among the draws.

    ``models`` are those that it will meet, whose solvers it prepares.
    """

    method: Literal["quick", "mcmc"]
    draws: int | None
    thin: int
    models: tuple[Model, ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        if self.method not in ("quick", "mcmc"):
            raise StudyError(f"ranks need draws, so method is quick or mcmc, not {self.method!r}")
        whole_number("thin", self.thin, least=1, most=MOST_DRAWS)
        if self.draws is not None:
            whole_number("draws", self.draws, least=100, most=MOST_DRAWS)

    def consult(self, simulation: Simulated, seed: np.random.SeedSequence) -> Estimates:
        fitted = fit(*simulation.records(), method=self.method, seed=seed, draws=self.draws)
        rng = np.random.default_rng(seed)  # The fit takes only a number from the seed.
        truth, series = simulation.truth.iloc[0], _series(fitted)
        rows = [
            (
                name,
                draws.mean(),
                draws.std(ddof=1),
                *np.quantile(draws, [0.025, 0.975]),
                rank_fraction(truth[name], draws[:, :: self.thin].ravel(), rng),
            )
            for name, draws in series.items()
            if name in truth
        ]
        return Estimates(
            pd.DataFrame(rows, columns=["variable", "estimate", "se", "lower", "upper", "p_value"]),
            warnings=fitted.warnings,
            fell_back=fitted.method != self.method,
        )

    def settings(self) -> Settings:
        return {"method": self.method, "draws": self.draws, "thin": self.thin}

    def prepare(self, say: Callable[[str], None]) -> None:
        for model in self.models:
            load_likelihood(say, model, self.method)


def rank_fraction(truth: float, draws: NDArray[Any], rng: np.random.Generator) -> float:
    """Return the truth's place among the draws, from 0 to 1.

    It is spread at random over its own slot and those of the draws that tie with it. So it is
    exactly uniform if the truth is exchangeable with the draws, however few or discrete they are.
    """
    below, ties = np.sum(draws < truth), np.sum(draws == truth)
    return float((below + rng.random() * (ties + 1)) / (len(draws) + 1))


def calibration_design(
    model: Model | str | Mapping[str, PriorWorld],
    *,
    name: str = "calibration",
    description: str = "",
    quantities: Iterable[str] | None = None,
    method: Literal["quick", "mcmc"] = "quick",
    draws: int | None = None,
    thin: int = 4,
    replicates: int = 500,
    seed: int = 1,
    **world: Any,
) -> Design:
    """Return the study that checks a model's likelihood and sampler against its own statement.

    Parameters
    ----------
    model
        The model to check, or several worlds by name, each of which gets a verdict.
    name, description
        The report's title, and its question.
    quantities
        The names to rank: by default the main parameters and, where the model counts animals,
        ``terminal_abundance``, ``terminal_deaths`` and ``superpopulation``.
    method, draws
        As for `estimate.fit`.
    thin
        Ranks use one draw in so many, since correlated draws would look too narrow.
    replicates, seed
        As for a `Design`.
    **world
        The other arguments of `PriorWorld`, for a single model.

    Returns
    -------
    Design
        To give to `run_study`.

    Examples
    --------
    >>> import resight
    >>> priors = {"*": "normal(0.5, 0.5)"}
    >>> model = resight.load_model("cjs").with_values(priors=priors)
    >>> design = resight.calibration_design(model, replicates=10)
    >>> list(design.quantities)
    ['survival_intercept', 'detection_intercept']
    """
    if not isinstance(model, Mapping):
        only = PriorWorld(model, **world)
        model = {only.model.name: only}
    elif world or not all(isinstance(each, PriorWorld) for each in model.values()):
        raise StudyError("to check several models, give each a PriorWorld with its own settings")
    known = list(dict.fromkeys(name for each in model.values() for name in each.quantities))
    wanted = known if quantities is None else list(quantities)
    for missing in (name for name in wanted if name not in known):
        if missing in _COUNTS.values():
            raise StudyError(
                f"{missing} cannot be calibrated, as cjs, conditional POPAN and states without "
                "entry have no prior for the population's size; leave it out, or check a model "
                "such as popan or jolly-seber"
            )
        raise StudyError(f"{missing} cannot be ranked; choose from {', '.join(known)}")
    fitted = tuple(each.fitted for each in model.values())
    return Design(
        name=name,
        description=description,
        scenarios=model,
        estimators={RANKS: Ranks(method=method, draws=draws, thin=thin, models=fitted)},
        quantities={name: _Drawn(name) for name in wanted},
        replicates=replicates,
        seed=seed,
    )


def is_calibration(design: Design) -> bool:
    """Say whether a study is a calibration.

    Parameters
    ----------
    design
        Any study.

    Returns
    -------
    bool
        Whether its results are ranks, and not estimates.

    Examples
    --------
    >>> from studies import is_calibration, load_study
    >>> is_calibration(load_study("terminal-year"))
    False
    """
    return isinstance(design.estimators.get(RANKS), Ranks)


def _series(fitted: Fit) -> dict[str, NDArray[Any]]:
    """Return the draws of each number that could be ranked, (n_chains, n_draws)."""
    posterior = fitted.posterior
    assert posterior is not None, "only maximum likelihood has none"
    series = {str(name): x.to_numpy() for name, x in posterior.items() if x.ndim == 2}
    for count in ("abundance", "deaths"):
        if count in posterior:
            series[f"terminal_{count}"] = posterior[count].sel(group="all").to_numpy()[..., -1]
    return series
