"""A fitted model."""

from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from estimate.data import Catalog
from estimate.errors import InputError
from estimate.families import build, family_of
from estimate.families.protocol import Problem
from estimate.model.reported import LABELS, group_names
from estimate.model.spec import Model
from estimate.results.growth import DrawnSizes, EstimatedSizes, check_span, growth_table
from estimate.results.tables import TableSource, idle_states_last
from estimate.results.total import total_abundance
from resight.shown import Shown

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Fit(Shown):
    """The estimates from one model and one catalog.

    Every table has the columns ``mean``, ``sd``, ``lower``, ``median`` and ``upper``, where the
    limits bound 95%. Counts are realised numbers of animals, by ``year``, ``group`` and
    ``state``, either of which may be "all"; a Cormack-Jolly-Seber model gives none. By maximum
    likelihood, ``mean`` and ``median`` hold the estimate and ``sd`` its standard error, counts are
    expected numbers, and a column ``status`` marks what is "confounded", on a "boundary" or "weak".
    The last two have profile-likelihood intervals, which can reach infinity.

    Attributes
    ----------
    method
        The one that gave the estimates: "mcmc" for a quick fit that had to fall back.
    seed
        Gives this fit again.
    converged
        If not, `warnings` says why.
    diagnostics
        Of a posterior: ``draws``, ``divergences``, ``max_rhat``, ``min_ess``, ``min_tail_ess`` and
        others. Of maximum likelihood:
        ``neg2loglik``, ``n_parameters``, ``rank``, ``sample_size``, ``aicc`` and ``deviance``.
    """

    catalog: Catalog
    model: Model = field(repr=False)
    method: str
    seed: int
    converged: bool
    warnings: tuple[str, ...]
    diagnostics: dict[str, float]
    _tables: TableSource = field(repr=False)

    @property
    def data_warnings(self) -> tuple[str, ...]:
        """Those of the catalog's warnings that bear on this model."""
        family = family_of(self.model)
        return tuple(text for text in self.catalog.warnings if not family.answers(text))

    @cached_property
    def parameters(self) -> pd.DataFrame:
        """A row for each ``parameter``, the main ones first, with ``rhat`` and ``ess``.

        A posterior also has ``ess_tail``, the effective sample size of the interval's ends.
        """
        return self._tables.parameters()

    @cached_property
    def abundance(self) -> pd.DataFrame:
        """The animals alive at the start of each year."""
        return idle_states_last(self._tables.counts("abundance"))

    @cached_property
    def deaths(self) -> pd.DataFrame:
        """The animals that died, or left for good, between the start of a year and the next."""
        return idle_states_last(self._tables.counts("deaths"))

    @cached_property
    def entries(self) -> pd.DataFrame:
        """The animals new to their group in each year after the first."""
        return idle_states_last(self._tables.counts("entries"))

    @property
    def counted(self) -> str:
        """Which animals `abundance` is of, as a phrase such as "were alive at {when}"."""
        return family_of(self.model).counted

    @property
    def is_closed(self) -> bool:
        """Whether the population is closed, so that `abundance` is the same on every occasion."""
        return self._problem.is_closed

    @cached_property
    def growth(self) -> pd.DataFrame:
        """The growth rate (lambda) per unit of time, from each ``year`` to the next, ``to_year``.

        The model's ``growth_spans`` have rows too. A posterior gives ``prob_decline``, the
        probability that lambda is below 1. Maximum likelihood gives ``p_value``, which is
        one-sided, and small for a decline. The table is empty if the fit tells nothing of growth.
        """
        spans = [*pairwise(self.catalog.years.tolist()), *self.model.growth_spans]
        return growth_table(self._sizes, self.catalog, spans)

    def growth_over(self, first: int, last: int) -> pd.DataFrame:
        """Return the mean growth rate between two occasions, with the columns of `growth`.

        Parameters
        ----------
        first, last
            The occasions' labels, as in ``fit.growth_over(2010, 2020)``.
        """
        check_span(self._problem, first, last)
        if self._sizes is None and self.abundance.empty:
            raise InputError(f"This fit of {self.model.name} has no abundance, and so no growth.")
        if self._sizes is None:
            raise InputError("This fit was saved without the errors of abundance. Fit it again.")
        return growth_table(self._sizes, self.catalog, [(first, last)])

    def total_abundance(self, share: str | None = None) -> pd.DataFrame:
        """Return the number of all animals, where the catalog holds only the marked ones.

        Parameters
        ----------
        share
            The share marked. "overall" and "by-occasion" take it from the catalog's sightings of
            marked and unmarked animals. "120/200" gives counts, and "0.6+-0.05" a value with its
            standard error. By default it is the model's ``share_marked``, or else "overall".

        Returns
        -------
        totals
            A row for the ``quantity`` abundance in each ``year``, and for any superpopulation if
            one share serves for all years, with the ``share`` and its ``share_se``.
        """
        return total_abundance(
            self, (self.model.share_marked or "overall") if share is None else share
        )

    @cached_property
    def _sizes(self) -> DrawnSizes | EstimatedSizes | None:
        if self.posterior is None:
            return self._tables.estimated_sizes()
        return DrawnSizes.of(self.posterior, self._problem)

    @cached_property
    def rates(self) -> pd.DataFrame:
        """Each ``rate`` by ``year``, ``group``, and the ``state`` that it leads from and ``to``.

        In a model with one live state, those two are "all" and blank, and come last.
        """
        return idle_states_last(self._tables.rates())

    @cached_property
    def rate_traits(self) -> pd.DataFrame:
        """For each row of `rates`, the variables that make its group, such as ``sex`` and ``age``.

        A variable is NaN where the rate does not differ by it.
        """
        reported = self._problem.rates
        places = self.rates[LABELS].merge(reported.labels.reset_index(), how="left", on=LABELS)
        return reported.traits.reindex(places["index"]).set_axis(self.rates.index)

    @property
    def rates_at_mean_of(self) -> dict[str, list[str]]:
        """By rate, the variables with over 12 values, at whose mean `rates` gives it."""
        return {rate: [*names] for rate, names in self._problem.rates.measurements.items()}

    def rate_groups(self, without: Collection[str] = ()) -> "pd.Series[str]":
        """Return the name that each row of `rates` would have ``without`` some of its traits."""
        return group_names(self.rate_traits, without)

    @cached_property
    def _problem(self) -> Problem:
        return getattr(self._tables, "problem", None) or build(self.catalog, self.model)

    @cached_property
    def posterior(self) -> "xr.Dataset | None":
        """The draws of every parameter and count, by ``chain`` and ``draw``."""
        return self._tables.posterior()

    def save(self, folder: str | Path, *, overwrite: bool = False) -> None:
        """Write the tables, the draws, the model and the data into a folder.

        A file that resight did not write, or that was changed since, is refused unless
        ``overwrite``.
        """
        from estimate.results.storage import save_fit  # That module needs this one.

        save_fit(self, Path(folder), overwrite=overwrite)
