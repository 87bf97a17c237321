"""Give each parameter its prior: the one that the model states, or else a default."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from estimate.errors import InputError
from estimate.model.blocks import Block, Parameter
from estimate.model.pooling import PooledSeries, Pooling, pooled_series
from estimate.model.priors import prior_for, stated_prior
from estimate.model.spec import Model

_FARTHEST_CENTRE, _LEAST_SPREAD = 4.0, 0.1
"""A covariate suits the defaults if its mean is within so many SDs of 0, and its SD this large."""


def with_priors(
    parameters: Sequence[Parameter], model: Model, pooling: Sequence[Pooling]
) -> tuple[list[Parameter], list[PooledSeries]]:
    """Return the parameters with their own priors, and the priors that several of them share.

    A random effect, and a member of a pooled series, keeps a flat prior of its own.
    """
    for name in (p.name for p in parameters if p.sd and p.name in model.priors):
        raise InputError(f"{name} is a random effect: give a prior for its SD.")
    fixed_effects = [p.name for p in parameters if p.sd is None]
    stated = {name for name in fixed_effects if stated_prior(name, model.priors)}
    pooled = [x for rate in pooling for x in pooled_series(rate, fixed_effects, stated)]
    alone = set(fixed_effects).difference(*(series.names for series in pooled))

    def own_prior(p: Parameter) -> Parameter:
        prior = prior_for(p.name, model.priors, p.default_prior).less(p.already_counted)
        return replace(p, prior=prior.within(*p.support, p.name))

    return [own_prior(p) if p.name in alone else p for p in parameters], pooled


def ill_scaled_covariates(block: Block, model: Model) -> Iterator[str]:
    """Yield a warning for each covariate whose effect the default priors would shrink.

    A slope on a covariate far from 0 needs an intercept that the intercept's prior rules out, and
    one on a covariate that hardly varies needs a size that its own prior rules out.
    """
    by_default = {p.name for p in block.parameters if not stated_prior(p.name, model.priors)}
    intercept_by_default = any(name.endswith("_intercept") for name in by_default)
    for parameter, column in zip(block.parameters, block.matrix.T, strict=True):
        if parameter.sd or parameter.is_of_spline:
            continue
        values = column[column != 0]  # In an interaction, the zeros are the other groups.
        if (values == values[:1]).all():
            continue
        mean, sd, is_default = values.mean(), values.std(), parameter.name in by_default
        is_far = abs(mean) > _FARTHEST_CENTRE * sd and (is_default or intercept_by_default)
        if is_far or (is_default and sd < _LEAST_SPREAD):
            yield (
                f"The default priors pull {parameter.name} towards 0, because its covariate has a "
                f"mean of {mean:.4g} and an SD of {sd:.2g}. Standardise it, as in "
                f"I((x - {mean:.4g}) / {sd:.2g}), or give it and the intercept wider priors."
            )
