"""Models whose likelihood does not sum to 1 over the catalogs that could occur.

No population follows such a model, so more data do not remove its bias. A fit warns of it, and
calibration refuses it.
"""

from collections.abc import Iterable, Iterator

from estimate.model.expressions import OF_AGE, names_in
from estimate.model.formula import parse_formula
from estimate.model.spec import Model


def incoherences(model: Model) -> Iterator[str]:
    """Yield each fault, with its effect on the estimates and what to do instead."""
    if model.unseen_enter_from is not None:
        yield (
            "unseen_enter_from drops paths without renormalising, which lowers abundance before "
            f"{model.unseen_enter_from}. Take that setting out, unless you are reproducing "
            "published tables."
        )
    if model.family == "cjs":
        return
    if variables_used(model, "detection") & set(OF_AGE):
        yield (
            "detection depends on age, but a calf that was missed has no known age and counts as "
            "an adult. The young then seem easier to see than they are, even if age makes no "
            "difference, and abundance is biased too. Take age out of detection, or use the "
            "family cjs, which starts from each animal's first capture."
        )
    has_age_rule = model.delayed_identification or model.cohorts
    if model.recovery and not has_age_rule and variables_used(model, "survival") & set(OF_AGE):
        yield (
            "survival depends on age, but nothing says which carcasses are of known age, so the "
            "survival of the young may be biased. Set delayed_identification or cohorts, or take "
            "age out of survival."
        )


def variables_used(model: Model, rate: str) -> set[str]:
    """Return the data's own variables that "survival", "detection" or "entry" depends on."""
    conditions = (names_in(rule.where) for rule in model.fixed if rule.rate == rate)
    return underlying(model, parse_formula(formula_of(model, rate)).variables.union(*conditions))


def formula_of(model: Model, rate: str) -> str:
    return model.detection if rate == "detection" else getattr(model, f"{rate}_formula")


def underlying(model: Model, names: Iterable[str]) -> set[str]:
    """Replace each of the model's own definitions by the variables that it rests on."""
    found = set(names)
    for name in reversed(model.definitions):
        if name in found:
            found = found - {name} | names_in(model.definitions[name])
    return found
