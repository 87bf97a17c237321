"""Assembling the scenario that imitates a fit, and the design that tests the fit's model in it."""

import os
import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import tomli_w
from numpy.typing import NDArray

from estimate import Catalog, Fit, Model
from estimate.files import staged
from resight.shown import Shown
from simulate import Scenario
from studies.errors import StudyError
from studies.estimators.built_in import ModelEstimator
from studies.imitation.covariates import lacking_covariates, with_yearly_covariates
from studies.imitation.numbers import Numbers, carry_numbers
from studies.imitation.parameters import true_parameters
from studies.imitation.rates import (
    Absence,
    carry_absence,
    carry_rates,
    has_frailty,
    is_robust,
    mean_by_occasion,
)
from studies.loading.design_file import FORMAT
from studies.measures import Floats

_LONGEST_GAP = 10  # Occasions further apart than this are not labelled by year.
_ALWAYS = (
    "The estimates are taken as the truth, without their uncertainty, and each year's rates are "
    "replayed. What the model leaves out, such as transients or lost marks, is absent here too: "
    "add it to learn what it would cost. Permanent emigration is counted as death."
)
_OF_DESIGN = (
    "# A parameter's truth is the fit's estimate. If you change a rate in scenario.toml, change\n"
    "# the truth of its parameters here.\n"
)


@dataclass(frozen=True, slots=True, kw_only=True, repr=False)
class Imitation(Shown):
    """A scenario like the data, the analysis that they had, and what could not be carried over.

    Attributes
    ----------
    parameters
        The fit's estimate of each parameter that is true of the scenario too, by name.
    """

    scenario: Scenario
    estimator: ModelEstimator
    notes: tuple[str, ...]
    parameters: Mapping[str, float] = field(default_factory=dict)
    _abundance: str | None = "abundance"  # the column of the truth that the model counts

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write scenario.toml, model.toml, and design.toml, a study of the one in the other.

        A file that resight did not write, or that was changed since, is refused unless
        ``overwrite``.
        """
        comments = [
            textwrap.fill(note, 100, initial_indent="# - ", subsequent_indent="#   ")
            for note in self.notes
        ]
        texts = {
            "scenario.toml": "\n".join([*comments, "", self.scenario.to_toml(only_changes=True)]),
            "model.toml": self.estimator.model.to_toml(),
            "design.toml": _OF_DESIGN + tomli_w.dumps(self._design()),
        }
        with staged(folder, overwrite=overwrite) as scratch:
            for name, text in texts.items():
                (scratch / name).write_text(text, encoding="utf-8")

    def _design(self) -> dict[str, object]:
        model = self.estimator.model
        analysis = {
            "model": "model.toml",
            "method": self.estimator.method,
            "sightings_only": self.estimator.sightings_only,
        }
        quantities: dict[str, object] = {}
        if self._abundance:
            against = {} if self._abundance == "abundance" else {"against": self._abundance}
            quantities["terminal_abundance"] = {"yearly": "abundance", **against}
        if "survival" in model.reported_rates:  # That over the last interval is often confounded.
            quantities["recent_female_survival"] = {"yearly": "survival_female", "lag": 2}
        for name, truth in self.parameters.items():
            quantities[name] = {"parameter": name, "truth": truth}
        return {
            "format": FORMAT,
            "name": f"{self.scenario.name}-study",
            "description": f"How wrong is {model.name}, if its own estimates are the truth?",
            "replicates": 200,
            "base": "scenario.toml",
            "estimators": {model.name: analysis},
            "quantities": quantities,
        }


def imitate(fitted: Fit, *, name: str = "my-data") -> Imitation:
    """Return the scenario whose truth is what ``fitted`` estimates.

    Parameters
    ----------
    fitted
        A fit to your data.
    name
        The scenario's name.

    Returns
    -------
    Imitation
        The ``scenario``, the ``estimator`` that repeats the fit, and ``notes`` on what was lost.

    Raises
    ------
    StudyError
        If the model has states or no live sightings, or every estimate of a rate is confounded.

    Examples
    --------
    >>> import resight
    >>> birds = resight.read_catalog(resight.simulate("songbird", seed=1).records().histories)
    >>> like_mine = resight.imitate(resight.fit(birds, "cjs", method="mle"))
    >>> like_mine.scenario.last_year
    2024
    """
    _refuse_other_families(fitted)
    catalog, values = fitted.catalog, fitted.parameters.set_index("parameter")["median"]
    years = simulated_years(catalog)
    female = catalog.animals["female"].dropna()
    female_share = float(values.get("female_share", female.mean() if len(female) else 0.5))
    survival, detection = carry_rates(fitted)
    intervals = np.diff(catalog.times)
    absence, fidelity = carry_absence(fitted), mean_by_occasion(fitted, "fidelity", 1.0)
    staying = (survival.of_adults(female_share) * fidelity)[:-1] ** intervals
    ever_seen = 1 - (1 - detection.of_adults(female_share)) ** _surveys(fitted)
    numbers = carry_numbers(fitted, staying, ever_seen, absence)
    births, first_calves = _births(fitted, years, numbers)

    tables: dict[str, object] = {
        "name": name,
        "description": f"The estimates of {fitted.model.name}, taken as the truth.",
        "first_year": years[0],
        "last_year": years[-1],
        "time": _time(catalog, years),
        "population": {
            "founders": max(round(numbers.alive[0] - first_calves), 1),
            "closed": fitted.is_closed,
            "female_share": female_share,
            "adult_age": fitted.model.adult_age,
            "founder_age_ratio": min(staying.mean(), 0.98),
        },
        "survival": _between(survival.by_occasion, years) | survival.effects,
        "births": births,
        "movement": _movement(absence, fidelity, years),
        "detection": _yearly(detection.usual, years, detection.by_occasion) | detection.effects,
        "fieldwork": _fieldwork(fitted, years, numbers),
    }
    if fitted.is_closed:
        del tables["survival"], tables["births"]
    model = with_yearly_covariates(fitted.model, catalog, years)
    left_out = _left_out(fitted, model, years)
    notes = [_ALWAYS, *survival.notes, *detection.notes, *numbers.notes, *left_out]
    return Imitation(
        scenario=Scenario.from_mapping(_rounded(tables), source=f"scenario {name}"),
        estimator=ModelEstimator(
            model,
            method="mle" if fitted.method == "mle" else "quick",
            sightings_only=_has_only_sightings(catalog),
        ),
        notes=tuple(notes),
        parameters=_rounded(true_parameters(fitted, years, survival, detection)),
        _abundance=None if fitted.abundance.empty else counted_in_truth(fitted),
    )


def counted_in_truth(fitted: Fit) -> str:
    """Return the column of the simulator's truth that holds the animals which the model counts."""
    return "abundance_present" if is_robust(fitted) else "abundance"


