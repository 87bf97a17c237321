"""The variables that formulas can use, and the cells: their distinct combinations."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from estimate.arrays import Bools, Floats, Ints
from estimate.data import Catalog
from estimate.data.naming import occasion_name
from estimate.errors import InputError
from estimate.model.expressions import (
    COHORT,
    OF_AGE,
    OF_HISTORY,
    OF_OCCASION,
    OF_SEX,
    evaluate,
    names_in,
)
from estimate.model.formula import parse_formula
from estimate.model.spec import Model
from estimate.solvers import NO_CELL

MOST_DEFINITIONS = 500


class Subjects(Protocol):
    """The rows that rates are worked out for: animals, or things that an animal may be."""

    @property
    def animal(self) -> Ints:
        """An animal of the catalog whose covariates each row has."""

    @property
    def female(self) -> Floats: ...

    @property
    def birth_year(self) -> Floats: ...

    @property
    def seen(self) -> Bools: ...


def with_definitions(cells: pd.DataFrame, model: Model) -> pd.DataFrame:
    """Return the cells as formulas see them, with each named variable that they determine.

    ``time`` becomes a factor. A rule is a number, 0 or 1, where any other comparison is a logical.
    """
    if "time" in cells:
        cells = cells.astype({"time": "category"})
    columns = dict(cells.items())
    for name, expression in _definitions(model).items():
        used = names_in(expression)
        if used <= columns.keys():
            inputs = pd.DataFrame({source: columns[source] for source in used}, index=cells.index)
            values = evaluate(expression, inputs)
            columns[name] = values.astype(float) if name in model.rules else values
    return pd.DataFrame(columns, index=cells.index)


def underlying(model: Model, names: Iterable[str]) -> set[str]:
    """Replace each of the model's own definitions by the variables that it rests on."""
    definitions, found = _definitions(model), set(names)
    for name in reversed(definitions):
        if name in found:
            found = found - {name} | names_in(definitions[name])
    return found


def variables_used(model: Model, *rates: str) -> set[str]:
    """Return the data's own variables that any of some rates depends on."""
    formulas = (parse_formula(model.formula(rate)).variables for rate in rates)
    conditions = (names_in(rule.where) for rule in model.fixed if rule.rate in rates)
    return underlying(model, set[str]().union(*formulas, *conditions))


def _definitions(model: Model) -> dict[str, str]:
    definitions = model.definitions
    if len(definitions) > MOST_DEFINITIONS:
        raise InputError(
            f"{model.name} has {len(definitions):,} named variables and rules, and the limit is "
            f"{MOST_DEFINITIONS}. Give some as columns of the data."
        )
    return definitions


def with_gaps_filled(catalog: Catalog) -> Catalog:
    """Return the catalog with a value on every occasion for each covariate that changes with time.

    A fit needs none after an animal's death or removal, but the lives that it might have had do.
    An animal keeps its last value, and one without any takes the commonest.
    """
    filled = {}
    for name, values in catalog.details.varying.items():
        known, filled[name] = ~pd.isna(values), _latest_known(values)
        if known.any():
            filled[name][pd.isna(filled[name])] = pd.Series(values[known]).mode().iloc[0]
    return replace(catalog, details=replace(catalog.details, varying=filled))


def carried_forward(catalog: Catalog, model: Model) -> Catalog:
    """Return the catalog with the last value in each gap of the model's ``carry_forward``."""
    if not model.carry_forward:
        return catalog
    varying = dict(catalog.details.varying)
    for name in model.carry_forward:
        if name not in varying:
            raise InputError(
                f"{model.name} carries {name!r} forward, which is not a covariate that changes "
                f"with time in {catalog.source}. Those are: {', '.join(varying) or 'none'}."
            )
        varying[name] = _latest_known(varying[name])
    return replace(catalog, details=replace(catalog.details, varying=varying))


def _latest_known(values: NDArray[Any]) -> NDArray[Any]:
    latest = np.maximum.accumulate(~pd.isna(values) * np.arange(values.shape[1]), axis=1)
    return np.take_along_axis(values, latest, axis=1)


