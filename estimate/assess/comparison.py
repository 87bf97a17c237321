"""Rank several fits to the same data, and average them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import scipy.special

from estimate.assess.averaging import average_counts, average_rates
from estimate.assess.loo import leave_one_out
from estimate.errors import InputError
from estimate.families import build, family_of
from estimate.families.protocol import Problem
from estimate.files import save_tables
from estimate.model.spec import Model
from estimate.results.criteria import aicc
from estimate.results.fit import Fit
from estimate.results.tables import idle_states_last

_LARGEST_SAFE_K = 0.7


@dataclass(frozen=True, kw_only=True, eq=False)
class Comparison:
    """Fits in order of merit, and their weighted average.

    Attributes
    ----------
    criterion
        "aicc", "qaicc" or "looic": the column of `table` by which they are ranked, lowest first.
    table
        A row for each ``model``, with its ``difference`` from the best and its ``weight``.
    rates, abundance
        Averages, whose ``sd`` includes the disagreement between the models.
    """

    criterion: str
    table: pd.DataFrame
    rates: pd.DataFrame
    abundance: pd.DataFrame
    warnings: tuple[str, ...]

    def save(self, folder: str | Path, *, overwrite: bool = False) -> None:
        """Write comparison.csv, rates.csv and abundance.csv.

        A file that resight did not write, or that was changed since, is refused unless
        ``overwrite``.
        """
        tables = {"comparison": self.table, "rates": self.rates, "abundance": self.abundance}
        save_tables(folder, tables, overwrite=overwrite)


def compare(fits: Mapping[str, Fit] | Sequence[Fit], *, c_hat: float | None = None) -> Comparison:
    """Compare fits by AICc, or by PSIS-LOO if they are posteriors.

    Parameters
    ----------
    fits
        By name. Those in a sequence are named by their formulas.
    c_hat
        The overdispersion, from `check`. It turns AICc into QAICc, counts as a parameter, and
        widens the averages' standard errors.
    """
    named = dict(fits) if isinstance(fits, Mapping) else _by_formula(fits)
    if len(named) < 2:
        raise InputError(f"A comparison needs two fits or more, and got {len(named)}.")
    problems = {name: build(fit.catalog, fit.model) for name, fit in named.items()}
    _refuse_unlike(named, problems)

    warnings = [*dict.fromkeys(text for fit in named.values() for text in fit.data_warnings)]
    warnings += [f"{name} has not converged." for name, fit in named.items() if not fit.converged]
    if next(iter(named.values())).method == "mle":
        criterion, table = _by_aicc(named, c_hat)
    elif c_hat is not None:
        raise InputError("c_hat applies to fits by mle, and these are posteriors.")
    else:
        criterion, table = "looic", _by_loo(named, problems)
        warnings += [
            f"Pareto's k is over {_LARGEST_SAFE_K} for {count} animals under {name}, so its "
            "score is too good by an unknown amount."
            for name, count in table["high_pareto_k"].items()
            if count
        ]
    table["difference"] = table[criterion] - table[criterion].min()
    table["weight"] = scipy.special.softmax(-table["difference"].to_numpy() / 2)

    weights, inflation = table["weight"].to_numpy(), c_hat or 1.0
    return Comparison(
        criterion=criterion,
        table=table.sort_values(criterion, kind="stable").rename_axis("model").reset_index(),
        rates=idle_states_last(
            average_rates([*named.values()], [*problems.values()], weights, inflation)
        ),
        abundance=idle_states_last(average_counts([*named.values()], weights, inflation)),
        warnings=tuple(warnings),
    )


def _by_formula(fits: Sequence[Fit]) -> dict[str, Fit]:
    named: dict[str, Fit] = {}
    for place, fit in enumerate(fits, start=1):
        name = _title(fit.model, [other.model for other in fits])
        named[f"{name} #{place}" if name in named else name] = fit
    return named


def _title(model: Model, among: Sequence[Model]) -> str:
    """Return a model's formulas, with its name and fixed rates if those are what sets it apart."""
    title = family_of(model).title()
    alike = [other for other in among if family_of(other).title() == title]
    fixed = [
        f"{rule.rate}{'' if rule.where == 'TRUE' else f'[{rule.where}]'}={rule.value:g}"
        for rule in model.fixed
        if any(rule not in other.fixed for other in alike)
    ]
    steps = (model.transition, model.observation)
    steps_differ = any((other.transition, other.observation) != steps for other in among)
    return " ".join([f"{model.name}: {title}" if steps_differ else title, *fixed])


def _refuse_unlike(fits: Mapping[str, Fit], problems: Mapping[str, Problem]) -> None:
    """Refuse likelihoods that are not of the same observations."""
    (first, fit), *others = fits.items()
    ours = _observations(fit, problems[first])
    for name, other in others:
        theirs = _observations(other, problems[name])
        for reason in ours | theirs:
            if not np.array_equal(theirs.get(reason, False), ours.get(reason, False)):
                raise InputError(f"{first} and {name} cannot be compared: {reason}.")


def _observations(fit: Fit, problem: Problem) -> dict[str, np.ndarray]:
    """Return what two fits must have in common, each by the complaint to make if they do not."""
    is_mle = fit.method == "mle"
    common = {
        "one was fitted by mle and the other is a posterior": is_mle,
        **problem.observations(),
        "their augmentations differ": problem.fixed_size() * is_mle,
    }
    return {reason: np.asarray(value) for reason, value in common.items()}


def _by_aicc(fits: Mapping[str, Fit], c_hat: float | None) -> tuple[str, pd.DataFrame]:
    table = pd.DataFrame([fit.diagnostics for fit in fits.values()], index=list(fits))
    table = table[["n_parameters", "neg2loglik", "sample_size", "aicc"]].copy()
    if c_hat is not None and not 1 <= c_hat < np.inf:
        raise InputError(f"c_hat must be 1 or more, not {c_hat}. Below 1, leave it out.")
    criterion = "aicc" if c_hat in (None, 1) else "qaicc"
    if c_hat and criterion == "qaicc":
        table["qaicc"] = [aicc(x / c_hat, k + 1, n) for k, x, n, _ in table.to_numpy()]
    if np.isinf(table[criterion]).all():
        raise InputError("These models have more parameters than the data can support.")
    return criterion, table.drop(columns="sample_size")


def _by_loo(fits: Mapping[str, Fit], problems: Mapping[str, Problem]) -> pd.DataFrame:
    scores = {name: leave_one_out(fit, problems[name]) for name, fit in fits.items()}
    best = max((loo.elpd for loo in scores.values()), key=np.sum)
    root_n = np.sqrt(len(best))
    rows = [
        {
            "elpd": loo.elpd.sum(),
            "elpd_se": root_n * loo.elpd.std(ddof=1),
            "p_loo": loo.optimism.sum(),
            "high_pareto_k": int((loo.pareto_k > _LARGEST_SAFE_K).sum()),
            "looic": -2 * loo.elpd.sum(),
            "difference_se": 2 * root_n * (loo.elpd - best).std(ddof=1),
        }
        for loo in scores.values()
    ]
    return pd.DataFrame(rows, index=list(scores))
