"""From linear predictors to Pradel's equations, and back."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse
from numpy.typing import NDArray
from scipy.special import expit, log_expit

from estimate.arrays import Bools, Floats, Ints
from estimate.families.pradel.equations import PradelRates, Recursions, Tallies
from estimate.families.pradel.forms import Form
from estimate.families.protocol import COUNTS, Count
from estimate.inference.density import Integral


@dataclass(frozen=True, kw_only=True, eq=False)
class Strata:
    """The sets of animals that share all their rates. Each is a population of its own.

    Attributes
    ----------
    survival, stated : (n_strata, n_occasions - 1)
        The predictor of survival, and that of the rate which has the ``form``.
    detection : (n_strata, n_occasions)
        Its predictor where the animals are ``looked_for``, and elsewhere any.
    loss : (n_strata, n_occasions)
        The share of the catch that is not released.
    """

    form: Form
    intervals: Floats
    survival: Ints
    stated: Ints
    detection: Ints
    looked_for: Bools
    loss: Floats

    def rates(self, predictors: Floats) -> PradelRates:
        """Return the rates over whole intervals, at one point or at each row."""
        log_survival = log_expit(predictors[..., self.survival])
        log_seniority = self.form.log_seniority(log_survival, predictors[..., self.stated])
        return PradelRates(
            log_survival=log_survival * self.intervals,
            log_seniority=log_seniority * self.intervals,
            logit_detection=np.where(self.looked_for, predictors[..., self.detection], -np.inf),
        )


class PradelLikelihood:
    """The `Likelihood` of some records, each of which belongs to a stratum and has ``animals``."""

    integral: Integral | None = None
    n_nodes = 1

    def __init__(
        self, strata: Strata, records: Tallies, stratum: Ints, animals: Ints, n_predictors: int
    ) -> None:
        self._strata, self._records, self._stratum = strata, records, stratum
        members = scipy.sparse.csr_array((animals, (stratum, np.arange(len(stratum)))))
        self._tallies = Tallies(*(np.asarray(members @ tally) for tally in records))
        source = np.hstack([strata.survival, strata.stated, strata.detection]).ravel()
        self._gather = scipy.sparse.csr_array(
            (np.ones(len(source)), (source, np.arange(len(source)))),
            shape=(n_predictors, len(source)),
        )

    @np.errstate(all="ignore")
    def __call__(self, predictors: Floats) -> tuple[Floats, Floats]:
        strata = self._strata
        terms = Recursions(strata.rates(predictors), strata.loss)
        value = terms.log_likelihood(self._tallies).sum(axis=-1)
        by_rate = terms.gradient(self._tallies)

        logit_survival, stated = predictors[:, strata.survival], predictors[:, strata.stated]
        with_survival, with_stated = strata.form.slopes(log_expit(logit_survival), stated)
        by_log_survival = by_rate.log_survival + by_rate.log_seniority * with_survival
        parts = [
            by_log_survival * strata.intervals * expit(-logit_survival),
            by_rate.log_seniority * strata.intervals * with_stated,
            by_rate.logit_detection,
        ]
        gradient = (self._gather @ np.concatenate(parts, axis=-1).reshape(len(value), -1).T).T
        is_impossible = ~np.isfinite(value + gradient.sum(axis=1))
        value[is_impossible], gradient[is_impossible] = -np.inf, 0
        return value, np.ascontiguousarray(gradient)

    def use_grid(self, n_nodes: int, reach: float) -> None:
        """There is nothing to integrate."""

    def pointwise(self, predictor: Floats) -> Floats:
        rates = PradelRates(*(rate[self._stratum] for rate in self._strata.rates(predictor)))
        return Recursions(rates, self._strata.loss[self._stratum]).log_likelihood(self._records)

    def observables(self, predictor: Floats) -> Floats:
        """Return what any history could tell of, and not only those in hand."""
        strata = self._strata
        return Recursions(strata.rates(predictor), strata.loss).observables(strata.looked_for)

    def realise(self, predictors: Floats, rng: np.random.Generator) -> NDArray[np.int32]:
        shape = (len(predictors), len(COUNTS), 0, 1, self._strata.loss.shape[1])
        return np.zeros(shape, dtype=np.int32)

    def expected(self, count: Count) -> str:
        return ""

    def derived(self) -> None:
        return None

    def state_probabilities(self, predictor: Floats) -> Floats:
        raise NotImplementedError("Pradel's models have no states.")
