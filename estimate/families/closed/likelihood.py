"""The likelihood of sessions, and the abundance in each. See docs/reference/closed.md."""

from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import digamma, gammaln

from estimate.arrays import Floats
from estimate.errors import InputError
from estimate.families.closed.patterns import Detection, log_mean
from estimate.families.protocol import COUNTS, Count, Totals
from estimate.families.shared.nodes import LikelihoodOverNodes, Nodes
from estimate.solvers.quadrature import REACH
from estimate.solvers.states.histories import Inputs
from estimate.solvers.states.solver import StateSolver

if TYPE_CHECKING:
    from estimate.families.closed.problem import SessionProblem

_MOST_COUNTED = 1e9
"""A draw of abundance that has run away stops here, within the range of its integers."""


class _SessionChances(NamedTuple):
    """Logs of probabilities, (n_patterns, n_points), with each node's share of them.

    ``caught`` and ``missed`` are of being seen in a session at all, and of not.
    """

    nodes: Nodes
    detection: Detection
    pattern: Floats
    pattern_share: Floats
    missed: Floats
    missed_share: Floats
    caught: Floats


class SessionLikelihood(LikelihoodOverNodes):
    """Huggins' likelihood, with a term for the numbers never seen if the model has those.

    An animal's effect on detection is summed out within each session. One on survival or
    emigration lasts for life, and the solver sums it out of the links between sessions.
    """

    def __init__(self, problem: "SessionProblem") -> None:
        self.problem, self._data = problem, problem.data
        self._is_full = problem.model.likelihood == "full"
        self._is_lifelong = problem.effect.rate not in ("", "detection")
        n_sessions, n_visits = problem.sessions.survey.shape
        n_terms = n_sessions if self._is_lifelong else n_visits
        super().__init__(problem.effect, problem.predictors, n_terms)

    def use_grid(self, n_nodes: int, reach: float = REACH) -> None:
        super().use_grid(n_nodes, reach)
        self.__dict__.pop("_solver", None)

    def __call__(self, predictors: Floats) -> tuple[Floats, Floats]:
        with np.errstate(all="ignore"):
            total, gradient = self._with_gradient(predictors)
        is_possible = np.isfinite(total) & np.isfinite(gradient).all(axis=1)
        return np.where(is_possible, total, -np.inf), np.where(is_possible[:, None], gradient, 0.0)

    def _with_gradient(self, predictors: Floats) -> tuple[Floats, Floats]:
        data, chances = self._data, self._chances(predictors)
        gradient, missed_gradient = np.zeros(predictors.shape), np.zeros(chances.missed.shape)
        total = data.n_with_pattern @ chances.pattern
        odds_of_miss = np.exp(chances.missed - chances.caught)
        if self._is_full:
            caught, never_seen = data.caught.ravel(), predictors[:, self._sections["size"]]
            log_missed = chances.missed[data.blank_of_stratum.ravel()].T
            arrangements = gammaln(caught + never_seen + 1) - gammaln(never_seen + 1)
            total += (never_seen * log_missed + arrangements).sum(axis=1)
            gradient[:, self._sections["size"]] = (
                log_missed + digamma(caught + never_seen + 1) - digamma(never_seen + 1)
            )
            np.add.at(missed_gradient, data.blank_of_stratum.ravel(), never_seen.T)
        else:
            total -= data.n_with_blank @ chances.caught
            missed_gradient += data.n_with_blank[:, None] * odds_of_miss
        if self._solver is not None:
            linked, slopes = self._solver(self._inputs(predictors, chances))
            n_own = predictors.shape[1]
            total, gradient = total + linked, gradient + slopes.predictor[:, :n_own]
            missed_gradient -= slopes.predictor[:, n_own:].T * (1 + odds_of_miss)

        by_pattern = data.n_with_pattern[:, None, None] * chances.pattern_share
        by_blank = missed_gradient[..., None] * chances.missed_share
        by_logit = data.patterns.slopes(chances.detection, by_pattern)
        by_logit += data.blanks.slopes(chances.detection, by_blank)
        gradient[:, self._sections["detection"]] = by_logit.sum(axis=2).T
        if self._is_lifelong:
            by_effect, by_log_weight = slopes.effect, chances.nodes.weight * slopes.effect_weight
        else:
            by_effect = by_logit.sum(axis=0)
            by_log_weight = by_pattern.sum(axis=0) + by_blank.sum(axis=0)
        self._set_effect_gradient(gradient, chances.nodes, by_effect, by_log_weight)
        return total, gradient

    def _chances(self, predictors: Floats) -> _SessionChances:
        nodes = self.nodes(predictors)
        effect, weight = _all_alike(len(predictors)) if self._is_lifelong else nodes
        log_weight = np.log(weight)
        detection = Detection.at(predictors[:, self._sections["detection"]], effect)
        blanks = self._data.blanks.logs(detection)
        # 1 less the chance of a miss would lose every digit where detection is tiny.
        caught = np.log((-np.expm1(blanks) * weight).sum(axis=-1).clip(1e-300))
        pattern = log_mean(self._data.patterns.logs(detection), log_weight)
        return _SessionChances(nodes, detection, *pattern, *log_mean(blanks, log_weight), caught)

    @cached_property
    def _solver(self) -> StateSolver | None:
        """That of the links between sessions, with the logit of being caught in each appended."""
        if (histories := self.problem.links) is None:
            return None
        n_predictors = len(self.problem.predictors.offset) + len(self._data.blanks)
        n_nodes = self.n_nodes if self._is_lifelong else 1
        return StateSolver(histories, self.problem.roster.census.animals, n_predictors, 1, n_nodes)

    def _inputs(self, predictors: Floats, chances: _SessionChances) -> Inputs:
        n_points = len(predictors)
        effect, weight = chances.nodes if self._is_lifelong else _all_alike(n_points)
        both = np.hstack([predictors, (chances.caught - chances.missed).T])
        return Inputs(both, np.ones((n_points, 1)), effect, weight, np.zeros(n_points))

    def pointwise(self, predictor: Floats) -> Floats:
        data, chances = self._data, self._chances(predictor[None])
        given_caught = chances.pattern[data.patterns.index, 0] - chances.caught[data.own_blank, 0]
        by_record = np.bincount(data.record, given_caught).astype(float)
        if self._solver is None:
            return by_record
        return by_record + self._solver.log_records(self._inputs(predictor[None], chances))[0]

    def observables(self, predictor: Floats) -> Floats:
        """In the full likelihood, the numbers caught are observed too."""
        if not self._is_full:
            return self.pointwise(predictor)
        caught = self._chances(predictor[None]).caught[self._data.blank_of_stratum, 0]
        return np.append(self.pointwise(predictor), caught + np.log(1 + self._sizes(predictor)))

    def realise(self, predictors: Floats, rng: np.random.Generator) -> NDArray[np.int32]:
        """Under Huggins' model, each animal caught stands for a geometric number that were not."""
        data, n_points = self._data, len(predictors)
        if self._is_full:
            never_seen = predictors[:, self._sections["size"]].clip(max=_MOST_COUNTED)
            missed = np.floor(never_seen + rng.random(never_seen.shape))
        else:
            chances = self._chances(predictors)
            odds = np.exp(chances.missed - chances.caught)[data.own_blank].T
            expected = rng.gamma(data.n_animals, size=odds.shape) * odds
            missed = data.by_stratum(rng.poisson(expected.clip(max=_MOST_COUNTED)))
        sizes = data.caught + missed.reshape(n_points, *data.caught.shape)
        abundance = self._by_group(sizes).clip(max=_MOST_COUNTED)
        counts = np.zeros((n_points, len(COUNTS), len(abundance[0]), 1, abundance.shape[2]))
        counts[:, COUNTS.index("abundance"), :, 0] = abundance
        return counts.astype(np.int32)

    def expected(self, count: Count) -> Totals | str:
        if count != "abundance":
            return ""
        return self._totals(self.problem.count_labels(count), slice(None))

    def derived(self) -> Totals | None:
        """The size of a closed population."""
        if self.problem.sessions.is_nested:
            return None
        return self._totals(pd.DataFrame({"parameter": self.problem.size_names}), slice(1))

    def state_probabilities(self, predictor: Floats) -> Floats:
        raise InputError(f"{self.problem.model.name} has no states of a user's own.")

    def _totals(self, labels: pd.DataFrame, occasions: slice) -> Totals:
        def flat(by_stratum: Floats) -> Floats:
            return self._by_group(by_stratum)[:, occasions].ravel()

        return Totals(
            labels=labels,
            expected=lambda predictor: flat(self._sizes(predictor)),
            floor=flat(self._data.caught),
            variance=None if self._is_full else lambda x: flat(self._sampling_variance(x)),
            is_lognormal=True,
        )

    def _sizes(self, predictor: Floats) -> Floats:
        """Return each stratum's abundance in each session."""
        caught = self._data.caught
        if self._is_full:
            return caught + predictor[self._sections["size"]].reshape(caught.shape)
        return self._over_the_caught(np.exp(-self._log_caught(predictor)))

    def _sampling_variance(self, predictor: Floats) -> Floats:
        """Return that of Horvitz and Thompson's estimate, from the chance in who was caught."""
        log_caught = self._log_caught(predictor)
        return self._over_the_caught(-np.expm1(log_caught) * np.exp(-2 * log_caught))

    def _log_caught(self, predictor: Floats) -> Floats:
        return self._chances(predictor[None]).caught[self._data.own_blank, 0].clip(-300, 0)

    def _over_the_caught(self, values: Floats) -> Floats:
        data = self._data
        return data.by_stratum((data.n_animals * values)[None]).reshape(data.caught.shape)

    def _by_group(self, by_stratum: Floats) -> Floats:
        """Turn (..., n_strata, n_sessions) into (..., n_groups, n_occasions)."""
        groups = by_stratum.sum(axis=-2, keepdims=True)
        if len(self.problem.groups) > 1:
            groups = np.concatenate([groups, by_stratum], axis=-2)
        return np.broadcast_to(groups, (*groups.shape[:-1], len(self.problem.catalog.years)))


def _all_alike(n_points: int) -> Nodes:
    return Nodes(np.zeros((n_points, 1)), np.ones((n_points, 1)))
