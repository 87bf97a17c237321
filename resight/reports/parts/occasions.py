"""What a report calls a study's occasions, and the unit of its survival."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from estimate import Catalog
from resight.reports.parts import drawing
from resight.reports.parts.numbers import capitalised

_EARLIEST_YEAR = 1000  # A smaller label only numbers its occasion.
_LETTERS_ON_AN_AXIS = 80


@dataclass(frozen=True, slots=True)
class Occasions:
    """The words for one catalog's occasions, which tables hold by the label in ``year``."""

    catalog: Catalog

    @property
    def are_years(self) -> bool:
        details = self.catalog.details
        is_yearly = details.names is None and details.time_unit in (None, "year")
        return is_yearly and bool(self.catalog.years[0] >= _EARLIEST_YEAR)

    @property
    def noun(self) -> str:
        return "year" if self.are_years else "occasion"

    @property
    def heading(self) -> str:
        return self.noun.capitalize()

    @property
    def survival_unit(self) -> str:
        """The words that follow "survival", such as "per month"."""
        catalog, intervals = self.catalog, np.diff(self.catalog.times)
        if catalog.details.time_unit is not None:
            return f"per {catalog.details.time_unit}"
        if self.are_years and np.allclose(intervals, np.diff(catalog.years)):
            return "per year"
        if np.allclose(intervals, 1):
            return "from one occasion to the next"
        return "per unit of the intervals"

    @property
    def survival_sentence(self) -> str:
        return f"Apparent survival is given {self.survival_unit}."

    def rate_label(self, name: str) -> str:
        """Return the label of an axis of survival, or of a rate that is scaled as it is."""
        unit = self.survival_unit
        return capitalised(name) + ("\n" if len(unit) > len("per month") else " ") + unit

    def name(self, label: int | str) -> str:
        """Return an occasion's name if it has one, and otherwise its label."""
        if (names := self.catalog.details.names) is None:
            return str(label)
        return str(names[np.searchsorted(self.catalog.years, int(label))] or label)

    def phrase(self, label: int) -> str:
        """Return an occasion as a sentence has it: ``2019``, or ``occasion 2024-05``."""
        return self.name(label) if self.are_years else f"occasion {self.name(label)}"

    def span(self, first: int, last: int) -> str:
        """Return a run of occasions, such as ``1990-1995``."""
        to = "-" if self.catalog.details.names is None else " to "
        return to.join(dict.fromkeys([self.name(first), self.name(last)]))

    def mark_axis(self, axes: Axes) -> None:
        """Put ticks on occasions only, under their names."""
        if (names := self.catalog.details.names) is None:
            drawing.year_axis(axes)
            return
        limits = axes.get_xlim()
        step = 1 + len(names) * (max(map(len, names)) + 2) // _LETTERS_ON_AN_AXIS
        labels = self.catalog.years[::step]
        axes.set_xticks(labels, [self.name(label) for label in labels])
        axes.set_xlim(limits)
