"""Assembling the scenario that imitates a fit, and the design that tests the fit's model in it."""

import os
import re
import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import tomli_w
from numpy.typing import NDArray

from estimate import Catalog, Fit
from estimate.files import staged
from simulate import Scenario
from studies.errors import StudyError
from studies.estimators.built_in import ModelEstimator
from studies.imitation.numbers import Numbers, carry_numbers
from studies.imitation.rates import FittedRate, carry_rates
from studies.loading.design_file import FORMAT
from studies.measures import Floats
from studies.naming import ALL

_LONGEST_GAP = 10  # Occasions further apart than this are not labelled by year.
_ALWAYS = (
    "The estimates are taken as the truth, without their uncertainty, and each year's rates are "
    "replayed. What the model leaves out, such as temporary emigration, is absent here too: add "
    "it to learn what it would cost. Permanent emigration is counted as death."
)


@dataclass(frozen=True, slots=True, kw_only=True)
class Imitation:
    """A scenario like the data, the analysis that they had, and what could not be carried over."""

    scenario: Scenario
    estimator: ModelEstimator
    notes: tuple[str, ...]
    _has_abundance: bool = True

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
            "scenario.toml": "\n".join([*comments, "", self.scenario.to_toml()]),
            "model.toml": self.estimator.model.to_toml(),
            "design.toml": tomli_w.dumps(self._design()),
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
        quantities = {  # Survival over the last interval is often confounded.
            "terminal_abundance": {"yearly": "abundance"},
            "recent_female_survival": {"yearly": "survival_female", "lag": 2},
        }
        if not self._has_abundance:
            del quantities["terminal_abundance"]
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

    Raises
    ------
    StudyError
        If the model has states, or every estimate of survival or of detection is confounded.
    """
    if (fitted.rates["state"] != ALL).any():
        raise StudyError(
            f"{fitted.model.name} has states, which a scenario cannot have; to study it at its own "
            "estimates, give the fit's folder to resight study (in Python, ModelWorld.from_fit)"
        )
    catalog, values = fitted.catalog, fitted.parameters.set_index("parameter")["median"]
    years = _years(catalog)
    female = catalog.animals["female"].dropna()
    female_share = float(values.get("female_share", female.mean() if len(female) else 0.5))
    survival, detection = carry_rates(fitted)
    intervals = np.diff(catalog.times)
    mean_survival = survival.of_adults(female_share)[:-1] ** intervals
    numbers = carry_numbers(fitted, mean_survival, detection.of_adults(female_share))
    births, first_calves = _births(fitted, years, numbers)

    tables = {
        "name": name,
        "description": f"The estimates of {fitted.model.name}, taken as the truth.",
        "first_year": years[0],
        "last_year": years[-1],
        "population": {
            "founders": max(round(numbers.alive[0] - first_calves), 1),
            "female_share": female_share,
            "adult_age": fitted.model.adult_age,
            "founder_age_ratio": min(mean_survival.mean(), 0.98),
        },
        "survival": _survival(survival, years, intervals),
        "births": births,
        "detection": _yearly(detection.usual, years, detection.by_occasion) | detection.effects,
        "fieldwork": _fieldwork(fitted, years, numbers),
    }
    notes = [_ALWAYS, *survival.notes, *detection.notes, *numbers.notes, *_left_out(fitted, years)]
    return Imitation(
        scenario=Scenario.from_mapping(_rounded(tables), source=f"scenario {name}"),
        estimator=ModelEstimator(
            fitted.model,
            method="mle" if fitted.method == "mle" else "quick",
            sightings_only=_has_only_sightings(catalog),
        ),
        notes=tuple(notes),
        _has_abundance=not fitted.abundance.empty,
    )


def _years(catalog: Catalog) -> NDArray[np.int64]:
    """Return the simulator's year for each occasion: its own label, if that can be one."""
    years = catalog.years
    fits = years[0] >= 1 and years[-1] <= 9999 and np.diff(years).max() <= _LONGEST_GAP
    return years if fits else np.arange(1, len(years) + 1)


def _yearly(base: float, years: NDArray[np.int64], values: Floats) -> dict[str, Any]:
    """Return a yearly table. ``base`` serves the years that a longer study would add."""
    by_year = dict(zip(years.tolist(), values.tolist(), strict=True))
    return {"base": base, "by_year": {y: x for y, x in by_year.items() if abs(x - base) > 1e-6}}


def _survival(rate: FittedRate, years: NDArray[np.int64], intervals: Floats) -> dict[str, Any]:
    """Spread the survival over each interval across the years that stand for it."""
    gaps = np.diff(years)
    yearly = np.repeat(rate.by_occasion[:-1] ** (intervals / gaps), gaps)
    return _yearly(yearly.mean(), np.arange(years[0], years[-1]), yearly) | rate.effects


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
    rates = pd.Series(calves / np.maximum(older, 1), years).reindex(every_year, fill_value=0.0)
    per_capita = _yearly(rates.iloc[1:].mean(), every_year, np.asarray(rates, np.float64))
    return {"per_capita": per_capita, "calf_loss": 1 - recruitment}, first_calves


def _fieldwork(fitted: Fit, years: NDArray[np.int64], numbers: Numbers) -> dict[str, Any]:
    catalog = fitted.catalog
    surveyed = years[catalog.seen.any(axis=0)]
    born = catalog.animals["birth_year"]
    deaths = numbers.alive[0] + numbers.entries.sum() - numbers.alive[-1]
    found = np.flatnonzero(catalog.found_dead & (catalog.dead_from < len(years)))
    seen_as_it_died = catalog.seen[found, catalog.dead_from[found] - 1]
    return {
        "missed_years": np.setdiff1d(np.arange(years[0], years[-1] + 1), surveyed).tolist(),
        "delayed_identification": bool(catalog.years[0] < born.max() < catalog.years[-1]),
        "sexed": catalog.animals["female"].notna().mean(),
        "carcasses_found": min(len(found) / max(deaths, 1), 1.0),
        "carcass_is_sighting": bool(seen_as_it_died.sum() > len(found) / 2),
    }


def _has_only_sightings(catalog: Catalog) -> bool:
    first_seen = catalog.first_seen
    knows_more = catalog.animals["birth_year"].notna() | catalog.found_dead
    return not (knows_more | (catalog.first_alive < first_seen)).any()


def _left_out(fitted: Fit, years: NDArray[np.int64]) -> Iterator[str]:
    catalog = fitted.catalog
    stated = fitted.model.model_dump(exclude={"name", "description", "priors"})
    words = re.findall(r"\w+", str(list(stated.values())))
    known = (*catalog.covariates, *catalog.details.varying, *catalog.yearly)
    covariates = [str(name) for name in known if name in words]
    remarks = {
        "The fit had not converged, so its estimates may be far off.": not fitted.converged,
        "The occasions are numbered from 1, so a formula that names years needs changing.": (
            years is not catalog.years
        ),
        "The intervals between occasions became whole years, and survival is per such year.": (
            not np.allclose(np.diff(catalog.times), np.diff(years))
        ),
        "Every entry is a calf, though some may have been immigrants.": not fitted.model.births,
        f"Simulated records lack {', '.join(covariates)}, which the model uses. It cannot be "
        "fitted until model.toml does without.": bool(covariates),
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
