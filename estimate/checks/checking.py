"""Checking a catalog: the m-array, the tests and the closed-form estimates, group by group."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from estimate.arrays import Bools, Ints
from estimate.checks import caveats, closed_form, goodness, multistate
from estimate.checks.groups import split
from estimate.checks.m_array import UNSEEN, m_array, multistate_m_array, releases
from estimate.data import Catalog
from estimate.files import save_tables
from resight.shown import Shown

_ALL = "all"
_TABLES = ("tests", "components", "m_array", "counts", "jolly_seber")


@dataclass(frozen=True, slots=True, kw_only=True, eq=False, repr=False)
class Check(Shown):
    """How well a catalog suits the Cormack-Jolly-Seber model, and what it shows without a fit.

    If the sightings have several codes, each is taken for a state, and the model is multistate.

    Each table begins with ``group``. The group "all" holds the sums over groups in `tests`, and
    the animals taken together in `m_array`, `counts` and `jolly_seber`.

    Attributes
    ----------
    by
        The column that made the groups, if any.
    tests
        For each ``test`` (3.SR, 3.SM, 2.CT, 2.CL and total): ``chi_square``, ``df``, ``p_value``
        and ``c_hat``. The normal deviate ``z`` is positive for transience in 3.SR, and negative
        for trap-happiness in 2.CT. With no degrees of freedom, the last three are NaN. With states,
        the tests are 3G.SR (which has a ``z``), 3G.SM, WBWA, M.ITEC and M.LTEC.
    components
        Each test in each ``year``, with the ``method`` that its table allowed. With states, the
        first three tests have a row for each ``state``.
    m_array
        The animals ``released`` in each ``year``, by the year of their next sighting or ``never``.
        With states, there is a row for each ``state``, and columns such as ``2003:A``.
    counts
        The numbers from which the closed-form estimates follow, with any states pooled.
    jolly_seber
        Those estimates, as `jolly_seber` gives them.
    notes
        What was left unused, and where the numbers are weak.
    """

    catalog: Catalog
    by: str | None
    tests: pd.DataFrame = field(repr=False)
    components: pd.DataFrame = field(repr=False)
    m_array: pd.DataFrame = field(repr=False)
    counts: pd.DataFrame = field(repr=False)
    jolly_seber: pd.DataFrame = field(repr=False)
    notes: tuple[str, ...] = field(repr=False)

    @property
    def overall(self) -> pd.DataFrame:
        """The tests summed over groups, indexed by their names."""
        return self.tests[self.tests["group"] == _ALL].drop(columns="group").set_index("test")

    @property
    def c_hat(self) -> float:
        """The total chi-square over its degrees of freedom, or NaN if nothing could be tested."""
        return float(self.overall["c_hat"][goodness.TOTAL])

    @property
    def p_value(self) -> float:
        """The P of the total chi-square, or NaN if nothing could be tested."""
        return float(self.overall["p_value"][goodness.TOTAL])

    def save(self, folder: str | Path, *, overwrite: bool = False) -> None:
        """Write each table into a folder, as a CSV file of the same name.

        A file that resight did not write, or that was changed since, is refused unless
        ``overwrite``.
        """
        save_tables(folder, {name: getattr(self, name) for name in _TABLES}, overwrite=overwrite)


def check(catalog: Catalog, *, by: str | None = None) -> Check:
    """Test a catalog against the model in which survival and detection change with time alone.

    If the sightings have several codes, each is taken for a state that is known for certain. The
    rates, and the moves between states, may then depend on the state as well.

    Parameters
    ----------
    catalog
        The capture histories, from `read_catalog`.
    by
        "sex", or a column of ``catalog.animals``. Each group may then have rates of its own.

    Returns
    -------
    Check
        The goodness-of-fit ``tests``, the overdispersion ``c_hat``, and the ``m_array``.

    Raises
    ------
    InputError
        If ``by`` names no column with values, or one with too many.

    Examples
    --------
    >>> import resight
    >>> birds = resight.read_catalog(resight.simulate("songbird", seed=1).records().histories)
    >>> list(resight.check(birds).overall.index)
    ['3.SR', '3.SM', '2.CT', '2.CL', 'total']
    """
    seen, years, codes = catalog.seen, catalog.years, catalog.details.codes
    states = _states(catalog)
    released = releases(seen, catalog.animals["removed"].to_numpy(dtype=bool))
    everyone = {_ALL: np.ones(len(seen), dtype=bool)}
    groups = everyone if by is None else split(catalog, by)

    components, n_patchy = {}, 0
    for label, members in groups.items():
        held = catalog.surveyed[members].any(axis=0)
        cells = np.ix_(members, held)
        gaps = _gaps(catalog, members)[:, held]
        n_patchy += gaps.any(axis=1).sum()
        # Futures can be compared only between animals that were looked for on the same occasions.
        no_gap_ahead = gaps.cumsum(axis=1) == gaps.sum(axis=1, keepdims=True)
        design = (released[cells], no_gap_ahead, years[held])
        if states is None:
            components[label] = goodness.components(seen[cells], *design)
        else:
            components[label] = multistate.components(states[cells], *design, codes)
    every_component = _stack(components)

    m_arrays, counts, estimates = {}, {}, {}
    for label, members in (everyone | groups).items():
        if states is None:
            m_arrays[label] = _m_array(seen[members], released[members], years)
        else:
            m_arrays[label] = _m_array_by_state(states[members], released[members], years, codes)
        counted = closed_form.Counts.of(seen[members], released[members])
        counts[label] = pd.DataFrame({"year": years, **counted._asdict()})
        estimates[label] = closed_form.tabulate(counted, years, catalog.times)

    parts = {_ALL: every_component} | components
    tests = goodness.TESTS if states is None else multistate.TESTS
    return Check(
        catalog=catalog,
        by=by,
        tests=_stack({label: goodness.add_up(part, tests) for label, part in parts.items()}),
        components=every_component,
        m_array=_stack(m_arrays),
        counts=_stack(counts),
        jolly_seber=_stack(estimates),
        notes=(
            *caveats.about_states(codes),
            *caveats.about_tests(every_component),
            *caveats.about_estimates(counts[_ALL]),
            *caveats.about_data(catalog, n_patchy),
        ),
    )


def _states(catalog: Catalog) -> Ints | None:
    """Return the place of each sighting's code among the codes, or None if there is one state."""
    events, codes = catalog.details.events, catalog.details.codes
    if events is None or len(codes) < 2:
        return None
    places = pd.Index(codes).get_indexer(pd.Index(events.ravel())).reshape(events.shape)
    return np.where(catalog.seen, places, UNSEEN)


