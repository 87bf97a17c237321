"""The growth rate (lambda) per unit of time, from any family's abundance.

    lambda(s, t) = (N[t] / N[s]) ** (1 / (time[t] - time[s]))

A posterior gives it draw by draw. By maximum likelihood its log is a difference of two logs of
abundance, so the slopes of those, with the covariance of the parameters, serve for every span.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr

from estimate.arrays import Floats, Ints
from estimate.data import Catalog
from estimate.errors import InputError
from estimate.families.protocol import Problem, Totals
from estimate.inference.likelihood import Function, Maximum
from estimate.model.reported import ALL
from estimate.results.tables import SUMMARY, Z
from estimate.results.uncertainty import is_confounded, is_flat

if TYPE_CHECKING:
    import xarray as xr

Span = tuple[int, int]
_SERIES = ["group", "state"]
_LABELS = ["year", "to_year", *_SERIES]
_NEXT_TO_NONE = 1e-3
"""An expected number of animals below this stands for none."""
_USELESS_ERROR = 1.5
"""Of the log of a ratio of abundances. Its interval would reach 19 times the estimate."""
_MOST_EMPTY = 0.025
"""The share of draws that may start from no animals. With more, a ratio has no upper limit."""


class Pairs(NamedTuple):
    """Rows of a table of abundance at which some spans start and end, and the time between."""

    start: Ints
    end: Ints
    elapsed: Floats


@dataclass(frozen=True, eq=False)
class DrawnSizes:
    """Draws (n_rows, n_draws) of abundance, with each row's ``year``, ``group`` and ``state``."""

    labels: pd.DataFrame
    draws: Floats

    @classmethod
    def of(cls, posterior: "xr.Dataset", problem: Problem) -> "DrawnSizes | None":
        """Return those of a posterior, if its model tells of abundance."""
        if problem.is_closed:
            return None
        if "abundance" in posterior:
            counts = posterior["abundance"].to_numpy()[:, :, :, None]
            if problem.states:
                counts = np.concatenate([counts, posterior["abundance_by_state"]], axis=3)
            labels = problem.count_labels("abundance")
            return cls(labels, counts.reshape(-1, len(labels)).T)
        if (relative := problem.relative_abundance()) is None:
            return None
        values = np.column_stack([posterior[p.name].to_numpy().ravel() for p in problem.parameters])
        sizes = [relative.expected(problem.predictors.at(draw)) for draw in values]
        return cls(relative.labels, np.column_stack(sizes))

    def growth(self, pairs: Pairs) -> pd.DataFrame:
        """Return the columns of `SUMMARY`, and ``prob_decline``."""
        table = np.full((len(pairs.start), len(SUMMARY) + 1), np.nan)
        for row, start, end, elapsed in zip(table, *pairs, strict=True):
            before, after = self.draws[start], self.draws[end]
            row[-1] = np.mean(after < before)
            if np.mean(before == 0) <= _MOST_EMPTY:
                rate = (after[before > 0] / before[before > 0]) ** (1 / elapsed)
                row[:-1] = rate.mean(), rate.std(ddof=1), *np.quantile(rate, [0.025, 0.5, 0.975])
        return pd.DataFrame(table, columns=[*SUMMARY, "prob_decline"])


