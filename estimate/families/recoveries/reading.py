"""What a model of recoveries takes from a catalog: markings, sightings, and dated deaths."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from estimate.arrays import Bools, Floats, Ints
from estimate.data import Catalog
from estimate.data.wording import option
from estimate.errors import InputError
from estimate.families.entry.first_capture import FirstCapture, saturated_by_cohort
from estimate.families.entry.process import Draw
from estimate.families.protocol import Conventions
from estimate.families.shared.lives import NEVER, Entrants
from estimate.families.shared.roster import Roster, make_roster


@dataclass(frozen=True)
class Marking(FirstCapture):
    """An animal enters when it is marked. It can be recovered even after the last occasion."""

    uses_resightings: bool
    name = "recoveries, conditional on marking"

    def as_modelled(self, catalog: Catalog) -> Catalog:
        """Keep only what the model gives a probability to. A loss on capture is no recovery."""
        seen, removed = catalog.seen, catalog.animals["removed"].to_numpy()
        if not self.uses_resightings:
            self._refuse_later_losses(catalog)
            seen = self.possible_entries(catalog)
        found_in = np.where(catalog.found_dead & ~removed, catalog.dead_from - 1, NEVER)
        if (found_in == NEVER).all():
            raise InputError(
                f"{catalog.source}: no animal is found dead, and {self.model.name} is a model of "
                f"dead recoveries. If the histories are LDLD pairs, give {option('live_dead')}. "
                "For live recaptures alone, use the model cjs."
            )
        return with_encounters(super().as_modelled(catalog), seen, found_in)

    def conventions(self, roster: Roster) -> Conventions:
        """The sample size is the number of releases, on every occasion."""
        catalog = roster.catalog
        removed = catalog.animals["removed"].to_numpy()
        is_regular = not (roster.classes.by_sex or removed.any()) and catalog.surveyed.all()
        histories = np.column_stack([catalog.seen, recovery_intervals(catalog)])
        saturated = saturated_by_cohort(roster, histories) if is_regular else np.nan
        return Conventions(int(catalog.seen.sum() - removed.sum()), 0.0, saturated)

    def draw_entrants(self, draw: Draw, rng: np.random.Generator) -> Entrants:
        """A total is spread evenly over all the occasions."""
        survey = draw.survey
        if np.ndim(survey.marked) == 0:
            n = len(survey.years)
            marked = rng.multinomial(survey.n_marked, np.full(n, 1 / n))
            survey = replace(survey, marked=marked.tolist())
        return super().draw_entrants(draw._replace(survey=survey), rng)

    def roster(self, catalog: Catalog) -> Roster:
        """Return the roster, in which a recovery after the last occasion makes a record too."""
        roster = make_roster(catalog, self)
        keys = 2 * roster.record_of_animal + roster.catalog.found_dead
        _, example, record_of_animal = np.unique(keys, return_index=True, return_inverse=True)
        record, _ = roster.classes.candidates(example)
        place_in_record = np.arange(len(record)) - np.searchsorted(record, record)
        source = roster.first_row[roster.record_of_animal[example[record]]] + place_in_record
        return replace(
            roster,
            rows=replace(roster.rows.select(source), record=record, animal=example[record]),
            record_of_animal=record_of_animal,
            census=roster.census._replace(animals=np.bincount(record_of_animal).astype(float)),
        )

    def doubts(self, given: Catalog) -> Iterator[str]:
        """Yield a warning for each thing that is set aside or assumed."""
        name, n_resightings = self.model.name, int(given.seen.sum()) - len(given.seen)
        if n_resightings and not self.uses_resightings:
            yield (
                f"{name} uses only markings and dead recoveries, and sets aside "
                f"{n_resightings:,} live recaptures. The model burnham uses them too."
            )
        if self.uses_resightings and not n_resightings:
            yield (
                f"No animal is seen alive after its marking, so {name} can say nothing of "
                "fidelity. Use the model seber."
            )
        if len(given.details.codes) > 1:
            yield f"{name} has no states, and takes every code for a sighting."
        if given.details.last_interval is None and _are_uneven(given):
            yield (
                "The intervals differ in length, and that after the last occasion is taken to be "
                f"{interval_lengths(given)[-1]:.3g}, their median. To set it, give "
                f"{option('intervals')} {len(given.years)} numbers."
            )

    def _refuse_later_losses(self, catalog: Catalog) -> None:
        is_lost_later = catalog.animals["removed"] & (catalog.last_seen > catalog.first_seen)
        for animal in catalog.animals["id"][is_lost_later]:
            raise InputError(
                f"{catalog.source}: animal {animal} is lost on a recapture, and {self.model.name} "
                "has no chance of recapture with which to allow for that. Use the model burnham."
            )


def recovery_intervals(catalog: Catalog) -> Ints:
    """Return the occasion after which each animal was found dead, or `NEVER`."""
    return np.where(catalog.found_dead, catalog.dead_from - 1, NEVER)


def with_encounters(catalog: Catalog, seen: Bools, found_in: Ints) -> Catalog:
    """Return the catalog with these sightings and recoveries, and no other sign of life."""
    n_occasions, is_found = seen.shape[1], found_in != NEVER
    last_seen = n_occasions - 1 - seen[:, ::-1].argmax(axis=1)
    return replace(
        catalog,
        seen=seen,
        last_alive=np.where(is_found, found_in, last_seen),
        dead_from=np.where(is_found, found_in + 1, n_occasions),
        found_dead=is_found,
        details=replace(catalog.details, events=None, secondary=None),
    )


def interval_lengths(catalog: Catalog) -> Floats:
    """Return the length of the interval after each occasion."""
    between = np.diff(catalog.times)
    return np.append(between, catalog.details.last_interval or np.median(between))


def _are_uneven(catalog: Catalog) -> bool:
    between = np.diff(catalog.times)
    return not np.allclose(between, between[0])