@dataclass(frozen=True, eq=False)
class Variables:
    """The variables of one model and one catalog, and ``of_places`` in its tables.

    A family may add its own, which are ``given`` for each of the rows and occasions in hand.
    """

    catalog: Catalog
    model: Model
    of_places: tuple[str, ...] = ()
    given: Mapping[str, NDArray[Any]] = field(default_factory=dict)

    @property
    def of_occasion(self) -> list[str]:
        return [*OF_OCCASION, *self.catalog.yearly.columns]

    @property
    def varying(self) -> list[str]:
        """The animals' covariates that change with time, less any whose name means another."""
        return [name for name in self.catalog.details.varying if name not in self._others]

    @property
    def _others(self) -> list[str]:
        return [*self.of_occasion, *OF_SEX, *OF_AGE, *OF_HISTORY, *self.catalog.covariates]

    @property
    def has_own_cohort(self) -> bool:
        """Whether the data have a column ``cohort``, even one that was set aside."""
        catalog = self.catalog
        is_aside = any(f"aside column '{COHORT}'" in warning for warning in catalog.warnings)
        return is_aside or COHORT in (*self._others, *catalog.details.varying)

    def range_of(self, names: Iterable[str], *, without_last: bool = False) -> pd.DataFrame:
        """Return the values that some variables take in this study, whichever animals are seen.

        They must be all of the occasion, all the animals' own columns, or a single other. A rate
        that ends before the last occasion takes them ``without_last``.
        """
        catalog, sources = self.catalog, self.sources(names)
        if set(sources) <= set(self.of_occasion):
            occasions = {"time": catalog.years, "year": catalog.years}
            table = catalog.yearly.assign(**occasions, trend=catalog.times - catalog.times[0])
            table = table.iloc[: -1 if without_last else None]
        elif set(sources) <= set(catalog.covariates):
            table = catalog.animals
        elif sources == ["age"]:
            table = pd.DataFrame({"age": np.arange(self.model.adult_age + 1.0)})
        elif sources == ["since_marking"]:
            times = catalog.times[: -1 if without_last else None]
            table = pd.DataFrame({"since_marking": abs(times - times[:, None]).round(9).ravel()})
        elif len(sources) == 1 and sources[0] in self.varying:
            table = pd.DataFrame({sources[0]: catalog.details.varying[sources[0]].ravel()})
        else:
            raise InputError(
                f"{self.model.name} has a spline of {' and '.join(sources)}. A spline can be of "
                "the occasions' variables, the animals' covariates, age or since_marking, but of "
                "only one of these kinds."
            )
        return with_definitions(table[sources].dropna(), self.model)

    def sources(self, names: Iterable[str]) -> list[str]:
        """Return the data's own variables that ``names`` rest on, through the model's definitions.

        A definition may use the ones before it.
        """
        definitions, found = _definitions(self.model), underlying(self.model, names)
        known = [*self._others, *self.varying, *self.of_places, *self.given]
        known += [] if self.has_own_cohort or COHORT in definitions else [COHORT]
        for name in sorted(found - set(known)):
            if name in definitions:
                raise InputError(
                    f"{self.model.name} uses {name!r} before it is defined. A definition in "
                    "[variables] can use only those above it."
                )
            for warning in (x for x in self.catalog.warnings if f"aside column '{name}'" in x):
                raise InputError(f"{self.model.name} uses {name!r}. {warning}")
            raise InputError(
                f"{self.model.name} uses {name!r}, which is not a variable of "
                f"{self.catalog.source}. The variables are: {', '.join([*known, *definitions])}."
            )
        return sorted(found)

    def cells(self, names: Iterable[str], rows: Subjects, used: Bools) -> tuple[Ints, pd.DataFrame]:
        """Return the cell of each row and occasion, and the variables' values in each cell.

        There is a cell for each combination found where ``used`` is true. Elsewhere a row gets its
        combination's cell if there is one, which lets it share more work, and else `NO_CELL`.
        """
        sources = [name for name in self.sources(names) if name not in self.of_places]
        grids = {name: self._grid(name, rows) for name in sources}
        is_by_cohort = COHORT in sources and not self.has_own_cohort
        if is_by_cohort:
            self._refuse_unmarked(rows, used)
        key: Ints = np.zeros(used.shape, dtype=np.int64)
        for name, grid in grids.items():
            if (gaps := pd.isna(grid)).any():
                for row, occasion in np.argwhere(gaps & used)[:1]:
                    self._refuse_gap(name, rows.animal[row], occasion)
            codes, levels = pd.factorize(grid.ravel(), use_na_sentinel=False)
            key = key * len(levels) + codes.reshape(grid.shape)
            if key.max() > key.size:
                key = pd.factorize(key.ravel())[0].reshape(used.shape)
        example = np.full(key.max() + 1, -1)
        example[key[used]] = np.flatnonzero(used)
        row, t = np.unravel_index(example[example >= 0], used.shape)

        columns = {name: np.broadcast_to(grid, used.shape)[row, t] for name, grid in grids.items()}
        table = pd.DataFrame(columns, index=pd.RangeIndex(len(row)))
        table = table.astype({COHORT: "category"}) if is_by_cohort else table
        table = with_definitions(table, self.model)
        return np.where(example >= 0, np.cumsum(example >= 0) - 1, NO_CELL)[key], table

    def _grid(self, name: str, rows: Subjects) -> NDArray[Any]:
        """Return a variable's values, in a shape that broadcasts to rows x occasions."""
        catalog, adult_age = self.catalog, self.model.adult_age
        match name:
            case _ if name in self.given:
                return self.given[name]
            case "time" | "year":
                return catalog.years
            case "trend":
                return catalog.times - catalog.times[0]
            case "female":
                return rows.female[:, None]
            case "sex":
                return np.where(rows.female == 1, "female", "male").astype(object)[:, None]
            case "age":
                age = catalog.years - rows.birth_year[:, None]
                return np.where((age >= 0) & (age < adult_age), age, adult_age)
            case "adult":
                return np.asarray(self._grid("age", rows) == adult_age, dtype=float)
            case "adult_previous":
                before = np.append(catalog.years[0] - 1, catalog.years[:-1])
                return np.where(before - rows.birth_year[:, None] < adult_age, 0.0, 1.0)
            case "since_marking":
                marked = np.where(rows.seen, catalog.times, np.inf).min(axis=1)
                return np.maximum(catalog.times - marked[:, None], 0).round(9)
            case "seen_previous":
                return np.pad(rows.seen[:, :-1], ((0, 0), (1, 0))).astype(float)
            case "cohort" if not self.has_own_cohort:
                return catalog.years[rows.seen.argmax(axis=1), None]
            case _ if name in catalog.yearly:
                return catalog.yearly[name].to_numpy()
            case _ if name in self.varying:
                return catalog.details.varying[name][rows.animal]
            case _:
                return catalog.animals[name].to_numpy()[rows.animal, None]

    def refuse_unknown_values(self, covariates: list[str]) -> None:
        """Refuse an animal that lacks a value for one of these covariates."""
        for name in covariates:
            for animal in np.flatnonzero(self.catalog.animals[name].isna())[:1]:
                self._refuse_gap(name, animal, 0)

    def _refuse_unmarked(self, rows: Subjects, used: Bools) -> None:
        models_first_capture = "seen_before" in self.given
        if models_first_capture or (used & ~np.logical_or.accumulate(rows.seen, axis=1)).any():
            raise InputError(
                f"{self.model.name} cannot use cohort, the occasion of first release: it needs "
                "that rate for animals that have not been caught. Use a model that starts from "
                "first capture, such as cjs, or use since_marking."
            )

    def _refuse_gap(self, name: str, animal: int, occasion: int) -> None:
        catalog = self.catalog
        when = occasion_name(catalog, catalog.years[occasion])
        place = when if name in catalog.yearly else f"animal {catalog.animals['id'][animal]}"
        fix = "Fill it in, or take it out of the formula."
        if name in self.varying:
            place += f" on occasion {when}"
            if pd.notna(catalog.details.varying[name][animal, :occasion]).any():
                fix += (
                    f" Or use the animal's last value, at the cost of some bias: --carry-forward "
                    f"{name}, or carry_forward in the model."
                )
        raise InputError(
            f"{catalog.source}: {name} has no value for {place}, and {self.model.name} needs one. "
            + fix
        )
