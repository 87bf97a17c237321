"""The cost of one likelihood, and how it grows."""

import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from estimate import Catalog, load_model
from estimate.families.one_state.jolly_seber import JollySeber
from estimate.families.one_state.likelihood import OneStateLikelihood
from estimate.inference.chains import N_CHAINS
from estimate.inference.density import LogDensity
from estimate.inference.grid import choose_grid
from estimate.solvers.one_state.plain import plain_log_likelihood
from simulate import load_scenario, simulate
from studies.benchmark.timing import Measurement, seconds_each

SIZES: dict[str, dict[str, object]] = {
    "usual": {},
    "10 times the animals": {"population.founders": 2900},
    # Three times the span at the same size, which also brings more animals through it.
    "3 times the years": {"first_year": 1922, "births.per_capita.base": 0.028},
}


def catalog_of(size: str) -> Catalog:
    records = simulate(load_scenario("right-whale").with_values(SIZES[size]), 1).records()
    return Catalog.from_tables(records.histories, records.births)


def kernel_costs(catalog: Catalog) -> Iterator[Measurement]:
    """Time the value and gradient as the sampler calls them: from Python, for all its walkers."""
    density, likelihood = _prepared(catalog)
    fast = _seconds(density)
    histories, rates = likelihood.problem.arrays[0], likelihood.workspace.rates
    plain = seconds_each(lambda: plain_log_likelihood(histories, rates), 10)
    yield Measurement(f"value and gradient, {likelihood.n_nodes} nodes", fast * 1e3, "ms")
    yield Measurement("plain NumPy forward algorithm, value alone", plain * 1e3, "ms")
    yield Measurement("value and gradient: times the plain algorithm", plain / fast, "ratio")

    usual = _seconds(_density(catalog_of("usual")))
    for size in list(SIZES)[1:]:
        larger = catalog_of(size)
        shape = " x ".join(f"{n:,}" for n in larger.seen.shape)
        yield Measurement(
            f"{size} ({shape}): times the gradient", _seconds(_density(larger)) / usual, "ratio"
        )
    yield Measurement(
        "walkers on two threads: times one thread", _gain_from_threads(catalog), "ratio"
    )


def _prepared(catalog: Catalog) -> tuple[LogDensity, OneStateLikelihood]:
    """Return the posterior of noaa-standard and its likelihood, on the grid that a fit needs."""
    problem = JollySeber(load_model("noaa-standard")).build(catalog)
    likelihood = problem.likelihood(by_record=False)
    assert isinstance(likelihood, OneStateLikelihood)
    density = LogDensity(problem.predictors, likelihood)
    point = density.start()
    point[density.names.index("sd_detection_animal")] = np.log(1.55 / (10 - 1.55))
    choose_grid(density, point[None], tolerance=0.01)
    return density, likelihood


def _density(catalog: Catalog) -> LogDensity:
    return _prepared(catalog)[0]


def _walkers(density: LogDensity) -> np.ndarray:
    return np.tile(density.start(), (N_CHAINS, 1))


def _seconds(density: LogDensity) -> float:
    points = _walkers(density)
    return seconds_each(lambda: density(points), 200) / len(points)


def _gain_from_threads(catalog: Catalog) -> float:
    """Return the gain in wall time if each step's walkers were shared between two threads."""
    first, second = _density(catalog), _density(catalog)
    points = _walkers(first)
    with ThreadPoolExecutor(1) as other_thread:

        def shared() -> object:
            theirs = other_thread.submit(second, points[::2])
            return first(points[1::2]), theirs.result()

        seconds = []
        for work in (lambda: first(points), shared):
            start = time.perf_counter()
            for _ in range(3000):
                work()
            seconds.append(time.perf_counter() - start)
    return seconds[0] / seconds[1]