def _refuse_other_families(fitted: Fit) -> None:
    model, rates = fitted.model, fitted.model.reported_rates
    obstacles = {
        "has states, which a scenario cannot have from a fit": model.has_states,
        "has dead recoveries but no live sightings to imitate": "detection" not in rates,
    }
    for obstacle in (obstacle for obstacle, applies in obstacles.items() if applies):
        raise StudyError(
            f"{model.name} {obstacle}; to study it at its own estimates, "
            "give the fit's folder to resight study (in Python, ModelWorld.from_fit)"
        )


def simulated_years(catalog: Catalog) -> NDArray[np.int64]:
    """Return the simulator's year for each occasion: its own label, if that can be one."""
    years = catalog.years
    fits = years[0] >= 1 and years[-1] <= 9999 and np.diff(years).max() <= _LONGEST_GAP
    return years if fits else np.arange(1, len(years) + 1)


def _yearly(base: float, years: NDArray[np.int64], values: Floats) -> dict[str, Any]:
    """Return a yearly table. ``base`` serves the years that a longer study would add."""
    by_year = dict(zip(years.tolist(), values.tolist(), strict=True))
    return {"base": base, "by_year": {y: x for y, x in by_year.items() if abs(x - base) > 1e-6}}


def _between(by_occasion: Floats, years: NDArray[np.int64]) -> dict[str, Any]:
    """Return the yearly table of a rate for each unit of time, from one occasion to the next."""
    yearly = np.repeat(by_occasion[:-1], np.diff(years))
    return _yearly(yearly.mean(), np.arange(years[0], years[-1]), yearly)


def _time(catalog: Catalog, years: NDArray[np.int64]) -> dict[str, Any]:
    """Share each interval equally among the simulator's years that stand for it."""
    gaps = np.diff(years)
    intervals = np.repeat(np.diff(catalog.times) / gaps, gaps)
    if np.allclose(intervals, intervals[0]):
        intervals = intervals[:1]
    return {"unit": catalog.details.time_unit or "year", "intervals": intervals.tolist()}


def _movement(absence: Absence, fidelity: Floats, years: NDArray[np.int64]) -> dict[str, Any]:
    rates = {
        "permanent_emigration": _between(1 - fidelity, years),
        "temporary_emigration": _yearly(absence.leaving.mean(), years, absence.leaving),
    }
    if absence.leaving.any():
        rates["returning"] = _yearly(absence.returning.mean(), years, absence.returning)
    return rates


