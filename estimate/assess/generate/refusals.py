"""Models from which no catalog can be drawn, or none of a size that could be fitted."""

from collections.abc import Iterable

from estimate.assess.generate.entry import potential_animals
from estimate.assess.generate.parameters import quantile
from estimate.assess.generate.survey import Survey
from estimate.errors import InputError
from estimate.model.blocks import Parameter
from estimate.model.coherence import incoherences
from estimate.model.spec import Model
from estimate.posterior.parts import Density

MOST_ANIMALS = 20_000


def refuse_incoherent(model: Model) -> None:
    """Refuse a model whose likelihood does not sum to 1 over the catalogs."""
    for fault in incoherences(model):
        raise InputError(f"{model.name} cannot be calibrated: {fault}")


def refuse_absurd_sizes(model: Model, survey: Survey, parameters: Iterable[Parameter]) -> None:
    """Refuse a prior under which one population in 1,000 has more than `MOST_ANIMALS`."""
    if potential_animals(model) > MOST_ANIMALS:
        raise InputError(
            f"{model.name} has augmentation = {model.augmentation}, which would be the size of the "
            f"populations drawn. Calibrate it with a few hundred, and at most {MOST_ANIMALS:,}."
        )
    sources = {  # the animals that a unit of each adds, and a plausible prior
        "founders": (1, "uniform(50, 200)"),
        "never_seen": (1, "uniform(50, 200)"),
        "immigrants": (len(survey.births), "normal(0, 2)"),
        "uncounted_calves": (int((survey.births + 1).sum()), "normal(0, 0.2)"),
    }
    for p in parameters:
        source = "never_seen" if p.name.startswith("never_seen") else p.name
        if source not in sources:
            continue
        weight, plausible = sources[source]
        if (size := weight * quantile(p.prior, 0.999)) > MOST_ANIMALS:
            raise InputError(
                f"The prior of {p.name} in {model.name} would draw populations of {size:,.0f} "
                f"animals. Narrow it to plausible ones, as with {p.name} = {plausible!r}."
            )
        if source == "never_seen" and p.prior.density in (Density.LOGISTIC, Density.BETA):
            raise InputError(
                f"To calibrate {model.name}, give {p.name} a uniform, log_uniform or normal prior."
            )
