"""A multistate model with S(site) p(site) Psi(from, to), written for NumPyro."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import NDArray

from estimate import Catalog, load_model
from studies.benchmark.peers.numpyro_race import Peer

_PRIOR_SD = 2.0
_MODEL = (
    load_model("multistate")
    .with_formulas(survival="0 + state", detection="0 + state")
    .with_values(priors={"*": f"normal(0, {_PRIOR_SD})"})
)


def geese(catalog: Catalog) -> Peer:
    """Return the model of a catalog whose sightings tell the site, without losses on capture."""
    codes, events = catalog.details.codes, catalog.details.events
    assert events is not None
    sites, n = np.where(catalog.seen, np.searchsorted(codes, events), -1), len(codes)
    moves = np.nonzero(~np.eye(n, dtype=bool))[::-1]  # in the order of our own parameters

    def potential(log_likelihood: Callable[[Any, Any], Any]) -> Callable[[Any], Any]:
        def of(logits: Any) -> Any:
            survival, detection = jax.nn.sigmoid(logits[:n]), jax.nn.sigmoid(logits[-n:])
            moving = jax.nn.softmax(jnp.zeros((n, n)).at[moves].set(logits[n:-n]))
            prior = (logits @ logits) / (2 * _PRIOR_SD**2)
            return prior - log_likelihood(survival[:, None] * moving, detection)

        return of

    return Peer(
        title="geese",
        model=_MODEL,
        forward=potential(_forward(sites, n)),
        reduced=potential(_m_array(sites, n)),
        start=np.zeros(n * (n + 1)),
        names=slice(None),
    )


def _forward(sites: NDArray[np.int64], n: int) -> Callable[[Any, Any], Any]:
    """Return the likelihood by the forward algorithm, over the distinct histories."""
    histories, copies = np.unique(sites, axis=0, return_counts=True)
    is_at, first = histories[:, :, None] == np.arange(n), (histories >= 0).argmax(axis=1)

    def log_likelihood(step: Any, detection: Any) -> Any:
        alive, dead = jnp.zeros((len(histories), n)), jnp.zeros(len(histories))
        for t, unseen in enumerate(histories.T < 0):
            dead = (dead + alive @ (1 - step.sum(axis=1))) * unseen
            alive = alive @ step * (is_at[:, t] * detection + unseen[:, None] * (1 - detection))
            alive += is_at[:, t] & (first == t)[:, None]
        return copies @ jnp.log(alive.sum(axis=1) + dead)

    return log_likelihood


def _m_array(sites: NDArray[np.int64], n: int) -> Callable[[Any, Any], Any]:
    """Return the likelihood from an m-array, which serves as no rate changes with time.

    It counts the releases at one site that were next seen at another after each gap, and those
    that were never seen again with so long left.
    """
    n_occasions = sites.shape[1]
    animal, occasion = np.nonzero(sites >= 0)
    site, again = sites[animal, occasion], np.append(animal[1:] == animal[:-1], False)
    seen_next, never = np.zeros((n_occasions - 1, n, n)), np.zeros((n_occasions, n))
    later = np.flatnonzero(again) + 1
    np.add.at(seen_next, (occasion[later] - occasion[again] - 1, site[again], site[later]), 1)
    np.add.at(never, (n_occasions - 1 - occasion[~again], site[~again]), 1)

    def log_likelihood(step: Any, detection: Any) -> Any:
        paths = [step]
        for _ in range(n_occasions - 2):
            paths.append(paths[-1] * (1 - detection) @ step)
        chance = jnp.stack(paths) * detection
        unseen = 1 - chance.sum(axis=2).cumsum(axis=0)
        return (seen_next * jnp.log(chance)).sum() + (never[1:] * jnp.log(unseen)).sum()

    return log_likelihood
