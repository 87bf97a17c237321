"""Which models to fit, given a plan, the covariates at hand and what the user asked for."""

from collections.abc import Collection, Sequence

from estimate.data.tables.table import plain_name
from estimate.data.wording import option
from estimate.errors import InputError
from estimate.trend.plan import ProjectionPlan, TrendModel


def select_models(
    plan: ProjectionPlan, covariates: Collection[str], asked: Sequence[str] | None
) -> tuple[ProjectionPlan, dict[str, tuple[str, ...]]]:
    """Return the plan with the models to fit, and the covariates that each of the others lacks.

    Unless some are ``asked`` for, those are all that can be fitted. If none of them uses any of the
    ``covariates``, which were surely given for a purpose, each covariate gets a model of its own.
    """
    models = plan.models if asked is None else dict(_find(name, plan, covariates) for name in asked)
    skipped = {
        name: lacking
        for name, model in models.items()
        if (lacking := tuple(each for each in model.covariates if each not in covariates))
    }
    chosen = {name: model for name, model in models.items() if name not in skipped}
    if skipped and (asked or not chosen):
        name, (first, *_) = next(iter(skipped.items()))
        raise InputError(
            f"The model {name} needs the covariate {first}. With {option('covariates')}, give a "
            f"table that has the columns 'year' and '{first}', or a file {first}.csv of "
            "'year,estimate,se'."
        )
    if not chosen:
        raise InputError(f"Name at least one model, from {', '.join(plan.models)}.")
    if asked is None and not any(model.covariates for model in chosen.values()):
        chosen = chosen | {
            name: TrendModel(covariates=(name,)) for name in covariates if name not in chosen
        }
    return plan.with_values(models=chosen), skipped


def _find(name: str, plan: ProjectionPlan, covariates: Collection[str]) -> tuple[str, TrendModel]:
    """Return a model of the plan, or that of some covariates joined by ``+``, with its name."""
    for spelling in (name, plain_name(name)):
        if spelling in plan.models:
            return spelling, plan.models[spelling]
    terms = tuple(dict.fromkeys(map(plain_name, name.split("+"))))
    if not set(terms) <= set(covariates):
        given = f"the covariates {', '.join(covariates)}" if covariates else "your covariates"
        raise InputError(
            f"There is no trend model {name!r}. Choose from {', '.join(plan.models)}, or name one "
            f"or more of {given}, joined by +. A TOML file goes with {option('plan')}."
        )
    return "+".join(terms), TrendModel(covariates=terms)
