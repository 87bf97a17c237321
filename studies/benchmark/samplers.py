"""Effective draws a second: JAGS, our Hamiltonian move and emcee's stretch move."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import emcee
import numpy as np
import pandas as pd
from arviz_stats.base.array import array_stats

from estimate import Catalog, Fit, fit, load_model
from estimate.assess.replay import parameter_draws
from estimate.families import build
from estimate.inference.density import LogDensity
from simulate import load_scenario, simulate
from studies.benchmark.jags import MAIN_PARAMETERS, run_jags
from studies.benchmark.long_chain import long_chain
from studies.benchmark.timing import Measurement, timed

STANDARD = load_model("noaa-standard")


@dataclass(frozen=True)
class Lengths:
    """Iterations of JAGS, steps of the stretch move, and simulated catalogs for `quick`."""

    warm_up: int
    iterations: int
    timed_iterations: int
    stretch_steps: int
    catalogs: int


def race(catalog: Catalog, lengths: Lengths, folder: Path) -> Iterator[Measurement]:
    """Time every way of fitting noaa-standard to one catalog, warm-up included."""
    chain = long_chain(catalog, lengths.warm_up, lengths.iterations, folder)
    setup = run_jags(catalog, warm_up=2, iterations=2).seconds
    longer = run_jags(catalog, warm_up=2, iterations=2 + lengths.timed_iterations).seconds
    # Its samplers get cheaper as they adapt, so the long chain's own pace is used if it is faster.
    total = lengths.warm_up + lengths.iterations
    iteration = min((longer - setup) / lengths.timed_iterations, (chain.seconds - setup) / total)
    effective = min(_effective(chain.draws[name].to_numpy()[None]) for name in MAIN_PARAMETERS)
    jags_rate = effective / (iteration * total)
    yield Measurement("JAGS: compilation", setup, "s")
    yield Measurement("JAGS: one iteration", iteration, "s")
    yield Measurement(
        f"JAGS: effective draws in {lengths.iterations:,} iterations", effective, "draws"
    )
    yield Measurement("JAGS: effective draws a second", jags_rate, "1/s")

    runs = [timed(partial(fit, catalog, STANDARD, seed=seed)) for seed in range(1, 4)]
    seconds = sum(seconds for _, seconds in runs)
    rate = sum(_slowest(result) for result, _ in runs) / seconds
    yield Measurement("mcmc: one fit", seconds / len(runs), "s")
    yield Measurement("mcmc: effective draws a second", rate, "1/s")
    yield Measurement("mcmc: times JAGS", rate / jags_rate, "ratio")

    stretch = _stretch_rate(runs[0][0], lengths.stretch_steps)
    yield Measurement("stretch move: effective draws a second, at most", stretch, "1/s")
    yield Measurement("stretch move: times JAGS, at most", stretch / jags_rate, "ratio")


def quick_costs(catalog: Catalog, n_simulated: int) -> Iterator[Measurement]:
    """Time `quick` with its realised counts, on a catalog and on simulated ones."""
    quick = _quick_seconds([catalog] * 10)
    yield Measurement("quick: one fit of this catalog", quick.mean(), "s")
    whales = load_scenario("right-whale")
    records = (simulate(whales, seed).records() for seed in range(n_simulated))
    quick = _quick_seconds([Catalog.from_tables(r.histories, r.births) for r in records])
    yield Measurement(
        f"quick: median of {len(quick)} simulated catalogs", float(np.median(quick)), "s"
    )
    yield Measurement(f"quick: mean of {len(quick)} simulated catalogs", quick.mean(), "s")


def agreement(folder: Path) -> pd.DataFrame:
    """Return JAGS's posterior beside ours, on a catalog small enough for it to mix.

    The augmentation is small too. With more, the posterior has a long tail of large SDs and many
    animals never seen, which JAGS, changing one state at a time, hardly ever enters or leaves.
    """
    changes = {"first_year": 2007, "last_year": 2013, "population.founders": 50}
    scenario = load_scenario("right-whale").with_values(
        changes | {"survival.base": 0.85, "births.per_capita.base": 0.15}
    )
    catalog = Catalog.from_tables(simulate(scenario, 1).records().histories)
    theirs = long_chain(catalog, 2000, 60_000, folder, augmentation=8).draws
    posterior = fit(catalog, STANDARD.with_values(augmentation=8), seed=1).posterior
    assert posterior is not None
    posterior["terminal_abundance"] = posterior["abundance"].sel(group="all", year=2013)
    rows = []
    for name in theirs.columns:
        pair = {"jags": theirs[name].to_numpy()[None], "resight": posterior[name].to_numpy() * 1.0}
        row: dict[str, object] = {"quantity": name}
        for source, draws in pair.items():
            error = float(array_stats.mcse(draws, method="mean"))
            row |= {
                f"{source}_mean": draws.mean(),
                f"{source}_mcse": error,
                f"{source}_sd": draws.std(),
            }
        rows.append(row)
    table = pd.DataFrame(rows)
    joint_error = np.hypot(table["jags_mcse"], table["resight_mcse"])
    return table.assign(z=(table["resight_mean"] - table["jags_mean"]) / joint_error)


def _effective(draws: np.ndarray) -> float:
    return float(array_stats.ess(draws, method="bulk"))


def _slowest(result: Fit) -> float:
    return result.parameters.set_index("parameter").loc[list(MAIN_PARAMETERS), "ess"].min()


def _quick_seconds(catalogs: list[Catalog]) -> np.ndarray:
    def whole_fit(seed: int) -> object:
        result = fit(catalogs[seed], STANDARD, method="quick", seed=seed)
        return result.abundance, result.deaths

    return np.array([timed(partial(whole_fit, i))[1] for i in range(len(catalogs))])


def _stretch_rate(start: Fit, n_steps: int) -> float:
    """Flatter the stretch move: its walkers start from the posterior, at no cost."""
    problem = build(start.catalog, start.model)
    density = LogDensity(problem.predictors, problem.likelihood(by_record=False))
    draws = parameter_draws(start, problem)
    spaced = np.linspace(0, len(draws) - 1, 2 * len(problem.parameters) + 2).astype(int)
    points = np.array([density.point_of(draw) for draw in draws[spaced]])
    sampler = emcee.EnsembleSampler(*points.shape, lambda x: density(x)[0], vectorize=True)
    state = emcee.State(points, random_state=np.random.RandomState(1).get_state())
    _, seconds = timed(lambda: sampler.run_mcmc(state, n_steps // 10, thin_by=10))
    chains = sampler.get_chain().T
    return min(_effective(chains[density.names.index(name)]) for name in MAIN_PARAMETERS) / seconds
