"""The two ways to a posterior: `mcmc`, and `quick` for the replicates of a study."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from estimate.arrays import Floats
from estimate.inference.chains import N_CHAINS, Chains
from estimate.inference.diagnostics import Mixing, mixing
from estimate.inference.grid import choose_grid
from estimate.inference.laplace import Laplace, approximate
from estimate.inference.target import Target
from estimate.model.build import Problem
from estimate.posterior.parts import Unseen
from estimate.results.draws import Draws
from estimate.results.estimates import Outcome

MCMC_DRAWS = 8000
QUICK_DRAWS = 400
_FALLBACK_DRAWS = 4000
_MCMC_TURN, _QUICK_TURN = 2.1, 2.55
_GRID_TOLERANCE = 0.01
"""The error allowed in the whole log likelihood, even where the animal effect's SD is large."""
_ANIMAL_SD, _SD_MARGIN = "sd_detection_animal", 1.1


@dataclass(frozen=True, kw_only=True)
class _Standard:
    """What the main parameters and terminal abundance must reach."""

    rhat: float
    effective_share: float
    divergent_share: float
    ranked: bool

    def doubts(self, names: list[str], mixed: Mixing, n_draws: int, divergent: float) -> list[str]:
        """Return a phrase for each way in which a run falls short."""
        if np.isnan(mixed.rhat).all():
            return ["the chains never moved"]
        doubts, worst = [], np.nanargmax(mixed.rhat)
        if mixed.rhat[worst] > self.rhat:
            doubts.append(f"R-hat is {mixed.rhat[worst]:.3f} for {names[worst]}, over {self.rhat}")
        for sizes, where in ((mixed.ess, ""), (mixed.ess_tail, " in its tails")):
            slowest = np.nanargmin(sizes)
            if (share := sizes[slowest] / n_draws) < self.effective_share:
                doubts.append(f"only {share:.1%} of the draws of {names[slowest]} count{where}")
        if divergent > self.divergent_share:
            doubts.append(f"{divergent:.1%} of the trajectories diverged")
        return doubts


_MCMC = _Standard(rhat=1.01, effective_share=1 / 8, divergent_share=0.002, ranked=True)
_QUICK = _Standard(rhat=1.1, effective_share=1 / 10, divergent_share=0.02, ranked=False)


def mcmc(problem: Problem, rng: np.random.Generator, n_draws: int = MCMC_DRAWS) -> Outcome:
    """Tune and sample. If that falls short, try again with smaller steps and a longer run."""
    run = _Run(problem, _MCMC_TURN, rng)
    run.chains.tune(25)
    run.chains.tune(150)
    return _persist(run, n_draws)


def quick(problem: Problem, rng: np.random.Generator, n_draws: int = QUICK_DRAWS) -> Outcome:
    """Correct the Laplace approximation by a short run; failing that longer ones, then `mcmc`."""
    run = _Run(problem, _QUICK_TURN, rng)
    run.chains.tune(8)
    outcome = run.sample("quick", n_draws, _QUICK)
    for thin in (2, 6):
        if not outcome.converged:
            run.chains.learn()
            run.chains.tune(8)
            outcome = run.sample("quick", n_draws, _QUICK, thin)
    return outcome if outcome.converged else _persist(run, max(n_draws, _FALLBACK_DRAWS))


def _persist(run: "_Run", n_draws: int) -> Outcome:
    run.chains.move.turn = _MCMC_TURN
    for acceptance, thin in ((0.8, 1), (0.95, 2), (0.98, 4)):
        run.chains.move.acceptance = acceptance
        run.chains.learn()
        run.chains.tune(50)
        outcome = run.sample("mcmc", n_draws, _MCMC, thin)
        if outcome.converged:
            break
    return outcome


