"""noaa-standard, written for NumPyro with states, unknown sexes and animal effects summed out."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.nn import log_sigmoid, sigmoid
from numpy.typing import NDArray
from scipy.optimize import minimize

from estimate import Catalog, load_model
from estimate.solvers.quadrature import normal_grid
from studies.benchmark.jags import MAIN_PARAMETERS
from studies.benchmark.peers.numpyro_race import Peer

_MODEL = load_model("noaa-standard")
_NODES, _WEIGHTS = normal_grid(32)
_N_MAIN, _ADULT_AGE, _AUGMENTATION = len(MAIN_PARAMETERS), 5, 300


class _Rows(NamedTuple):
    """The histories that one sex could have. The last is that of an animal never seen."""

    animal: NDArray[np.int64]
    cohort: NDArray[np.int64]
    seen: NDArray[np.float64]
    may_enter: NDArray[np.bool_]
    may_be_last: NDArray[np.bool_]


class _SexRates(NamedTuple):
    """Survival by cohort and interval, the logit of detection by year, and entry by year."""

    survival: Any
    detection: Any
    effects: Any
    entry: Any


def whales(catalog: Catalog) -> Peer:
    """Return the model of a catalog in NOAA's form."""
    n_animals, n_years = catalog.seen.shape
    age = catalog.years[:-1] - np.append(catalog.animals["birth_year"], np.nan)[:, None]
    age = np.where((age >= 0) & (age < _ADULT_AGE), age, _ADULT_AGE)
    ages, cohort = np.unique(age, axis=0, return_inverse=True)
    sexes = [_rows(catalog, cohort, female) for female in (0, 1)]

    def potential(chances: Callable[[_Rows, _SexRates], Any]) -> Callable[[Any], Any]:
        def of(point: Any) -> Any:
            main, free = _main(point), point[_N_MAIN:]
            survival, by_age, adult_female, regime, detection, by_sex, *sds, share = main
            standard, detection_year, entering = jnp.split(free, [n_years - 1, 2 * n_years - 2])
            # Survival's year effects are weakly known, and so sample best in units of their SD.
            survival += regime * (catalog.years[:-1] >= 2010) + sds[0] * _summing(standard)[1:]
            outside = jnp.cumsum(jnp.append(0, log_sigmoid(-entering)))
            total = jnp.zeros(n_animals + 1).at[-1].set(jnp.exp(outside[-1]))
            for female, rows in enumerate(sexes):
                rates = _SexRates(
                    sigmoid(
                        survival + by_age * ages + adult_female * female * (ages == _ADULT_AGE)
                    ),
                    detection + by_sex * female + _summing(detection_year),
                    sds[2] * _NODES,
                    jnp.exp(outside[:-1] + log_sigmoid(entering)),
                )
                weight = share if female else 1 - share
                total = total.at[rows.animal].add(weight * chances(rows, rates) @ _WEIGHTS)
            uniforms = jnp.append(point[:_N_MAIN], entering)
            log_prior = (
                (log_sigmoid(uniforms) + log_sigmoid(-uniforms)).sum()
                + 4 * jnp.log(share * (1 - share))
                - (standard @ standard + detection_year @ detection_year / sds[1] ** 2) / 2
                - (n_years - 1) * jnp.log(sds[1])
            )
            return -(log_prior + jnp.log(total[:-1]).sum() + _AUGMENTATION * jnp.log(total[-1]))

        return of

    main = [3.0, 0.0, 0.0, 0.0, 2.0, 0.0, -3.0, -2.0, -2.0, 0.0]
    start = np.concatenate([main, np.zeros(2 * n_years - 2), np.full(n_years, -3.0)])
    start, covariance = _laplace(potential(_products), start)
    return Peer(
        title="right whales",
        model=_MODEL,
        forward=potential(_forward),
        reduced=potential(_products),
        start=start,
        names=list(MAIN_PARAMETERS),
        parameters=_main,
        inverse_mass=covariance,
        draws=1000,
    )


