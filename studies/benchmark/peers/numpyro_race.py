"""A posterior beside NumPyro's, which gets a dense mass matrix and one compiled loop.

Each model is written twice, with the states summed out. One version is the forward algorithm,
which is what a skilled user would write. The other is reduced by algebra that holds for that model
alone. The chains run on the reduced one. The two have the same posterior, so the forward algorithm
is charged only its own time for the same gradients, with nothing for the sampler around them.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import jax
import numpy as np
from arviz_stats.base.array import array_stats
from numpy.typing import NDArray
from numpyro.infer.hmc import hmc

from estimate import Catalog, Model, fit
from studies.benchmark.timing import Measurement, seconds_each, timed

jax.config.update("jax_enable_x64", True)

_WARM_UP, _DRAWS, _SEEDS, _TIMED_GRADIENTS = 500, 8000, range(1, 4), 50


@dataclass(frozen=True, kw_only=True)
class Peer:
    """One model, as resight's and as two functions that return minus its log posterior.

    ``parameters`` turns a point of theirs into our parameters of these ``names``. Without an
    ``inverse_mass`` matrix, NumPyro learns one as it warms up.
    """

    title: str
    model: Model
    forward: Callable[[Any], Any]
    reduced: Callable[[Any], Any]
    start: NDArray[np.float64]
    names: slice | list[str]
    parameters: Callable[[Any], Any] = lambda point: point
    inverse_mass: NDArray[np.float64] | None = None
    draws: int = _DRAWS


def race_numpyro(catalog: Catalog, peer: Peer) -> Iterator[Measurement]:
    """Time both samplers, warm-up included, by the bulk effective size of the slowest parameter."""
    sample = jax.jit(partial(_sample, peer))
    compiled, compilation = timed(lambda: sample.lower(jax.random.key(0)).compile())
    fit(catalog, peer.model, method="quick", seed=0)  # so that no timing includes compiling
    effective, seconds, gradients = np.zeros(2), np.zeros(2), 0
    for seed in _SEEDS:
        (draws, steps), theirs = timed(partial(_wait_for, compiled, seed))
        result, ours = timed(partial(fit, catalog, peer.model, seed=seed, draws=_DRAWS))
        table = result.parameters.set_index("parameter").loc[peer.names]
        effective += array_stats.ess(draws.T[:, None], method="bulk").min(), table["ess"].min()
        seconds += theirs, ours
        gradients += int(steps)

    gradient = _seconds_a_gradient(peer.forward, peer.start)
    reduced, our_rate = effective / seconds
    disagreement = abs(table["mean"] - draws.mean(axis=0)) / table["sd"]
    gap = abs(peer.forward(peer.start) - peer.reduced(peer.start))
    for row in [
        ("NumPyro's compilation", compilation, "s"),
        ("NumPyro's forward algorithm less its reduced form", float(gap), ""),
        ("a gradient of NumPyro's forward algorithm", gradient * 1e3, "ms"),
        ("NumPyro's forward algorithm, at most", effective[0] / gradients / gradient, "draws/s"),
        ("NumPyro's reduced form", reduced, "draws/s"),
        ("mcmc", our_rate, "draws/s"),
        ("times the forward algorithm", our_rate * gradients * gradient / effective[0], "ratio"),
        ("times the reduced form", our_rate / reduced, "ratio"),
        ("largest difference from NumPyro's means", disagreement.max(), "SD"),
    ]:
        yield Measurement(f"{peer.title}: {row[0]}", *row[1:])


def _wait_for(compiled: Callable[[Any], Any], seed: int) -> list[NDArray[Any]]:
    return [np.asarray(each) for each in compiled(jax.random.key(seed))]


def _sample(peer: Peer, key: Any) -> Any:
    """Return the draws after warm-up, and the number of gradients that all the iterations took."""
    start, step = hmc(peer.reduced, algo="NUTS")
    warm_up = _WARM_UP if peer.inverse_mass is None else _WARM_UP // 5
    mass = {
        "inverse_mass_matrix": peer.inverse_mass,
        "adapt_mass_matrix": peer.inverse_mass is None,
    }
    state = start(peer.start, warm_up, dense_mass=True, rng_key=key, **mass)

    def advance(state: Any, _: None) -> tuple[Any, Any]:
        return (state := step(state)), (peer.parameters(state.z), state.num_steps)

    draws, steps = jax.lax.scan(advance, state, length=warm_up + peer.draws)[1]
    return draws[warm_up:], steps.sum()


def _seconds_a_gradient(potential: Callable[[Any], Any], point: Any) -> float:
    """Time gradients within one compiled loop, as a sampler would take them."""

    def descend(_: int, point: Any) -> Any:
        return point - 1e-9 * jax.grad(potential)(point)

    loop = jax.jit(partial(jax.lax.fori_loop, 0, _TIMED_GRADIENTS, descend))
    return seconds_each(lambda: np.asarray(loop(point)), calls=1) / _TIMED_GRADIENTS
