"""Posterior predictive checks (Gelman, Meng and Stern 1996, Statistica Sinica 6:733).

For each of some posterior draws, every animal's history after its first sighting is simulated
afresh, with a new sex and effect where those are hidden. If the model is right, the real histories
look like one more such set.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import expit

from estimate.arrays import Bools, Floats, Ints
from estimate.assess.replay import target_and_points
from estimate.checks.m_array import m_array, releases
from estimate.inference.target import Target
from estimate.model.blocks import rate_block
from estimate.model.build import Problem, build
from estimate.model.priors import prior_for
from estimate.model.variables import Variables, with_gaps_filled
from estimate.results.fit import Fit


def predictive_checks(fit: Fit, *, replicates: int = 200, seed: int = 1) -> pd.DataFrame:
    """Return, for each ``statistic``, what was ``observed`` and what the model predicts.

    ``p_value`` is the share of replicates above the observed value, ties counting half. One near 0
    or 1 marks a misfit. The data are used twice, so a middling one is weak evidence of a good fit.
    """
    problem = build(fit.catalog, fit.model)
    catalog = problem.catalog
    target, points = target_and_points(fit, _until_first_sighting(problem), replicates)
    future, rng = _Future(problem), np.random.default_rng(seed)
    histories = [future.simulate(target, point, rng) for point in points]

    removed = catalog.animals["removed"].to_numpy()
    histories.append((catalog.seen, releases(catalog.seen, removed)))
    roots = np.sqrt([m_array(seen, released) for seen, released in histories])
    statistics = pd.DataFrame([_statistics(seen) for seen, _ in histories])
    statistics["m-array discrepancy"] = ((roots - roots[:-1].mean(axis=0)) ** 2).sum(axis=(1, 2))
    observed, predicted = statistics.iloc[-1], statistics.iloc[:-1]
    table = {
        "observed": observed,
        "lower": predicted.quantile(0.025),
        "median": predicted.median(),
        "upper": predicted.quantile(0.975),
        "p_value": ((predicted > observed).mean() + (predicted >= observed).mean()) / 2,
    }
    return pd.DataFrame(table).assign(n=len(points)).rename_axis("statistic").reset_index()


def _statistics(seen: Bools) -> dict[str, float]:
    times_seen = seen.sum(axis=1)
    recaptures = times_seen.sum() - len(seen)
    return {
        "recaptures": recaptures,
        "animals seen only once": (times_seen == 1).sum(),
        "SD of times seen": times_seen.std(),
        "share of recaptures at once": (seen[:, 1:] & seen[:, :-1]).sum() / max(recaptures, 1),
        "recaptures on the last occasion": (seen[:, -1] & (times_seen > 1)).sum(),
    }


def _until_first_sighting(problem: Problem) -> Problem:
    """Return the problem of histories that end there. Simulations start from its posterior."""
    h = problem.histories
    catalogued = h.record < len(problem.stratum_of_record)
    histories = replace(
        h,
        last_alive=np.where(catalogued, h.seen.argmax(axis=1), h.last_alive),
        removed=catalogued | h.removed,
    )
    return replace(problem, histories=histories)


class _Future:
    """The rates that each row would meet, whatever became of it and whenever it was seen."""

    def __init__(self, problem: Problem) -> None:
        self.problem, catalog, model = problem, problem.catalog, problem.model
        rows, n_occasions = problem.rows, len(catalog.years)
        t = np.arange(n_occasions)
        # Each row twice over: as if never seen again, and as if always seen again.
        both = rows.select(np.tile(np.arange(len(rows.kind)), 2))
        since = t - np.where(both.seen.any(axis=1), both.seen.argmax(axis=1), n_occasions)[:, None]
        always = np.repeat([False, True], len(rows.kind))[:, None]
        both = replace(
            both,
            seen=(since == 0) | (always & (since > 0)),
            dead_from=np.full(len(always), n_occasions),
            removed=np.zeros(len(always), dtype=bool),
        )
        variables, alive = Variables(with_gaps_filled(catalog), model), both.may_be_alive
        self.survival = rate_block(
            "survival", model.survival_formula, variables, both, alive & (t < t[-1])
        )
        self.detection = rate_block(
            "detection", model.detection, variables, both, alive & both.looked_for
        )
        released = releases(catalog.seen, catalog.animals["removed"].to_numpy())
        lost = (catalog.seen & ~released).sum(axis=0)
        self.loss = lost / np.maximum(catalog.seen.sum(axis=0), 1)

    def simulate(
        self, target: Target, point: Floats, rng: np.random.Generator
    ) -> tuple[Bools, Bools]:
        """Return who was seen on each occasion, and who was released."""
        row, effect = self._draw_animals(target, point, rng)
        rows, catalog = self.problem.rows, self.problem.catalog
        survival, detection = self._logits(target, point)
        first, intervals = catalog.first_seen, np.diff(catalog.times)
        seen = np.arange(len(catalog.years)) == first[:, None]
        released = seen & (rng.random((len(row), 1)) >= self.loss[0])
        alive = released[:, 0].copy()
        for t in range(1, len(catalog.years)):
            # Covariates of the history at t depend on whether the animal was seen at t - 1.
            before = row + len(rows.kind) * (seen[:, t - 2] if t > 1 else 0)
            now = row + len(rows.kind) * seen[:, t - 1]
            lives = expit(survival[self.survival.cell[before, t - 1]]) ** intervals[t - 1]
            alive &= rng.random(len(row)) < lives
            chance = (
                expit(detection[self.detection.cell[now, t]] + effect) * rows.looked_for[row, t]
            )
            seen[:, t] |= alive & (rng.random(len(row)) < chance)
            released[:, t] = seen[:, t] & (rng.random(len(row)) >= self.loss[t])
            alive = (alive | (first == t)) & (released[:, t] == seen[:, t])
        return seen, released

    def _draw_animals(
        self, target: Target, point: Floats, rng: np.random.Generator
    ) -> tuple[Ints, Floats]:
        """Return each animal's row and effect, given its history up to its first sighting."""
        target.at(point)
        tables, record = target.machine.tables, self.problem.record_of_animal
        # A record's shares sum to 1, so record r owns the stretch from r to r + 1 of their sum.
        row = np.searchsorted(
            tables.row_share.cumsum(), record + rng.uniform(1e-9, 1 - 1e-9, len(record))
        )
        passed = tables.mass[row].cumsum(axis=1)
        node = (passed < rng.random((len(row), 1)) * passed[:, -1:]).sum(axis=1)
        return row, target.machine.rates.effect[node]

    def _logits(self, target: Target, point: Floats) -> list[Floats]:
        fitted = dict(zip(target.names, target.values(point[None]).coefficient[0], strict=True))

        def coefficient(name: str) -> float:
            if name in fitted:
                return fitted[name]
            prior = prior_for(name, self.problem.model.priors)
            return prior.lower if prior.is_fixed else 0.0  # or it is a level that the data lack

        blocks = (self.survival.block, self.detection.block)
        return [b.matrix @ [coefficient(p.name) for p in b.parameters] + b.offset for b in blocks]
