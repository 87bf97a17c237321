"""What a fit says of its model's rules: each one's effect, and survival between their dates."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from estimate.arrays import Floats
from estimate.assess.replay import parameter_draws
from estimate.errors import InputError
from estimate.families import build
from estimate.families.protocol import Problem
from estimate.files import FilePath, save_tables
from estimate.model.reported import group_names
from estimate.results.draws import rate_draws, summarise
from estimate.results.fit import Fit
from resight.shown import Shown


@dataclass(frozen=True, eq=False, repr=False)
class RuleEffects(Shown):
    """The posterior of each rule's effect, and of survival in each period.

    Both tables have ``mean``, ``sd``, ``lower``, ``median`` and ``upper``.

    Attributes
    ----------
    effects
        A row for each ``rule``, with its first ``year``: the change in the log odds of survival,
        on top of the earlier rules. ``probability_rose`` is the share of it above zero, and means
        nothing unless it is ``identifiable``.
    survival
        The mean yearly survival of each ``group``, over the intervals that start from
        ``first_year`` to ``last_year``. It is ``identifiable`` if the rules that begin then are.
    classes
        A name to show for each ``group``, with "adult" for the age that includes all older ones.
    """

    effects: pd.DataFrame
    survival: pd.DataFrame
    classes: Mapping[str, str] = field(default_factory=dict)

    def save(self, folder: FilePath, *, overwrite: bool = False) -> None:
        """Write rules.csv and survival_by_period.csv.

        A file that resight did not write, or that was changed since, is refused unless
        ``overwrite``.
        """
        tables = {"rules": self.effects, "survival_by_period": self.survival}
        save_tables(folder, tables, overwrite=overwrite)


def rule_effects(fit: Fit) -> RuleEffects:
    """Ask whether survival changed after each intervention, or *rule*, that a model names.

    Parameters
    ----------
    fit
        A posterior of a model with ``rules``.

    Returns
    -------
    RuleEffects
        Each rule's ``effects`` on the log odds, and the ``survival`` in each period.

    Examples
    --------
    >>> import resight
    >>> birds = resight.read_catalog(resight.simulate("songbird", seed=1).records().histories)
    >>> from estimate import rule_effects
    >>> model = resight.load_model("cjs").with_values(rules={"reserve": 2017})
    >>> rule_effects(resight.fit(birds, model, method="quick", seed=1)).effects["rule"].tolist()
    ['reserve']
    """
    if not fit.model.rules:
        raise InputError(f"{fit.model.name} has no rules. Give each one's first year in [rules].")
    problem = build(fit.catalog, fit.model)
    draws = parameter_draws(fit, problem)
    by_name = {p.name: column for p, column in zip(problem.parameters, draws.T, strict=True)}
    rules = pd.DataFrame(fit.model.rules.items(), columns=["rule", "year"])
    rules = rules.sort_values("year", kind="stable", ignore_index=True)
    # A rule has no coefficient of its own if that is fixed, or if it acts only in an interaction.
    effects = rules[("survival_" + rules["rule"]).isin(by_name)].reset_index(drop=True)
    steps = np.reshape([by_name[f"survival_{rule}"] for rule in effects["rule"]], (-1, len(draws)))
    effects = effects.assign(
        **summarise(steps),
        probability_rose=(steps > 0).mean(axis=1),
        identifiable=~effects["rule"].isin(problem.unidentified_rules),
    )
    survival, classes = _by_period(problem, draws)
    in_doubt = np.searchsorted(problem.catalog.years, effects["year"][~effects["identifiable"]])
    first = np.searchsorted(problem.catalog.years, survival["first_year"])
    survival = survival.assign(identifiable=~np.isin(first, in_doubt[in_doubt > 0]))
    return RuleEffects(effects, survival, classes)


def _by_period(problem: Problem, draws: Floats) -> tuple[pd.DataFrame, dict[str, str]]:
    """Return the ``survival`` and the ``classes`` of `RuleEffects`."""
    reported, rates = problem.rates, rate_draws(problem, draws)
    is_survival = reported.labels["rate"] == "survival"
    labels = reported.labels.assign(mean=rates.mean(axis=1))[is_survival]
    traits = reported.traits[is_survival].dropna(axis=1, how="all")
    if problem.states:
        traits = traits.assign(state=labels["state"])
    traits = _without_idle_sex(traits, labels)
    labels = labels.assign(group=group_names(traits))
    shown = group_names(_with_adults(traits, problem.model.adult_age))
    is_distinct = shown.nunique() == labels["group"].nunique()
    classes = dict(zip(labels["group"], shown if is_distinct else labels["group"], strict=True))
    labels = labels.drop_duplicates(["group", "year"])
    period = np.searchsorted(sorted(problem.model.rules.values()), labels["year"], side="right")
    years = labels["year"].groupby(period)
    labels = labels.assign(first_year=years.transform("min"), last_year=years.transform("max"))
    members = labels.groupby(["group", "first_year", "last_year"])
    means = np.array([rates[rows.index].mean(axis=0) for _, rows in members])
    return members.size().index.to_frame(index=False).assign(**summarise(means)), classes


def _without_idle_sex(traits: pd.DataFrame, labels: pd.DataFrame) -> pd.DataFrame:
    """Return the traits, with no sex where it makes no difference."""
    if "sex" not in traits:
        return traits
    sexless = group_names(traits, without=["sex"])
    differs = labels["mean"].round(12).groupby([sexless, labels["year"]]).transform("nunique") > 1
    return traits.assign(sex=traits["sex"].where(differs.groupby(sexless).transform("any")))


def _with_adults(traits: pd.DataFrame, adult_age: int) -> pd.DataFrame:
    if "age" not in traits:
        return traits
    return traits.assign(age=traits["age"].astype(object).mask(traits["age"] == adult_age, "adult"))
