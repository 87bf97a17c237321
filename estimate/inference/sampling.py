"""The two ways to a posterior: `mcmc`, and `quick` for the replicates of a study."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np
import pandas as pd

from estimate.arrays import Floats
from estimate.inference.chains import N_CHAINS, Chains
from estimate.inference.density import LogDensity
from estimate.inference.diagnostics import Mixing, mixing
from estimate.inference.grid import choose_grid, sd_index, use_rough_grid
from estimate.inference.laplace import Laplace, approximate

MCMC_DRAWS = 8000
QUICK_DRAWS = 400
_FALLBACK_DRAWS = 4000
_MCMC_TIME, _QUICK_TIME = 2.1, 2.25
"""The integration times of their trajectories."""
_SD_MARGIN = 1.1


class _Accuracy(NamedTuple):
    """That of the grid over an animal effect.

    Attributes
    ----------
    tolerance
        The error allowed in the whole log likelihood, even where the effect's SD is large.
    is_rough
        Whether the grid may give up the effect's far tails.
    """

    tolerance: float
    is_rough: bool


_FINE = _Accuracy(tolerance=0.01, is_rough=False)
_ROUGH = _Accuracy(tolerance=0.1, is_rough=True)
"""What tilts a posterior is how the error varies between likely points. In 31 right whale
catalogs its SD was under 0.03, which moves a mean by at most 0.03 SDs: under the noise of a run."""


class Monitored(Protocol):
    def monitored(self) -> tuple[list[str], Floats]:
        """Return the names of the quantities on which convergence is judged, and their draws."""


Kept = TypeVar("Kept", bound=Monitored)
Keep = Callable[[Floats], Kept]
"""From the points (n_chains, n_draws, n_parameters) to whatever the caller keeps of them."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Sample(Generic[Kept]):
    """What was kept of a run, and how far it can be trusted.

    Attributes
    ----------
    mixed
        The `Mixing` of the monitored quantities, if the run was too quick to diagnose others.
    """

    method: str
    kept: Kept
    converged: bool
    warnings: list[str]
    diagnostics: dict[str, float]
    mixed: pd.DataFrame | None


@dataclass(frozen=True, kw_only=True)
class _Standard:
    """What the monitored quantities must reach."""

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


def mcmc(
    density: LogDensity, keep: Keep[Kept], rng: np.random.Generator, n_draws: int = MCMC_DRAWS
) -> Sample[Kept]:
    """Tune and sample. If that falls short, try again with smaller steps and a longer run."""
    run = _Sampler(density, keep, _MCMC_TIME, _FINE, rng)
    run.chains.tune(25)
    run.chains.tune(150)
    return _persist(run, n_draws)


def quick(
    density: LogDensity, keep: Keep[Kept], rng: np.random.Generator, n_draws: int = QUICK_DRAWS
) -> Sample[Kept]:
    """Correct the Laplace approximation by a short run, doubled if need be; then try `mcmc`."""
    run = _Sampler(density, keep, _QUICK_TIME, _ROUGH, rng)
    run.chains.tune(8)
    sample = run.sample("quick", n_draws, _QUICK)
    for thin in (2, 4, 8):
        if not sample.converged:
            run.chains.learn()
            run.chains.tune(8)
            sample = run.sample("quick", n_draws, _QUICK, thin, extend=True)
    return sample if sample.converged else _persist(run, max(n_draws, _FALLBACK_DRAWS))


def _persist(run: "_Sampler[Kept]", n_draws: int) -> Sample[Kept]:
    run.chains.move.integration_time = _MCMC_TIME
    for acceptance, thin in ((0.8, 1), (0.95, 2), (0.98, 4)):
        run.chains.move.acceptance = acceptance
        run.chains.learn()
        run.chains.tune(50)
        sample = run.sample("mcmc", n_draws, _MCMC, thin)
        if sample.converged:
            break
    return sample


