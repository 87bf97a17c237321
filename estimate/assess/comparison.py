"""Rank several fits to the same data, and average them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Literal, get_args

import numpy as np
import pandas as pd
import scipy.special

from estimate.assess.averaging import average_counts, average_rates
from estimate.assess.loo import leave_one_out
from estimate.errors import InputError
from estimate.families import build, family_of
from estimate.families.protocol import Problem
from estimate.files import save_tables
from estimate.model.notation import symbol
from estimate.model.reported import LABELS
from estimate.model.spec import Model
from estimate.results.criteria import aicc
from estimate.results.fit import Fit
from estimate.results.tables import idle_states_last
from resight.shown import Shown

ParameterCount = Literal["design", "rank"]

_LARGEST_SAFE_K = 0.7
_TIE = 1e-3
_COUNTS = {"design": ("n_parameters", ""), "rank": ("rank", "_rank")}
"""The column of each count of parameters, and the ending of its criteria's columns."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Comparison(Shown):
    """Fits in order of merit, and their weighted average.

    Attributes
    ----------
    criterion
        "aicc", "qaicc" or "looic": the column of `table` by which they are ranked, lowest first.
        With ``count="rank"`` it is "aicc_rank" or "qaicc_rank".
    table
        A row for each ``model``, with its ``difference`` from the best, its ``weight``, and its
        ``notation``, such as phi(t) p(.).
    rates, abundance
        Averages, whose ``sd`` includes the disagreement between the models.
    fits
        Each model's, by its name in the table.
    """

    criterion: str
    table: pd.DataFrame
    rates: pd.DataFrame
    abundance: pd.DataFrame
    warnings: tuple[str, ...]
    fits: Mapping[str, Fit] = field(default_factory=dict, repr=False)

    def save(self, folder: str | Path, *, overwrite: bool = False) -> None:
        """Write comparison.csv, rates.csv and abundance.csv.

        A file that resight did not write, or that was changed since, is refused unless
        ``overwrite``.
        """
        tables = {"comparison": self.table, "rates": self.rates, "abundance": self.abundance}
        save_tables(folder, tables, overwrite=overwrite)


def compare(
    fits: Mapping[str, Fit] | Sequence[Fit],
    *,
    c_hat: float | None = None,
    count: ParameterCount = "design",
) -> Comparison:
    """Compare fits by AICc, or by PSIS-LOO if they are posteriors.

    Parameters
    ----------
    fits
        By name. Those in a sequence are named by their formulas.
    c_hat
        The overdispersion, from `check`. It turns AICc into QAICc, counts as a parameter, and
        widens the averages' standard errors. RMark's QAICc does not count it.
    count
        The count of parameters to rank by; the table has both. "design" (``n_parameters``) counts
        all that data from this design could tell apart. "rank" is the numerical rank at the
        maximum, as in MARK, which leaves out estimates on a boundary.

    Returns
    -------
    Comparison
        The ranking as a ``table``, and the model-averaged ``rates`` and ``abundance``.

    Examples
    --------
    >>> import resight
    >>> birds = resight.read_catalog(resight.simulate("songbird", seed=1).records().histories)
    >>> cjs = resight.load_model("cjs")
    >>> models = [cjs, cjs.with_formulas(survival="time")]
    >>> ranked = resight.compare([resight.fit(birds, model, method="mle") for model in models])
    >>> ranked.table["notation"].tolist()
    ['phi(.) p(.)', 'phi(t) p(.)']
    """
    named = dict(fits) if isinstance(fits, Mapping) else _by_formula(fits)
    if len(named) < 2:
        raise InputError(f"A comparison needs two fits or more, and got {len(named)}.")
    problems = {name: build(fit.catalog, fit.model) for name, fit in named.items()}
    refuse_unlike(problems, {name: fit.method for name, fit in named.items()})
    is_mle = next(iter(named.values())).method == "mle"
    check_ranking(is_mle, c_hat, count)

    warnings = [*dict.fromkeys(text for fit in named.values() for text in fit.data_warnings)]
    warnings += [f"{name} has not converged." for name, fit in named.items() if not fit.converged]
    if is_mle:
        criterion, table = _by_aicc(named, c_hat, count)
        warnings += _disagreement(table, criterion)
    else:
        criterion, table = "looic", _by_loo(named, problems)
        warnings += [
            f"Pareto's k is over {_LARGEST_SAFE_K} for {n_animals} animals under {name}, so its "
            "score is too good by an unknown amount."
            for name, n_animals in table["high_pareto_k"].items()
            if n_animals
        ]
    table["difference"] = table[criterion] - table[criterion].min()
    table["weight"] = scipy.special.softmax(-table["difference"].to_numpy() / 2)
    table["notation"] = [fit.model.notation for fit in named.values()]
    # The columns of the second count go last, so that the others keep their places.
    table = table[sorted(table.columns, key=lambda column: column.endswith("rank"))]

    ambiguous = _ambiguous_rates([fit.model for fit in named.values()])
    warnings += _doubts_on_averages(named, problems, ambiguous)
    weights, inflation = table["weight"].to_numpy(), c_hat or 1.0
    each_fit, each_problem = [*named.values()], [*problems.values()]
    rates = average_rates(each_fit, each_problem, weights, inflation, without=ambiguous)
    return Comparison(
        criterion=criterion,
        table=table.sort_values(criterion, kind="stable").rename_axis("model").reset_index(),
        rates=idle_states_last(rates),
        abundance=idle_states_last(average_counts(each_fit, each_problem[0], weights, inflation)),
        warnings=tuple(warnings),
        fits=named,
    )


