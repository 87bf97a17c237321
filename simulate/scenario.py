"""What a simulation assumes: the tables of a scenario file, checked against each other."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
import tomli_w
from numpy.typing import NDArray
from pydantic import Field, ValidationError, model_validator

from simulate.errors import ScenarioError, explain, suggest
from simulate.growth import growth_without_recruits
from simulate.rates import AnimalProbability, YearlyRate, YearlySetting
from simulate.settings import ROUNDING, Settings, Year
from simulate.tables import (
    BirthSettings,
    DetectionSettings,
    EntanglementSettings,
    FieldworkSettings,
    MarkSettings,
    MovementSettings,
    PopulationSettings,
    States,
    TimeSettings,
)

FORMAT = 1

# The tables that a closed population may leave out.
_OF_CLOSED = {
    "survival": AnimalProbability(base=1.0),
    "births": BirthSettings(per_capita=YearlyRate(base=0.0)),
}


class Scenario(Settings):
    """A population and the fieldwork that observes it: everything but the seed."""

    format: Literal[1] = 1
    name: Annotated[str, Field(min_length=1)]
    description: str = ""
    first_year: Year
    last_year: Year
    population: PopulationSettings
    survival: AnimalProbability
    births: BirthSettings
    movement: MovementSettings = MovementSettings()
    detection: DetectionSettings
    fieldwork: FieldworkSettings = FieldworkSettings()
    entanglement: EntanglementSettings | None = None
    time: TimeSettings = TimeSettings()
    marks: MarkSettings = MarkSettings()
    states: States = Field(default_factory=dict)

    @property
    def years(self) -> NDArray[np.int64]:
        """The years of the study, the first and the last included."""
        return np.arange(self.first_year, self.last_year + 1)

    @property
    def intervals(self) -> NDArray[np.float64]:
        """The time that follows each of `years`, the last included, in the scenario's unit."""
        return np.resize(self.time.intervals, self.last_year - self.first_year + 1)

    @classmethod
    def from_mapping(cls, tables: Mapping[str, object], *, source: str = "scenario") -> Self:
        """Validate nested tables, or raise a `ScenarioError` that starts with ``source``."""
        try:
            return cls.model_validate(dict(tables))
        except ValidationError as error:
            raise ScenarioError(f"{source}: {explain(error, cls, tables)}") from None

    def with_values(self, values: Mapping[str, object]) -> Self:
        """Return a validated copy in which each dotted key has its new value.

        A key must exist, so that a misspelling cannot pass for a change. To add a year to a
        table, replace the table: ``{"survival.steps": {2010: -0.7, 2015: 0.3}}``. An earlier
        ``last_year`` stops the study then, and drops the values that it had for later years.
        """
        source = f"scenario {self.name}"
        tables = _plain(self.model_dump())
        if isinstance(last_year := _plain(values.get("last_year")), int):
            _forget_after(tables, last_year)
        for key, value in values.items():
            *parents, last = key.split(".")
            try:
                table = tables
                for parent in parents:
                    table = _look_up(table, parent)
                _look_up(table, last)
            except LookupError as fix:
                raise ScenarioError(f"{source}: {key} is not a setting; {fix}") from None
            table[last] = _plain(value)
        return self.from_mapping(tables, source=source)

    def to_toml(self, *, only_changes: bool = False) -> str:
        """Return the text of a file that loads as this scenario.

        Every default is spelt out, unless ``only_changes``: ``scenario.to_toml(only_changes=True)``
        leaves them out, and writes a rate that never changes as a plain number.
        """
        if not only_changes:
            return tomli_w.dumps(_plain(self.model_dump(exclude_none=True)))
        implied = set(_OF_CLOSED) if self.population.closed else None
        tables = _plain(self.model_dump(exclude=implied, exclude_defaults=True))
        for table in (table for table in tables.values() if isinstance(table, dict)):
            for key, value in table.items():
                if table is not tables.get("states") and _is_constant_rate(value):
                    table[key] = value["base"]
        return tomli_w.dumps({"format": self.format} | tables)

    @model_validator(mode="before")
    @classmethod
    def _format_is_known(cls, tables: object) -> object:
        # Checked first: the unknown keys of a newer file are not the user's mistake.
        stamp = tables.get("format", FORMAT) if isinstance(tables, Mapping) else FORMAT
        if type(stamp) is not int or stamp < 1:
            raise ValueError(f"format should be {FORMAT}, got {stamp!r}")
        if stamp > FORMAT:
            raise ValueError(
                f"format is {stamp}, but this version reads only format {FORMAT}; upgrade resight"
            )
        return tables

    @model_validator(mode="before")
    @classmethod
    def _closed_needs_no_rates(cls, tables: object) -> object:
        if not isinstance(tables, Mapping):
            return tables
        given = tables.get("population")
        closed = given.get("closed") if isinstance(given, Mapping) else getattr(given, "closed", 0)
        return {**_OF_CLOSED, **tables} if closed else tables

    @model_validator(mode="after")
    def _years_agree(self) -> Self:
        first, last = self.first_year, self.last_year
        if last <= first:
            raise ValueError(f"last_year should be after first_year ({first}), got {last}")
        study = set(range(first, last + 1))
        named = {f"{key}.by_year": set(rate.by_year) for key, rate in _yearly_rates(self)}
        named["fieldwork.missed_years"] = set(self.fieldwork.missed_years)
        for key, years in named.items():
            if outside := years - study:
                raise ValueError(f"{key} has {min(outside)}, outside {first}-{last}; remove it")
        if study == set(self.fieldwork.missed_years):
            raise ValueError("fieldwork.missed_years has every year; leave at least one survey")
        if self.births.series is not None and (lacking := study - set(self.births.series)):
            raise ValueError(f"births.series lacks {min(lacking)}; give every year, 0 for none")
        return self

    @model_validator(mode="after")
    def _age_classes_agree(self) -> Self:
        adult_age = self.population.adult_age
        for key, rate in (("survival", self.survival), ("detection", self.detection)):
            if rate.by_age and len(rate.by_age) != adult_age + 1:
                raise ValueError(
                    f"{key}.by_age needs {adult_age + 1} effects, for ages 0 to "
                    f"population.adult_age ({adult_age}), got {len(rate.by_age)}"
                )
        return self

    @model_validator(mode="after")
    def _closed_is_closed(self) -> Self:
        if self.population.closed:
            opens = {key: getattr(self, key) != table for key, table in _OF_CLOSED.items()}
            for key in ("immigrants", "permanent_emigration"):
                opens[f"movement.{key}"] = not getattr(self.movement, key).is_zero
            for key in (key for key, is_open in opens.items() if is_open):
                raise ValueError(f"population.closed lets no animal enter or leave; remove {key}")
        return self

    @model_validator(mode="after")
    def _growth_is_within_reach(self) -> Self:
        if self.births.growth is None:
            return self
        growth, least = self.births.growth.mean(self.years), growth_without_recruits(self)
        for t in np.flatnonzero(growth < least - ROUNDING):
            if self.years[t] < self.last_year:
                raise ValueError(
                    f"births.growth is {growth[t]:.4g} in {self.years[t]}, but {least[t]:.4g} of "
                    "the adults survive and stay, so the population cannot fall so fast even "
                    "without births; raise births.growth or lower survival"
                )
        return self


