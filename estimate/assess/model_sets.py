"""Fit every combination of some formulas, and compare them."""

import itertools
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from estimate.assess.comparison import (
    Comparison,
    ParameterCount,
    check_ranking,
    compare,
    refuse_unlike,
)
from estimate.assess.many import compiled_problem, run_all
from estimate.data import Catalog
from estimate.errors import InputError
from estimate.families.protocol import Problem
from estimate.fitting import Method, as_seed, check_method, compile_kernel, doubts_on_formulas, fit
from estimate.model.expressions import OF_SEX
from estimate.model.notation import formula_or_value
from estimate.model.spec import Model, load_model
from estimate.model.variables import variables_used
from estimate.results.fit import Fit
from estimate.results.storage import detached

MOST_MODELS = 256


def fit_set(
    catalog: Catalog,
    model: Model | str,
    formulas: Mapping[str, Sequence[str]],
    *,
    method: Method = "mle",
    c_hat: float | None = None,
    count: ParameterCount = "design",
    jobs: int | None = None,
    seed: int | np.random.SeedSequence | None = None,
    draws: int | None = None,
) -> Comparison:
    """Fit a model with every combination of some formulas, and rank and average the fits.

    Parameters
    ----------
    catalog
        The capture histories, from `read_catalog`.
    model
        A `Model`, a preset's name or a TOML file. It supplies all that ``formulas`` does not.
    formulas
        Those to try for each rate. They may make from 2 to 256 combinations. In place of a
        formula, "=0" fixes the rate at that value.
    method, seed, draws
        As for `fit`. Every model gets the same seed.
    c_hat, count
        As for `compare`.
    jobs
        How many processes to use: by default one for each core, once the set has run for a few
        seconds. It has no effect on the results.

    Returns
    -------
    Comparison
        Its models are named as phi(t) p(.). The table adds their formulas, ``seed`` and
        ``warnings``. One that could not be fitted comes last, with the reason under ``failure``.

    Raises
    ------
    InputError
        If fewer than two of the models can be fitted, or they cannot be compared.

    Examples
    --------
    >>> import resight
    >>> birds = resight.read_catalog(resight.simulate("songbird", seed=1).records().histories)
    >>> ranked = resight.fit_set(birds, "cjs", {"survival": ["1", "time"]}, jobs=1)
    >>> ranked.table["model"].tolist()
    ['phi(.) p(.)', 'phi(t) p(.)']
    """
    check_method(method, draws)
    check_ranking(method == "mle", c_hat, count)
    seed = as_seed(seed)
    models = _combinations(model if isinstance(model, Model) else load_model(model), formulas)
    models, notes = _on_one_footing(catalog, models, method)

    if method != "mle":
        compile_kernel()
    attempt = partial(_attempt, catalog, method=method, seed=seed, draws=draws)
    tasks = [partial(attempt, each) for each in models.values()]
    outcomes = dict(zip(models, run_all(tasks, jobs), strict=True))
    fits = {name: x for name, x in outcomes.items() if isinstance(x, Fit)}
    failures = {name: x for name, x in outcomes.items() if isinstance(x, str)}
    if len(fits) < 2:
        raise InputError(
            f"A comparison needs two fits, and the set gave {len(fits)}. "
            + " ".join(_failures_in_words(failures))
        )

    comparison = compare(fits, c_hat=c_hat, count=count)
    best = comparison.table["model"].iloc[0]
    notes += _failures_in_words(failures)
    notes += dict.fromkeys(text for x in models.values() for text in doubts_on_formulas(x))
    if fits[best].model.growth_spans or fits[best].model.share_marked:
        notes.append(
            "A set does not average growth over a span, or totals from the share marked. For "
            "those, fit a model alone."
        )
    told = {*comparison.warnings, *notes}
    notes += [f"{best}: {text}" for text in fits[best].warnings if text not in told]
    table = comparison.table if not failures else _with_rows(comparison.table, failures, models)
    names = table["model"]
    table = table.assign(
        **{
            f"{rate}_formula": [formula_or_value(models[x], rate) for x in names]
            for rate in formulas
        },
        seed=seed,
        warnings=[" ".join(fits[x].warnings) if x in fits else "" for x in names],
        failure=[failures.get(x, "") for x in names],
    )
    return replace(comparison, table=table, warnings=(*comparison.warnings, *notes))