@dataclass(frozen=True, kw_only=True, eq=False)
class EstimatedSizes:
    """The logs of abundance at a maximum of the likelihood, with all that the delta method needs.

    Attributes
    ----------
    slopes, ordinary_slopes : (n_rows, n_parameters)
        At the maximum, and at a point that is on no boundary.
    covariance, flat, confounded
        Those of the `Maximum`.
    noise : (n_rows, n_sources)
        The effect of each independent error, of variance 1, that is not in the parameters.
    """

    labels: pd.DataFrame
    log_size: Floats
    slopes: Floats
    ordinary_slopes: Floats
    covariance: Floats
    flat: Floats
    confounded: Floats
    noise: Floats

    @classmethod
    def of(cls, totals: Totals, maximum: Maximum, predictors_at: Function) -> "EstimatedSizes":
        """Return those of some expected numbers, which are labelled as abundance is."""

        def log_size(point: Floats) -> Floats:
            return np.log(np.maximum(totals.expected(predictors_at(point)), np.finfo(float).tiny))

        surface, best = maximum.surface, predictors_at(maximum.point)
        centre = log_size(maximum.point)
        if totals.shared_errors:
            # The triangular factor has the same covariance, in fewer rows.
            errors = np.asarray(np.linalg.qr(totals.shared_errors(best), mode="r"))
        elif totals.variance:
            errors = np.diag(np.sqrt(totals.variance(best)))
        else:
            errors = np.zeros((0, len(centre)))
        return cls(
            labels=totals.labels,
            log_size=centre,
            slopes=surface.slopes(log_size, maximum.point),
            ordinary_slopes=surface.slopes(log_size, surface.ordinary_point),
            covariance=maximum.covariance,
            flat=maximum.flat,
            confounded=maximum.confounded,
            noise=(errors / np.exp(centre)).T,
        )

    def growth(self, pairs: Pairs) -> pd.DataFrame:
        """Return the columns of `SUMMARY`, the one-sided ``p_value`` of a decline, ``status``."""
        change, slopes, ordinary_slopes, noise = (
            x[pairs.end] - x[pairs.start]
            for x in (self.log_size, self.slopes, self.ordinary_slopes, self.noise)
        )
        variance = (slopes @ self.covariance * slopes).sum(axis=1) + (noise**2).sum(axis=1)
        error = np.sqrt(variance.clip(0))
        is_empty = self.log_size < np.log(_NEXT_TO_NONE)
        conditions = {
            "confounded": is_confounded(ordinary_slopes, self.confounded),
            "boundary": is_empty[pairs.start] | is_empty[pairs.end],
            "weak": is_flat(slopes, self.flat) | (error > _USELESS_ERROR),
        }
        status = np.select([*conditions.values()], [*conditions], "").astype(object)
        error[status != ""] = np.nan
        change[is_empty[pairs.start]] = np.nan
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            lower, upper = np.exp((change + np.outer([-Z, Z], error)) / pairs.elapsed)
            rate = np.exp(change / pairs.elapsed)
            columns = (rate, rate * error / pairs.elapsed, lower, rate, upper)
            p_value = ndtr(change / np.where(error > 1e-8, error, np.nan))
        table = pd.DataFrame(dict(zip(SUMMARY, columns, strict=True)))
        return table.assign(p_value=p_value, status=status)


def growth_table(
    sizes: DrawnSizes | EstimatedSizes | None, catalog: Catalog, spans: Sequence[Span]
) -> pd.DataFrame:
    """Return the growth of each group and state over each span, by the labels of its occasions."""
    if sizes is None:
        return pd.DataFrame(columns=[*_LABELS, *SUMMARY])
    rows = sizes.labels.reset_index(drop=True).reindex(columns=["year", *_SERIES], fill_value=ALL)
    starts = rows.reset_index(names="start")
    ends = rows.reset_index(names="end").rename(columns={"year": "to_year"})
    wanted = pd.DataFrame([*dict.fromkeys(spans)], columns=["year", "to_year"])
    found = wanted.merge(starts, on="year").merge(ends, on=["to_year", *_SERIES])
    series = rows.groupby(_SERIES, sort=False).ngroup().to_numpy()
    found = found.iloc[np.argsort(series[found["start"]], kind="stable")].reset_index(drop=True)
    time = pd.Series(catalog.times, index=catalog.years)
    elapsed = time[found["to_year"]].to_numpy() - time[found["year"]].to_numpy()
    pairs = Pairs(found["start"].to_numpy(), found["end"].to_numpy(), elapsed)
    return found[_LABELS].join(sizes.growth(pairs))


def check_span(problem: Problem, first: int, last: int) -> None:
    """Refuse a span that does not lead from one of the catalog's occasions to a later one."""
    if problem.is_closed:
        raise InputError(
            f"{problem.model.name} is of a closed population, which has no growth rate. Use a "
            "robust design, or an open model such as popan."
        )
    catalog, years = problem.catalog, problem.catalog.years.tolist()
    if first not in years or last not in years or first >= last:
        raise InputError(
            f"Growth from {first!r} to {last!r} needs an occasion of {catalog.source} and a later "
            f"one. Choose among its {len(years)}, from {years[0]} to {years[-1]}."
        )