def _is_constant_rate(value: object) -> bool:
    return isinstance(value, dict) and value.keys() == {"base"}


def _yearly_rates(settings: Settings, prefix: str = "") -> Iterator[tuple[str, YearlySetting]]:
    """Yield every yearly rate under ``settings``, with its dotted key."""
    for key, value in settings:
        if isinstance(value, YearlySetting):
            yield prefix + key, value
        elif isinstance(value, Settings):
            yield from _yearly_rates(value, f"{prefix}{key}.")


def _plain(value: object) -> Any:
    """Return a copy as TOML would hold it: text keys, lists, and Python's own numbers."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else value


def _forget_after(table: dict[str, Any], last_year: int) -> None:
    """Drop, from a table and those within it, the values that are given for later years."""
    for key, value in table.items():
        if key in ("by_year", "series") and value:
            table[key] = {year: x for year, x in value.items() if int(year) <= last_year}
        elif key == "missed_years":
            table[key] = [year for year in value if year <= last_year]
        elif isinstance(value, dict) and key != "states":
            _forget_after(value, last_year)


def _look_up(table: object, key: str) -> Any:
    """Return ``table[key]``, or raise a `LookupError` that holds the fix."""
    if not isinstance(table, dict) or not table or (key.isdecimal() and key not in table):
        raise LookupError(f"set the whole of the value that should hold {key}")
    if key not in table:
        raise LookupError(suggest(key, table))
    return table[key]