def _combinations(model: Model, formulas: Mapping[str, Sequence[str]]) -> dict[str, Model]:
    """Return the models, each by its notation."""
    choices = {rate: [x] if isinstance(x, str) else [*x] for rate, x in formulas.items()}
    for rate, texts in choices.items():
        if not texts:
            raise InputError(f"{rate} has no formulas to try. Give it one, or leave it out.")
        for text, times in Counter("".join(str(x).split()) for x in texts).items():
            if times > 1:
                raise InputError(
                    f"{rate} has the formula {text} twice, which would double its weight. Keep one."
                )
    if not 2 <= (size := math.prod(map(len, choices.values()))) <= MOST_MODELS:
        raise InputError(
            f"A set has from 2 to {MOST_MODELS} models, and these formulas make {size:,}. "
            + ("Give a rate several formulas." if size < 2 else "Try fewer at a time.")
        )
    models: dict[str, Model] = {}
    for place, chosen in enumerate(itertools.product(*choices.values()), start=1):
        each = _with_choices(model, dict(zip(choices, chosen, strict=True)))
        name = each.notation
        models[f"{name} #{place}" if name in models else name] = each
    return models


def _with_choices(model: Model, chosen: Mapping[str, str]) -> Model:
    """Return the model with a formula for each of some rates, or a value if it begins with =."""
    values = {rate: text for rate, text in chosen.items() if str(text).lstrip().startswith("=")}
    model = model.with_formulas(**{rate: x for rate, x in chosen.items() if rate not in values})
    for rate, text in values.items():
        try:
            rule = {"rate": rate, "value": float(text.lstrip()[1:])}
        except ValueError:
            raise InputError(f"To fix {rate}, write = and a number, not {text!r}.") from None
        model = model.with_values(fixed=[*model.model_dump()["fixed"], rule])
    return model


def _on_one_footing(
    catalog: Catalog, models: dict[str, Model], method: Method
) -> tuple[dict[str, Model], list[str]]:
    """Return models whose likelihoods are of the same things, and a note of any change to them.

    A model that uses sex may have a population for each, and then the others need the same.
    """
    problems = _problems(catalog, models)
    with suppress(InputError):
        refuse_unlike(problems, dict.fromkeys(problems, method))
        return models, []
    used = {x for name in problems for x in _grouping_variables(catalog, models[name])}
    divided = {
        name: model.with_values(divide_by=sorted(used.union(model.divide_by)))
        for name, model in models.items()
    }
    refuse_unlike(problems := _problems(catalog, divided), dict.fromkeys(problems, method))
    return divided, [
        f"Every model divides the animals by {', '.join(sorted(used))}, whether or not its "
        "formulas do, so that their likelihoods can be compared."
    ]


def _grouping_variables(catalog: Catalog, model: Model) -> set[str]:
    used = variables_used(model, *model.rate_formulas)
    return used & {*catalog.covariates, *OF_SEX}


def _problems(catalog: Catalog, models: Mapping[str, Model]) -> dict[str, Problem]:
    """Return the problems that can be built."""
    problems = {}
    for name, model in models.items():
        with suppress(InputError):  # Its fit will fail in the same way, and be listed.
            problems[name] = compiled_problem(catalog, model)
    return problems


def _attempt(
    catalog: Catalog, model: Model, *, method: Method, seed: int, draws: int | None
) -> Fit | str:
    """Return a fit that can pass between processes, or the reason why there is none."""
    try:
        return detached(fit(catalog, model, method=method, seed=seed, draws=draws))
    except InputError as error:
        return str(error)
    except (ArithmeticError, ValueError, MemoryError) as error:
        return f"The computation broke down ({type(error).__name__}: {error})."


def _failures_in_words(failures: Mapping[str, str]) -> list[str]:
    """Return a sentence for each reason, with the models that failed for it."""
    return [
        f"{', '.join(name for name in failures if failures[name] == reason)} could not be fitted: "
        f"{reason}"
        for reason in dict.fromkeys(failures.values())
    ]


def _with_rows(
    table: pd.DataFrame, failures: Mapping[str, str], models: Mapping[str, Model]
) -> pd.DataFrame:
    """Return the table with a row for each failed model, blank but for its name."""
    rows = pd.DataFrame({"model": [*failures], "notation": [models[x].notation for x in failures]})
    return pd.concat([table, rows], ignore_index=True)
