"""Fit a model to a catalog."""

from collections.abc import Callable
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd

from estimate.data import Catalog
from estimate.errors import InputError
from estimate.families import build, family_of
from estimate.families.protocol import Problem, Totals
from estimate.inference.density import ImpossibleError, LogDensity
from estimate.inference.sampling import MCMC_DRAWS, mcmc, quick
from estimate.model.share import share_marked
from estimate.model.spec import Model, load_model
from estimate.results.draws import sample
from estimate.results.fit import Fit
from estimate.results.growth import check_span
from estimate.results.maximum import mle
from estimate.results.tables import Fitted
from estimate.threads import single_threaded

Method = Literal["mcmc", "quick", "mle"]
_METHODS: dict[str, Callable[..., Fitted]] = {
    "mcmc": partial(sample, mcmc),
    "quick": partial(sample, quick),
    "mle": mle,
}
_FEWEST_DRAWS, _MOST_DRAWS = 100, 1_000_000
_MOST_NUMBERS = 200_000_000
"""In all the draws of one fit: about 4 GB while they are summarised."""


def fit(
    catalog: Catalog,
    model: Model | str,
    *,
    method: Method = "mcmc",
    seed: int | np.random.SeedSequence | None = None,
    draws: int | None = None,
) -> Fit:
    """Fit a capture-recapture model.

    Parameters
    ----------
    catalog
        The capture histories, from `read_catalog`.
    model
        A `Model`, a preset's name or the path of a TOML file.
    method
        "mcmc" tunes itself and runs until it has converged. "quick" corrects a Laplace
        approximation with a short run, and falls back to "mcmc" where that is not enough.
        "mle" is maximum likelihood.
    seed
        By default a fresh one, which the fit records.
    draws
        How many to keep: by default 8,000 for "mcmc" and 400 for "quick". At most 1,000,000.

    Returns
    -------
    Fit
        With the tables ``rates``, ``abundance`` and ``parameters``. Print it for the answer.

    Raises
    ------
    InputError
        If the data are impossible under the model, or lack something that it needs.

    Examples
    --------
    >>> import resight
    >>> birds = resight.read_catalog(resight.simulate("songbird", seed=1).records().histories)
    >>> fitted = resight.fit(birds, "cjs", method="mle")
    >>> fitted.rates.groupby("rate")["mean"].first().round(1).to_dict()
    {'detection': 0.4, 'survival': 0.5}
    """
    check_method(method, draws)
    seed = as_seed(seed)
    problem = build(catalog, model if isinstance(model, Model) else load_model(model))
    _check_derived(problem, method)
    if draws is not None:
        _check_room(problem, draws)
    size = () if draws is None else (draws,)
    with single_threaded():
        try:
            outcome = _METHODS[method](problem, np.random.default_rng(seed), *size)
        except ImpossibleError as advice:
            raise InputError(
                f"{catalog.source} is impossible under {problem.model.name}. {advice}"
            ) from None
    return Fit(
        catalog=catalog,
        model=problem.model,
        method=outcome.method,
        seed=seed,
        converged=outcome.converged,
        warnings=(*doubts_on_formulas(problem.model), *problem.warnings, *outcome.warnings),
        diagnostics=outcome.diagnostics,
        _tables=outcome.tables,
    )


def check_method(method: str, draws: int | None) -> None:
    """Refuse an unknown method, or a number of draws that it cannot make."""
    if method not in _METHODS:
        raise InputError(f"method must be one of {', '.join(_METHODS)}, not {method!r}.")
    if draws is not None and method == "mle":
        raise InputError("The method mle makes no draws. Leave draws out, or use mcmc.")
    if draws is not None and not _FEWEST_DRAWS <= draws <= _MOST_DRAWS:
        raise InputError(
            f"draws must be at least {_FEWEST_DRAWS} and at most {_MOST_DRAWS:,}, not {draws:,}."
        )


def doubts_on_formulas(model: Model) -> list[str]:
    """Warn of a formula 0, which is easily taken to fix a probability at 0."""
    fixed = {rule.rate for rule in model.fixed if rule.where == "TRUE"}
    return [
        f"The formula 0 puts the logit of {name} at 0, and so {name} itself at 0.5. To fix it at "
        f"0, give --fix {name}=0, or a [[fixed]] table in the model."
        for name, rate in family_of(model).rates().items()
        if rate.link == "logit" and name not in {"entry", *fixed}
        if model.formula(name).strip("~ ") == "0"
    ]


def _check_derived(problem: Problem, method: Method) -> None:
    """Refuse, before the work, to derive what the fit will not be able to give."""
    model = problem.model
    if not (model.growth_spans or model.share_marked):
        return
    lack = "" if problem.groups else "Use a model that counts animals, such as popan."
    if not lack and method == "mle":
        expected = problem.likelihood().expected("abundance")
        lack = "" if isinstance(expected, Totals) else expected
    if lack and (model.share_marked or problem.relative_abundance() is None):
        wanted = "total from the share marked" if model.share_marked else "growth rate"
        raise InputError(f"{model.name} gives no abundance, and so no {wanted}. {lack}")
    for span in model.growth_spans:
        check_span(problem, *span)
    if model.share_marked:
        share_marked(model.share_marked, problem.catalog)


def _check_room(problem: Problem, draws: int) -> None:
    """Refuse more draws than memory would hold."""
    counts = 3 * len(problem.groups) * (1 + len(problem.states)) * len(problem.catalog.years)
    each = len(problem.parameters) + counts + len(problem.predictors.offset)
    if draws > (most := max(_MOST_NUMBERS // each, MCMC_DRAWS)):
        raise InputError(
            f"Each draw of {problem.model.name} holds {each:,} numbers, so draws must be at most "
            f"{most:,}, not {draws:,}."
        )


def compile_kernel() -> None:
    """Compile the likelihood, or load it from disk.

    Call it before you start worker processes of your own, so that each need not compile it.

    Examples
    --------
    >>> from estimate import compile_kernel
    >>> compile_kernel()
    """
    catalog = Catalog.from_tables(pd.DataFrame({"2001": [1, 1], "2002": [0, 1]}))
    problem = build(catalog, Model())
    likelihood = problem.likelihood(by_record=False)
    density = LogDensity(problem.predictors, likelihood)
    likelihood.realise(density.predictors_at(density.start()[None]), np.random.default_rng(0))


def as_seed(seed: int | np.random.SeedSequence | None) -> int:
    """Return the number that a fit records, and that gives it again."""
    if isinstance(seed, np.random.SeedSequence):
        return int(seed.generate_state(1, np.uint64)[0] >> np.uint64(11))  # exact in JSON
    if seed is None:
        return int(np.random.SeedSequence().generate_state(1)[0])
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"seed must be a whole number, 0 or more, not {seed!r}.")
    return int(seed)