def _m_array(seen: Bools, released: Bools, years: Ints) -> pd.DataFrame:
    fates = m_array(seen, released)[:-1, 1:]
    return pd.DataFrame(
        np.column_stack([years[:-1], fates.sum(axis=1), fates]),
        columns=["year", "released", *map(str, years[1:]), "never"],
    )


def _m_array_by_state(
    states: Ints, released: Bools, years: Ints, codes: Sequence[str]
) -> pd.DataFrame:
    n_states = len(codes)
    fates = multistate_m_array(states, released, n_states)[:-n_states, n_states:]
    return pd.DataFrame(
        np.column_stack([fates.sum(axis=1), fates]),
        index=pd.MultiIndex.from_product([years[:-1], codes], names=["year", "state"]),
        columns=["released", *(f"{year}:{code}" for year in years[1:] for code in codes), "never"],
    ).reset_index()


def _gaps(catalog: Catalog, members: Bools) -> Bools:
    """Return the occasions on which a marked animal, not known to be gone, was not looked for."""
    seen, removed = catalog.seen[members], catalog.animals["removed"].to_numpy(dtype=bool)[members]
    gone_from = np.where(removed, catalog.last_alive[members] + 1, catalog.dead_from[members])
    occasion = np.arange(len(catalog.years))
    at_large = (occasion > seen.argmax(axis=1)[:, None]) & (occasion < gone_from[:, None])
    return at_large & ~catalog.surveyed[members]


def _stack(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["group"]).reset_index("group").reset_index(drop=True)
