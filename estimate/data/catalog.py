"""The validated catalog: all that an estimator knows of a study."""

from dataclasses import dataclass, field, fields, replace
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from estimate.data.births import parse_births, read_births
from estimate.data.details import NOT_SURVEYED, Details
from estimate.data.formats import read_captures
from estimate.data.hints import Hints
from estimate.data.layouts import parse_captures
from estimate.data.occasion_table import read_occasions, with_occasions
from estimate.data.periods import Schedule
from estimate.data.records import Captures
from estimate.data.states import LifeYears, known_states
from estimate.data.tables.table import Table
from estimate.data.traits import KNOWN_TRAITS
from estimate.data.wording import Caution, option, some
from estimate.errors import InputError
from resight.shown import Shown

_ANIMAL_COLUMNS = ["id", "female", "birth_year", "first_calving_year", "alive_from", "removed"]
_FIRST_CALENDAR_YEAR = 1000
"""A smaller label is taken to be the number of an occasion."""


@dataclass(frozen=True, slots=True, kw_only=True, eq=False, repr=False)
class Catalog(Shown):
    """The sightings of ``n`` animals on ``T`` occasions, and what else is known of them.

    Make one with `read_catalog` or `Catalog.from_tables`. Every animal is seen at least once, and
    its known states are occasion indexes that satisfy::

        0 <= earliest_entry <= first_alive <= each sighting <= last_alive < dead_from <= T

    Attributes
    ----------
    years : (T,)
        The occasions' labels, increasing.
    times : (T,)
        When each occasion took place. Their differences are the intervals.
    seen : (n, T)
    surveyed : (n, T)
        False where the animal could not have been seen, because nobody looked.
    animals
        A row for each animal: ``id``, ``female`` (1, 0 or NaN), ``birth_year`` and
        ``first_calving_year`` (NaN if unknown), ``alive_from`` (the first year in which it is known
        to have lived, even before the study), ``removed`` (lost on capture at its last sighting),
        then any covariates.
    earliest_entry : (n,)
        The animal had not entered before this occasion: its birth, if known, and 0 if open.
    first_alive, last_alive : (n,)
        The ends of the stretch of the study in which it is known to have been alive.
    dead_from : (n,)
        The first occasion on which it is known to have been dead, or ``T``.
    found_dead : (n,)
        Whether its carcass was found by the end of the study. ``dead_from`` cannot show this for
        the last year.
    births : (T,) or None
        The calves counted in each year. The first may be NaN.
    yearly
        Covariates, with a row for each occasion.
    source
        What messages call the data.
    notes
        How the data were read, and what was set aside. The `warnings` are among them.
    details
        What only some studies have: ``events`` (state codes), ``secondary`` occasions, ``varying``
        covariates, ``encounters`` of marked and unmarked animals, the occasions' ``names``, and the
        ``time_unit``.
    """

    years: NDArray[np.int64]
    times: NDArray[np.float64]
    seen: NDArray[np.bool_]
    surveyed: NDArray[np.bool_]
    animals: pd.DataFrame
    earliest_entry: NDArray[np.int64]
    first_alive: NDArray[np.int64]
    last_alive: NDArray[np.int64]
    dead_from: NDArray[np.int64]
    found_dead: NDArray[np.bool_]
    births: NDArray[np.float64] | None
    yearly: pd.DataFrame
    source: str
    notes: tuple[str, ...] = ()
    details: Details = field(default_factory=Details)

    def __post_init__(self) -> None:
        # The readers refuse bad data in the user's terms. These checks hold the same promises for
        # a catalog built or altered by hand, since compiled code indexes arrays by them unchecked.
        self._check_shapes()
        self._check_states()

    def __repr__(self) -> str:
        span = f"{self.years[0]}-{self.years[-1]}"
        return f"<Catalog of {len(self.animals)} animals, {span}, from {self.source}>"

    @staticmethod
    def from_tables(
        histories: pd.DataFrame,
        births: pd.DataFrame | None = None,
        *,
        occasions: pd.DataFrame | None = None,
        source: str = "the histories table",
    ) -> "Catalog":
        """Return the catalog of frames like histories.csv, births.csv and occasions.csv."""
        records = parse_captures(
            read_captures(histories, Hints(), label=source), Hints(), Schedule()
        )
        if occasions is not None:
            records = with_occasions(records, read_occasions(occasions))
        return make_catalog(records, None if births is None else read_births(births))

    @property
    def warnings(self) -> tuple[str, ...]:
        """Those of the notes that could change the answer."""
        return tuple(note for note in self.notes if isinstance(note, Caution))

    @property
    def covariates(self) -> list[str]:
        """The names of the animals' covariates."""
        return self.animals.columns.tolist()[len(_ANIMAL_COLUMNS) :]

    @property
    def first_seen(self) -> NDArray[np.int64]:
        """The occasion of each animal's first sighting."""
        return self.seen.argmax(axis=1)

    @property
    def last_seen(self) -> NDArray[np.int64]:
        """The occasion of each animal's last sighting."""
        return len(self.years) - 1 - self.seen[:, ::-1].argmax(axis=1)

    def histories(self) -> list[str]:
        """Return each animal's history as MARK spells it, such as ``01.0``, or ``0AB0``.

        Codes of more than one character are all spelled 1.
        """
        events = self.details.events
        if events is None or max(map(len, self.details.codes), default=1) > 1:
            events = np.where(self.surveyed, np.where(self.seen, "1", "0"), NOT_SURVEYED)
        return ["".join(row) for row in events.tolist()]

    def sexes(self) -> NDArray[np.str_]:
        """Return ``female``, ``male`` or ``unknown`` for each animal."""
        female = self.animals["female"].to_numpy()
        return np.select([female == 1, female == 0], ["female", "male"], "unknown")

    def select(self, keep: NDArray[np.bool_] | NDArray[np.int64]) -> Self:
        """Return the catalog of the animals for which ``keep`` is true, or that it lists."""
        by_animal = ("seen", "surveyed", "earliest_entry", "first_alive", "last_alive", "dead_from")
        arrays = {name: getattr(self, name)[keep] for name in (*by_animal, "found_dead")}
        animals = self.animals.iloc[keep].reset_index(drop=True)
        return replace(self, animals=animals, details=self.details.of_animals(keep), **arrays)

    def to_table(self) -> pd.DataFrame:
        """Return a histories table that reads back to the same animals, sightings and states."""
        animals, years = self.animals, self.years
        birth_year = animals["birth_year"].to_numpy()
        death_year = np.append(years - 1, years[-1])[self.dead_from]
        entry_is_limited = (self.earliest_entry > 0) & np.isnan(birth_year)
        life = {
            "birth_year": birth_year,
            "death_year": np.where(
                self.found_dead | (self.dead_from < len(years)), death_year, np.nan
            ),
            "first_calving_year": animals["first_calving_year"].to_numpy(),
            "alive_from": animals["alive_from"].to_numpy(),
            "alive_until": years[self.last_alive],
            "absent_until": np.where(entry_is_limited, years[self.earliest_entry - 1], np.nan),
        }
        sightings = {
            str(year): seen
            if surveyed.all()
            else np.where(surveyed, seen.astype(str), NOT_SURVEYED)
            for year, seen, surveyed in zip(
                years, self.seen.T.astype(np.int64), self.surveyed.T, strict=True
            )
        }
        if self.details.events is not None:
            sightings = dict(zip(sightings, self.details.events.T, strict=True))
        return pd.DataFrame(
            {
                "id": animals["id"],
                "sex": self.sexes(),
                **{name: pd.array(values, dtype="Int64") for name, values in life.items()},
                "removed": animals["removed"].astype(np.int64),
                **{name: animals[name] for name in self.covariates},
                **sightings,
            }
        )

    def _check_shapes(self) -> None:
        n_animals, n_occasions = len(self.animals), len(self.years)
        shapes = {
            ("times", "births"): (n_occasions,),
            ("seen", "surveyed"): (n_animals, n_occasions),
            ("earliest_entry", "first_alive", "last_alive", "dead_from", "found_dead"): (
                n_animals,
            ),
        }
        for names, shape in shapes.items():
            for name in names:
                value = getattr(self, name)
                if value is not None and value.shape != shape:
                    raise self._error(f"{name} needs the shape {shape}, not {value.shape}.")
        if len(self.yearly) != n_occasions:
            raise self._error(f"yearly needs {n_occasions} rows, not {len(self.yearly)}.")
        if self.animals.columns.tolist()[: len(_ANIMAL_COLUMNS)] != _ANIMAL_COLUMNS:
            raise self._error(f"animals needs to begin with the columns {_ANIMAL_COLUMNS}.")
        if n_occasions < 2 or not np.all((np.diff(self.years) > 0) & (np.diff(self.times) > 0)):
            raise self._error("years and times need two or more increasing values.")
        if self.births is not None and not np.all(self.births[1:] >= 0):
            raise self._error("births needs a count of 0 or more for each year after the first.")

    def _check_states(self) -> None:
        n_occasions = len(self.years)
        in_order = (
            (self.earliest_entry >= 0)
            & (self.earliest_entry <= self.first_alive)
            & (self.first_alive <= self.first_seen)
            & (self.last_seen <= self.last_alive)
            & (self.last_alive < self.dead_from)
            & (self.dead_from <= n_occasions)
        )
        requirements = {
            "a sighting": self.seen.any(axis=1),
            "a survey on each occasion on which it was seen": (self.surveyed >= self.seen).all(1),
            "known states that are in order and cover its sightings": in_order,
        }
        for requirement, met in requirements.items():
            if not met.all():
                animal = self.animals["id"].iloc[int(met.argmin())]
                raise self._error(f"animal {animal} needs {requirement}.")

    def _error(self, problem: str) -> InputError:
        return InputError(f"{self.source}: {problem}")


