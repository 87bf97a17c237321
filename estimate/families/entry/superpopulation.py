"""POPAN (Schwarz and Arnason 1996): a superpopulation, all of which enters on some occasion."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import scipy.special

from estimate.arrays import Floats
from estimate.data import Catalog
from estimate.errors import InputError
from estimate.families.entry.process import Census, Draw, EntryProcess, first_known_alive
from estimate.families.protocol import Conventions
from estimate.families.shared.classes import Classes, make_classes, names_by_group
from estimate.families.shared.kinds import Kinds
from estimate.families.shared.lives import NEVER, Entrants, Lives, scatter
from estimate.model.blocks import Block, Parameter, as_they_are, positive, starting_near
from estimate.model.priors import parse_prior, stated_prior
from estimate.model.spec import Model
from estimate.model.survey import Survey
from estimate.model.transforms import Density

if TYPE_CHECKING:
    from estimate.families.shared.roster import Roster

_MOST_BATCHES = 10_000


class Superpopulation(EntryProcess):
    """Each group is a stratum, whose number never seen is a parameter, as in MARK.

    The formula gives the log of each occasion's share of the entrants, against the first's.
    """

    name = "POPAN"

    def incoherences(self) -> Iterator[str]:
        if self.model.shared_never_seen:
            yield (
                "shared_never_seen makes the groups' sizes differ by just as much as the numbers "
                "caught, which suits only groups alike in size and in detection. Leave it out "
                "unless you are matching MARK's N(.)."
            )

    def classes(self, catalog: Catalog, covariates: list[str], uses_sex: bool) -> Classes:
        female, traits = catalog.animals["female"], catalog.animals[covariates]
        is_hidden = uses_sex and bool(female.isna().any())
        if uses_sex and not is_hidden:
            traits = traits.assign(sex=np.where(female == 1, "female", "male"))
        return make_classes(
            catalog, traits, by_sex=is_hidden, stratified=True, limited=self.states_size
        )

    def census(self, catalog: Catalog, classes: Classes, seen: Floats) -> Census:
        caught = np.bincount(classes.group_of_animal).astype(float)
        animals = np.append(seen, np.zeros_like(caught))
        return Census(animals, caught, np.ones(len(catalog.years)), n_strata=len(caught))

    def blocks(self, roster: "Roster") -> tuple[Block, Block]:
        entries = first_known_alive(roster.catalog)
        start = np.tile(np.log(entries / entries[0]), len(roster.classes.group))
        entry = starting_near(self.formula_block(roster.variables, roster.unseen_classes), start)
        if self.model.shared_never_seen:
            caught = roster.census.caught
            shared = never_seen("never_seen", float(caught.mean()))
            return entry, Block([shared], np.ones((len(caught), 1)))
        names = names_by_group("never_seen", roster.classes.group_names)
        sizes = map(never_seen, names, roster.census.caught) if self.states_size else ()
        return entry, as_they_are([*sizes])

    def conventions(self, roster: "Roster") -> Conventions:
        """MARK's -2lnL has the multinomial coefficient of the first captures."""
        catalog, stratum = roster.catalog, roster.stratum_of_record[roster.record_of_animal]
        first = np.bincount(stratum * len(catalog.years) + catalog.first_seen)
        constant = 2 * scipy.special.gammaln(first + 1).sum() * self.states_size
        return super().conventions(roster)._replace(constant=constant)

    def kinds(self, survey: Survey, variables: set[str]) -> Kinds:
        return Kinds(survey, variables, stratified=True)

    def drawn_parameters(self, kinds: Kinds) -> list[Parameter]:
        """Each is drawn as its whole superpopulation, so it is not what a fit estimates."""
        sizes = [replace(never_seen(name, 0), is_nuisance=True) for name in kinds.sizes]
        return sizes if self.states_size else []

    def animals_per_unit(self, survey: Survey) -> dict[str, tuple[int, str]]:
        return {"never_seen": (1, "uniform(50, 200)")}

    def draw_entrants(self, draw: Draw, rng: np.random.Generator) -> Entrants:
        timing = scipy.special.softmax(np.pad(draw.later, ((0, 0), (1, 0))), axis=1)
        chances = draw.kinds.shares(draw.values)[:, None] * timing
        counts = np.zeros(chances.shape, dtype=np.int64)
        for stratum, name in enumerate(draw.kinds.sizes):
            size = round(draw.values.get(name, draw.survey.n_marked))
            within = draw.kinds.stratum == stratum
            counts[within] = scatter(size, chances[within], rng)
        return Entrants.born_after_first(counts)

    def adapt(self, caught: Mapping[str, int], n_caught: int) -> Model:
        priors = {name: stated_prior(name, self.model.priors) for name in caught}
        shifted = {name: _less(text, caught[name]) for name, text in priors.items() if text}
        return self.model.with_values(priors=self.model.priors | shifted)


class SeenSuperpopulation(Superpopulation):
    """The likelihood is conditional on being seen, and each animal stands for others like it."""

    name = "POPAN, conditional on being seen"
    states_size = False

    def gather(self, draw: Draw, batch: Callable[[], Lives], rng: np.random.Generator) -> Lives:
        """Go on until each stratum has its quota of animals seen, and pick that at random."""
        kinds, batches = draw.kinds, [batch()]
        n_strata = len(kinds.sizes)
        quota, seen = -(-draw.survey.n_marked // n_strata), np.zeros(n_strata)
        for _ in range(_MOST_BATCHES):
            stratum = kinds.stratum[batches[-1].kind[batches[-1].catalogued]]
            seen += np.bincount(stratum, minlength=n_strata)
            if seen.min() >= quota:
                lives = Lives(*map(np.concatenate, zip(*batches, strict=True)))
                stratum = np.where(lives.catalogued, kinds.stratum[lives.kind], NEVER)
                members = (np.flatnonzero(stratum == s) for s in range(n_strata))
                return lives.select(np.concatenate([rng.permutation(x)[:quota] for x in members]))
            batches.append(batch())
        raise InputError(
            f"The priors of {self.model.name} allow next to no animal to be seen. "
            "Give detection_intercept a firmer one."
        )

    def adapt(self, caught: Mapping[str, int], n_caught: int) -> Model:
        return self.model


def never_seen(name: str, caught: float) -> Parameter:
    return replace(positive(name, 1 + caught / 5, "log_uniform(1, 1e6)"), already_counted=caught)


def _less(total: str, caught: int) -> str:
    """Return the prior of a total, less the animals that were ``caught``."""
    prior = parse_prior(total)
    if prior.density == Density.LOG_UNIFORM:  # A fit reads it as that of the total.
        return total
    lower, upper = max(prior.lower - caught, 0), min(prior.upper - caught, 1e9)
    if upper <= lower:  # The total was fixed, or every animal that there could be was caught.
        return f"fixed({lower})"
    if prior.density == Density.NORMAL:
        return f"normal({prior.first - caught}, {prior.second}, {lower}, {upper})"
    return f"uniform({lower}, {upper})"