def _births(
    fitted: Fit, years: NDArray[np.int64], numbers: Numbers
) -> tuple[dict[str, Any], float]:
    """Return the table of births, and how many of the first year's animals are its calves."""
    calves, recruitment = numbers.entries, 1.0
    if fitted.model.births and (counted := fitted.catalog.births) is not None:
        calves = np.nan_to_num(counted)
        recruitment = min(numbers.entries.sum() / max(calves[1:].sum(), 1), 1)
    first_calves = min(calves[0] * recruitment, numbers.alive[0] / 2)
    older = numbers.alive - np.append(first_calves, numbers.entries[1:])
    every_year = np.arange(years[0], years[-1] + 1)
    steps = np.diff(fitted.catalog.times) / np.diff(years)  # Births are for each unit of time.
    exposure = np.maximum(older, 1) * np.append(steps[0], steps)
    rates = pd.Series(calves / exposure, years).reindex(every_year, fill_value=0.0)
    per_capita = _yearly(rates.iloc[1:].mean(), every_year, np.asarray(rates, np.float64))
    return {"per_capita": per_capita, "calf_loss": 1 - recruitment}, first_calves


def _fieldwork(fitted: Fit, years: NDArray[np.int64], numbers: Numbers) -> dict[str, Any]:
    catalog = fitted.catalog
    surveyed = years[catalog.seen.any(axis=0)]
    born = catalog.animals["birth_year"]
    deaths = numbers.alive[0] + numbers.entries.sum() - numbers.alive[-1]
    found = np.flatnonzero(catalog.found_dead & (catalog.dead_from < len(years)))
    seen_as_it_died = catalog.seen[found, catalog.dead_from[found] - 1]
    table = {
        "missed_years": np.setdiff1d(np.arange(years[0], years[-1] + 1), surveyed).tolist(),
        "delayed_identification": bool(catalog.years[0] < born.max() < catalog.years[-1]),
        "sexed": catalog.animals["female"].notna().mean(),
        "surveys": _surveys(fitted),
    }
    if "fidelity" in fitted.model.reported_rates:  # Then a death is reported wherever it happens.
        recovery = mean_by_occasion(fitted, "recovery", 0.0)
        return table | {"recovered": _yearly(recovery.mean(), years, recovery)}
    return table | {
        "carcasses_found": min(len(found) / max(deaths, 1), 1.0),
        "carcass_is_sighting": bool(seen_as_it_died.sum() > len(found) / 2),
    }


def _surveys(fitted: Fit) -> int:
    """Return the mean number of surveys on an occasion, or 1 if the model pools them."""
    secondary = fitted.catalog.details.secondary
    if secondary is None or not is_robust(fitted):
        return 1
    return max(round(len(secondary.primary) / len(fitted.catalog.years)), 2)


def _has_only_sightings(catalog: Catalog) -> bool:
    first_seen = catalog.first_seen
    knows_more = catalog.animals["birth_year"].notna() | catalog.found_dead
    return not (knows_more | (catalog.first_alive < first_seen)).any()


def _left_out(fitted: Fit, model: Model, years: NDArray[np.int64]) -> Iterator[str]:
    catalog = fitted.catalog
    covariates, secondary = lacking_covariates(model, catalog), catalog.details.secondary
    remarks = {
        "The fit had not converged, so its estimates may be far off.": not fitted.converged,
        "The occasions are numbered from 1, so a formula that names years needs changing.": (
            years is not catalog.years
        ),
        f"Every occasion has {_surveys(fitted)} surveys, though the real ones differ.": (
            is_robust(fitted) and secondary is not None and np.ptp(np.bincount(secondary.primary))
        ),
        "Every entry is a calf, though some may have been immigrants.": not (
            model.births or fitted.is_closed
        ),
        f"Simulated records lack {', '.join(covariates)}, which the model uses. It cannot be "
        "fitted until model.toml does without.": bool(covariates),
        "Hidden differences among animals in survival are not simulated.": has_frailty(fitted),
        "Losses on capture are not simulated.": catalog.animals["removed"].any(),
        "Sightings before and after the study are not simulated, and mothers calve by the "
        "simulator's defaults: see years_before, sightings_after and calving_interval.": (
            not _has_only_sightings(catalog)
        ),
    }
    return (remark for remark, applies in remarks.items() if applies)


def _rounded(value: Any) -> Any:
    """Return Python's own numbers, to five digits: enough for a simulation, and for a reader."""
    if isinstance(value, Mapping):
        return {key: _rounded(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_rounded(item) for item in value]
    if isinstance(value, float):
        return float(f"{round(value, 9):.5g}")
    return value.item() if isinstance(value, np.generic) else value