def _laplace(potential: Callable[[Any], Any], start: NDArray[np.float64]) -> tuple[Any, Any]:
    """Return a point near the mode and the covariance there, which NumPyro is not charged for.

    To learn a dense mass matrix of this size for itself takes NumPyro minutes. The SD of
    survival's year effects is held at its start, as the joint mode would put it far too high.
    """
    held = MAIN_PARAMETERS.index("sd_survival_year")

    def whole(free: Any) -> Any:
        return jnp.insert(free, held, start[held])

    with_gradient = jax.jit(jax.value_and_grad(lambda free: potential(whole(free))))
    found = minimize(with_gradient, np.delete(start, held), jac=True, method="L-BFGS-B")
    mode = np.asarray(whole(found.x))
    curvatures, axes = np.linalg.eigh(jax.jit(jax.hessian(potential))(mode))
    return mode, axes / np.maximum(abs(curvatures), 0.1) @ axes.T


def _main(point: Any) -> Any:
    """Return the main parameters, each of which is uniform as ``sigmoid`` of its coordinate."""
    main = point[:_N_MAIN]
    lowest, width = np.array([0, -5, -5, -5, 0, -5, 0, 0, 0, 0]), np.array([10] * 9 + [1])
    is_intercept = np.char.endswith(MAIN_PARAMETERS, "intercept")
    return jnp.where(is_intercept, main, lowest + width * sigmoid(main))


def _summing(effects: Any) -> Any:
    """Return year effects with a last one that makes their sum zero."""
    return jnp.append(effects, -effects.sum())


def _rows(catalog: Catalog, cohort: NDArray[np.int64], female: int) -> _Rows:
    t = np.arange(len(catalog.years))
    may_enter = (catalog.earliest_entry[:, None] <= t) & (t <= catalog.first_alive[:, None])
    may_be_last = (catalog.last_alive[:, None] <= t) & (t < catalog.dead_from[:, None])
    animal = np.flatnonzero(np.append(catalog.animals["female"] != 1 - female, True))
    return _Rows(
        animal,
        cohort[animal],
        np.vstack([catalog.seen, 0.0 * t])[animal],
        np.vstack([may_enter, t >= 0])[animal],
        np.vstack([may_be_last, t >= 0])[animal],
    )


def _forward(rows: _Rows, rates: _SexRates) -> Any:
    """Return the chance of each row at each animal effect, by the forward algorithm."""

    def year(state: Any, now: Any) -> Any:
        (alive, gone), (entering, seen, may_be_last, survival, detection) = state, now
        alive = (alive + entering[:, None]) * jnp.where(seen[:, None], detection, 1 - detection)
        gone += alive * ((1 - survival) * may_be_last)[:, None]
        return (alive * survival[:, None], gone), None

    survival = jnp.pad(rates.survival, ((0, 0), (0, 1)))[rows.cohort]  # The study ends all lives.
    by_row = rows.may_enter * rates.entry, rows.seen, rows.may_be_last, survival
    years = *(each.T for each in by_row), sigmoid(rates.detection[:, None] + rates.effects)
    nothing = jnp.zeros((len(rows.animal), len(_NODES)))
    return jax.lax.scan(year, (nothing, nothing), years)[0][1]


def _products(rows: _Rows, rates: _SexRates) -> Any:
    """Return the same from two matrix products, as a life's chance factors at its two ends.

    A sighting only multiplies the chance of going unseen by the odds of detection.
    """
    log_missed = jnp.cumsum(log_sigmoid(-rates.detection[:, None] - rates.effects), axis=0)
    missed, undone = jnp.exp(log_missed), jnp.exp(-jnp.pad(log_missed[:-1], ((1, 0), (0, 0))))
    lasted = jnp.cumprod(jnp.pad(rates.survival, ((0, 0), (1, 0)), constant_values=1), axis=1)
    leaves = lasted * (1 - jnp.pad(rates.survival, ((0, 0), (0, 1))))
    starts, ends = (rates.entry / lasted)[rows.cohort], leaves[rows.cohort]
    by_count = jnp.exp(np.arange(rows.seen.shape[1] + 1)[:, None] * rates.effects)
    odds = jnp.exp(rows.seen @ rates.detection)[:, None] * by_count[rows.seen.sum(1).astype(int)]
    chances = (rows.may_enter * starts) @ undone * ((rows.may_be_last * ends) @ missed)
    # With nothing known of an animal, its end must be kept from coming before its start.
    so_far = jnp.cumsum(starts[-1][:, None] * undone, axis=0)
    return (chances * odds).at[-1].set(ends[-1] @ (so_far * missed))