def check_ranking(is_mle: bool, c_hat: float | None, count: str) -> None:
    """Refuse settings by which such fits cannot be ranked."""
    if count not in get_args(ParameterCount):
        raise InputError(f"count must be design or rank, not {count!r}.")
    if not is_mle and (c_hat is not None or count != "design"):
        setting = "count" if c_hat is None else "c_hat"
        raise InputError(f"{setting} applies to fits by mle, and these are posteriors.")
    if c_hat is not None and not 1 <= c_hat < np.inf:
        raise InputError(f"c_hat must be 1 or more, not {c_hat}. Below 1, leave it out.")


def _ambiguous_rates(models: Sequence[Model]) -> dict[str, list[str]]:
    """Return the symbols of each rate that is not the same quantity in all of the models."""
    symbols = {
        rate: {symbol(rate, family_of(x).symbols) for x in models}
        for rate in models[0].reported_rates
    }
    return {rate: sorted(found) for rate, found in symbols.items() if len(found) > 1}


def _doubts_on_averages(
    fits: Mapping[str, Fit], problems: Mapping[str, Problem], ambiguous: Mapping[str, list[str]]
) -> Iterator[str]:
    for rate, symbols in ambiguous.items():
        yield (
            f"These models mean different things by {rate} ({' and '.join(symbols)}), so it is "
            "not averaged."
        )
    (first, ours), *others = ((name, np.diff(x.catalog.times)) for name, x in problems.items())
    for name, theirs in others:
        if not np.allclose(ours, theirs):
            yield (
                f"{first} and {name} were given different intervals between the occasions, so "
                "averages of rates per unit of time may mix units. Unless you meant to compare "
                "the intervals, refit both with the same --intervals."
            )
    for name, fit in fits.items():
        if len(fit.rates[LABELS].merge(problems[name].rates.labels)) < len(fit.rates):
            yield (
                f"{name} was saved with its rates in other groups than it would have now, so some "
                "averages are blank. Fit it again."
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


def refuse_unlike(problems: Mapping[str, Problem], methods: Mapping[str, str]) -> None:
    """Refuse likelihoods that are not of the same observations."""
    observed = [(name, _observations(x, methods[name])) for name, x in problems.items()]
    for (first, ours), (name, theirs) in product(observed[:1], observed[1:]):
        for reason in ours | theirs:
            if not np.array_equal(theirs.get(reason, False), ours.get(reason, False)):
                raise InputError(f"{first} and {name} cannot be compared: {reason}.")


def _observations(problem: Problem, method: str) -> dict[str, np.ndarray]:
    """Return what two fits must have in common, each by the complaint to make if they do not."""
    is_mle = method == "mle"
    common = {
        "one was fitted by mle and the other is a posterior": is_mle,
        **problem.observations(),
        "their augmentations differ": problem.fixed_size() * is_mle,
    }
    return {reason: np.asarray(value) for reason, value in common.items()}


def _by_aicc(fits: Mapping[str, Fit], c_hat: float | None, count: str) -> tuple[str, pd.DataFrame]:
    figures = pd.DataFrame([fit.diagnostics for fit in fits.values()], index=list(fits))
    table = figures.reindex(columns=["n_parameters", "neg2loglik", "rank"])
    lacking = table.index[table["rank"].isna()]
    if count == "rank" and len(lacking):
        raise InputError(
            f"The fit of {lacking[0]} was saved without its rank. Fit it again, or use the count "
            "design."
        )
    criteria = {"aicc": (1.0, 0)} | ({"qaicc": (c_hat, 1)} if c_hat and c_hat > 1 else {})
    for column, ending in _COUNTS.values():
        rows = figures.reindex(columns=["neg2loglik", column, "sample_size"]).to_numpy(float)
        for name, (inflation, extra) in criteria.items():
            table[name + ending] = [
                np.nan if np.isnan(k) else aicc(x / inflation, k + extra, n) for x, k, n in rows
            ]
    criterion = [*criteria][-1] + _COUNTS[count][1]
    if np.isinf(table[criterion]).all():
        raise InputError("These models have more parameters than the data can support.")
    return criterion, table


def _disagreement(table: pd.DataFrame, criterion: str) -> list[str]:
    """Return a warning if the two counts of parameters put different models first."""
    by_design = table[criterion.removesuffix("_rank")]
    by_rank = table[f"{by_design.name}_rank"]
    if by_rank.isna().any() or by_rank.iloc[by_design.argmin()] < by_rank.min() + _TIE:
        return []
    if by_design.iloc[by_rank.argmin()] < by_design.min() + _TIE:
        return []
    return [
        f"The best model depends on how parameters are counted. It is {by_design.idxmin()} if "
        f"estimates on a boundary count (the count design), and {by_rank.idxmin()} if they do "
        "not (the count rank, as in MARK)."
    ]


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