def make_catalog(records: Captures, births: Table | None) -> Catalog:
    """Return the catalog of the animals that were seen: the step that all formats share."""
    records = _seen_animals(records)
    years, seen = records.years, records.sightings == 1
    female, removed = records.trait("female"), records.trait("removed") == 1
    life = LifeYears(**{field.name: records.trait(field.name) for field in fields(LifeYears)})
    states = known_states(years, seen, life, removed, error=records.error)
    if (calving_male := (female == 0) & ~np.isnan(life.first_calving_year)).any():
        problem = "is male, but has calved. Correct sex or first_calving_year."
        raise records.error(int(calving_male.argmax()), problem)
    animals = {
        "id": records.ids,
        "female": female,
        "birth_year": life.birth_year,
        "first_calving_year": life.first_calving_year,
        "alive_from": np.nanmin([years[states.first_alive], life.birth_year, life.alive_from], 0),
        "removed": removed,
        **{name: values for name, values in records.traits.items() if name not in KNOWN_TRAITS},
    }

    details = records.details
    if details.time_unit is None and records.times is None and years[0] >= _FIRST_CALENDAR_YEAR:
        details = replace(details, time_unit="year")
    calves, notes = None, records.notes
    if births is not None:
        calves, birth_notes = parse_births(births, years)
        notes += births.notes + birth_notes
    return Catalog(
        years=years,
        times=years.astype(np.float64) if records.times is None else records.times,
        seen=seen,
        surveyed=~np.isnan(records.sightings),
        animals=pd.DataFrame(animals),
        **states._asdict(),
        found_dead=life.death_year <= years[-1],
        births=calves,
        yearly=pd.DataFrame(index=pd.RangeIndex(len(years))),
        source=records.source,
        notes=notes,
        details=details,
    )


def _seen_animals(records: Captures) -> Captures:
    """Return the records of the animals that were seen, with a note of the rest."""
    years, kept = records.years, (records.sightings == 1).any(axis=1)
    if len(years) < 2:
        raise InputError(
            f"{records.source}: a study needs two or more occasions, and this has {len(years)}. "
            f"Check any choice of occasions. To divide one year's dates, give {option('period')}."
        )
    if not kept.any():
        raise InputError(f"{records.source}: no animal is ever seen. Mark each sighting with a 1.")
    names = years if records.details.names is None else records.details.names
    read = f"Read {kept.sum()} animals on {len(years)} occasions, {names[0]} to {names[-1]}."
    if kept.all():
        return records.noting(read)

    rows = np.flatnonzero(~kept).tolist()
    first, last = records.place(rows[0]), records.place(rows[-1])
    if len(rows) == 1:
        unseen = f"Set aside {first}, which is never seen in the study."
    else:
        in_a_run = rows[-1] - rows[0] < len(rows)
        places = f"{first} to {last}" if in_a_run else some(map(records.place, rows))
        unseen = f"Set aside {len(rows)} rows never seen in the study ({places})."
    return records.take(np.flatnonzero(kept)).noting(read, unseen)