class _Run:
    """A target that has been prepared for sampling, and its chains."""

    def __init__(self, problem: Problem, turn: float, rng: np.random.Generator) -> None:
        self.target, self.rng = Target(problem), rng
        for _ in range(3):
            laplace = approximate(self.target)
            if self._choose_grid(_mode_and_large_sd(self.target, laplace)) < 1:
                break
        self.chains = Chains(self.target, laplace, turn, rng)

    def sample(self, method: str, n_draws: int, standard: _Standard, thin: int = 1) -> Outcome:
        target, move, problem = self.target, self.chains.move, self.target.problem
        n_steps = -(-n_draws // N_CHAINS)
        points = self._run_on_a_sound_grid(n_steps, thin)
        values, tally = target.values(points).value, target.realise(points, self.rng)
        by_chain = (N_CHAINS, n_steps)
        draws = Draws(
            problem, values.reshape(*by_chain, -1), tally.reshape(by_chain + tally.shape[1:])
        )

        names, monitored = draws.monitored()
        mixed = mixing(monitored, ranked=standard.ranked)
        if not standard.ranked:
            draws = replace(draws, diagnosed=pd.DataFrame(mixed._asdict(), index=names))
        doubts = standard.doubts(names, mixed, len(points), move.divergences / len(points) / thin)

        warnings = [*problem.prior_warnings, *_augmentation_warnings(draws)]
        if doubts:
            warnings.append(
                f"The sampler has not converged: {'; '.join(doubts)}. Do not rely on these "
                "estimates. Use a simpler model or firmer priors."
            )
        if self.grid_error > _GRID_TOLERANCE:
            warnings.append(
                "The animal effect is too variable to integrate accurately. Give "
                f"{_ANIMAL_SD} a firmer prior."
            )
        diagnostics = {
            "draws": len(points),
            "chains": N_CHAINS,
            "divergences": move.divergences,
            "max_rhat": float(np.fmax.reduce(mixed.rhat)),
            "min_ess": float(np.fmin.reduce(mixed.ess)),
            "min_tail_ess": float(np.fmin.reduce(mixed.ess_tail)),
            "gradients": move.gradients,
            "nodes": target.n_nodes,
        }
        return Outcome(method, draws, not doubts, warnings, diagnostics)

    def _run_on_a_sound_grid(self, n_steps: int, thin: int) -> Floats:
        """Run, and run again on a finer grid if the chains found larger SDs than it can take."""
        target = self.target
        for _ in range(3):
            points = self.chains.run(n_steps * thin)[:, ::thin].reshape(N_CHAINS * n_steps, -1)
            if _ANIMAL_SD not in target.names:
                break
            sd = target.names.index(_ANIMAL_SD)
            marks = points[points[:, sd].argsort()[[len(points) // 2, len(points) * 99 // 100]]]
            if target.values(marks).value[-1, sd] < _SD_MARGIN * self.largest_sd:
                break
            self._choose_grid(marks)
            self.chains.refresh()
            self.chains.tune(25)
        else:
            self.grid_error = np.inf
        return points

    def _choose_grid(self, points: Floats) -> float:
        """Choose a grid for points of which the last has the largest SD; return the old's error."""
        if _ANIMAL_SD in self.target.names:
            self.largest_sd = self.target.values(points).value[
                -1, self.target.names.index(_ANIMAL_SD)
            ]
        old_error, self.grid_error = choose_grid(self.target, points, _GRID_TOLERANCE)
        return old_error


def _mode_and_large_sd(target: Target, laplace: Laplace) -> Floats:
    """Return the mode, and a point at which the animal effect's SD is at its upper 1% limit."""
    if _ANIMAL_SD not in target.names:
        return laplace.mode[None]
    sd = target.names.index(_ANIMAL_SD)
    away = laplace.covariance[sd] / np.sqrt(laplace.covariance[sd, sd])
    points = np.array([laplace.mode, laplace.mode + 2.33 * away])
    return points[np.isfinite(target(points)[0])]


def _augmentation_warnings(draws: Draws) -> list[str]:
    population = draws.problem.population
    if population.unseen != Unseen.AUGMENTED:
        return []
    caught, potential = int(population.caught[0]), int(population.animals[-1])
    if np.quantile(draws.superpopulation - caught, 0.99) < 0.9 * potential:
        return []
    return [
        f"M = {caught + potential} is too small: the animals never seen come close to the "
        f"{potential} allowed for, which holds abundance down. Raise augmentation in the model, "
        f"say to {3 * potential}."
    ]
