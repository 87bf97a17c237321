"""The validated catalog: all that an estimator knows of a study."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from estimate.data.births import parse_births, read_births
from estimate.data.histories import NOT_SURVEYED, parse_histories, read_histories
from estimate.data.table import Table
from estimate.errors import InputError

_ANIMAL_COLUMNS = ["id", "female", "birth_year", "first_calving_year", "removed"]


@dataclass(frozen=True, slots=True, kw_only=True, eq=False, repr=False)
class Catalog:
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
        ``first_calving_year`` (NaN if unknown), ``removed`` (lost on capture at its last
        sighting), then any covariates.
    earliest_entry : (n,)
        The animal had not entered before this occasion: its birth, if known, and 0 if open.
    first_alive, last_alive : (n,)
        The ends of the stretch of the study in which it is known to have been alive.
    dead_from : (n,)
        The first occasion on which it is known to have been dead, or ``T``.
    births : (T,) or None
        The calves counted in each year. The first may be NaN.
    yearly
        Covariates, with a row for each occasion.
    source
        What messages call the data.
    notes
        How the data were read, and what was set aside.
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
    births: NDArray[np.float64] | None
    yearly: pd.DataFrame
    source: str
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        # The readers refuse bad data in the user's terms. These checks hold the same promises for
        # a catalog built or altered by hand, since compiled code indexes arrays by them unchecked.
        self._check_shapes()
        self._check_states()

    def __repr__(self) -> str:
        span = f"{self.years[0]}-{self.years[-1]}"
        return f"<Catalog of {len(self.animals)} animals, {span}, from {self.source}>"

    @classmethod
    def from_tables(
        cls,
        histories: pd.DataFrame,
        births: pd.DataFrame | None = None,
        *,
        source: str = "the histories table",
    ) -> Self:
        """Return the catalog of frames that are laid out like histories.csv and births.csv."""
        return cls.parse(
            read_histories(histories, label=source),
            None if births is None else read_births(births),
        )

    @classmethod
    def parse(cls, histories: Table, births: Table | None) -> Self:
        """Return the catalog of tables that have been read: the step that all formats share."""
        parsed = parse_histories(histories)
        calves, notes = None, histories.notes + parsed.notes
        if births is not None:
            calves, birth_notes = parse_births(births, parsed.years)
            notes += births.notes + birth_notes
        return cls(
            years=parsed.years,
            times=parsed.years.astype(np.float64),
            seen=parsed.seen,
            surveyed=parsed.surveyed,
            animals=parsed.animals,
            **parsed.states._asdict(),
            births=calves,
            yearly=pd.DataFrame(index=pd.RangeIndex(len(parsed.years))),
            source=histories.source,
            notes=notes,
        )

    def to_table(self) -> pd.DataFrame:
        """Return a histories table that reads back to the same animals, sightings and states."""
        animals, years = self.animals, self.years
        female, birth_year = animals["female"].to_numpy(), animals["birth_year"].to_numpy()
        entry_is_limited = (self.earliest_entry > 0) & np.isnan(birth_year)
        life = {
            "birth_year": birth_year,
            "death_year": np.append(years - 1, np.nan)[self.dead_from],
            "first_calving_year": animals["first_calving_year"].to_numpy(),
            "alive_from": years[self.first_alive],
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
        return pd.DataFrame(
            {
                "id": animals["id"],
                "sex": np.select([female == 1, female == 0], ["female", "male"], "unknown"),
                **{name: pd.array(values, dtype="Int64") for name, values in life.items()},
                "removed": animals["removed"].astype(np.int64),
                **{name: animals[name] for name in animals.columns[len(_ANIMAL_COLUMNS) :]},
                **sightings,
            }
        )

    def _check_shapes(self) -> None:
        n_animals, n_occasions = len(self.animals), len(self.years)
        shapes = {
            ("times", "births"): (n_occasions,),
            ("seen", "surveyed"): (n_animals, n_occasions),
            ("earliest_entry", "first_alive", "last_alive", "dead_from"): (n_animals,),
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
        first_seen = self.seen.argmax(axis=1)
        last_seen = n_occasions - 1 - self.seen[:, ::-1].argmax(axis=1)
        in_order = (
            (self.earliest_entry >= 0)
            & (self.earliest_entry <= self.first_alive)
            & (self.first_alive <= first_seen)
            & (last_seen <= self.last_alive)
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