class _Sampler(Generic[Kept]):
    """A density that has been prepared for sampling, and its chains."""

    def __init__(
        self,
        density: LogDensity,
        keep: Keep[Kept],
        integration_time: float,
        accuracy: _Accuracy,
        rng: np.random.Generator,
    ) -> None:
        self.density, self.keep, self.sd = density, keep, sd_index(density)
        self.accuracy = accuracy
        if accuracy.is_rough:
            use_rough_grid(density)
        for _ in range(3):
            laplace = approximate(density)
            if self._choose_grid(self._mode_and_large_sd(laplace)) < 1:
                break
        self.chains = Chains(density, laplace, integration_time, rng)

    def sample(
        self, method: str, n_draws: int, standard: _Standard, thin: int = 1, *, extend: bool = False
    ) -> Sample[Kept]:
        """Keep one draw in ``thin``, of a new run or, with ``extend``, of the last made longer."""
        likelihood = self.density.likelihood
        n_steps = -(-n_draws // N_CHAINS)
        if not extend:
            self._start_afresh()
        points = self._run_on_a_sound_grid(n_steps, thin)
        kept = self.keep(points.reshape(N_CHAINS, n_steps, -1))
        names, monitored = kept.monitored()
        mixed = mixing(monitored, ranked=standard.ranked)
        doubts = standard.doubts(names, mixed, len(points), self._divergences / len(points) / thin)

        warnings = []
        if doubts:
            warnings.append(
                f"The sampler has not converged: {'; '.join(doubts)}. Do not rely on these "
                "estimates. Use a simpler model or firmer priors."
            )
        if likelihood.integral is not None and self.grid_error > self.accuracy.tolerance:
            warnings.append(
                "The animal effect is too variable to integrate accurately. Give "
                f"{likelihood.integral.sd_name} a firmer prior."
            )
        return Sample(
            method=method,
            kept=kept,
            converged=not doubts,
            warnings=warnings,
            diagnostics={
                "draws": len(points),
                "chains": N_CHAINS,
                "divergences": self._divergences,
                "max_rhat": float(np.fmax.reduce(mixed.rhat)),
                "min_ess": float(np.fmin.reduce(mixed.ess)),
                "min_tail_ess": float(np.fmin.reduce(mixed.ess_tail)),
                "gradients": self.chains.move.gradients,
                "nodes": likelihood.n_nodes,
            },
            mixed=None if standard.ranked else pd.DataFrame(mixed._asdict(), index=names),
        )

    def _start_afresh(self) -> None:
        self._run, self._divergences = np.empty((N_CHAINS, 0, len(self.density.names))), 0

    def _run_on_a_sound_grid(self, n_steps: int, thin: int) -> Floats:
        """Run, and run again on a finer grid if the chains found larger SDs than it can take."""
        for _ in range(3):
            more = self.chains.run(n_steps * thin - self._run.shape[1])
            self._run = np.concatenate([self._run, more], axis=1)
            self._divergences += self.chains.move.divergences
            points = self._run[:, ::thin].reshape(N_CHAINS * n_steps, -1)
            if self.sd is None:
                break
            median_and_large = [len(points) // 2, len(points) * 99 // 100]
            marks = points[points[:, self.sd].argsort()[median_and_large]]
            if self.density.values(marks).value[-1, self.sd] < _SD_MARGIN * self.largest_sd:
                break
            self._choose_grid(marks)
            self.chains.refresh()
            self.chains.tune(25)
            self._start_afresh()
        else:
            self.grid_error = np.inf
        return points

    def _choose_grid(self, points: Floats) -> float:
        """Choose a grid for points of which the last has the largest SD; return the old's error."""
        if self.sd is not None:
            self.largest_sd = self.density.values(points).value[-1, self.sd]
        old_error, self.grid_error = choose_grid(
            self.density, points, self.accuracy.tolerance, may_be_short=self.accuracy.is_rough
        )
        return old_error

    def _mode_and_large_sd(self, laplace: Laplace) -> Floats:
        """Return the mode, and a point at which the integral's SD is at its upper 1% limit."""
        if self.sd is None:
            return laplace.mode[None]
        away = laplace.covariance[self.sd] / np.sqrt(laplace.covariance[self.sd, self.sd])
        points = np.array([laplace.mode, laplace.mode + 2.33 * away])
        return points[np.isfinite(self.density(points)[0])]
