"""The names by which a study knows a model's counts and rates, in its truth and in its fits alike.

A name is that of a count or a rate, then any sex, then any state and where that leads:
``abundance``, ``females_injured``, ``survival_female``, ``transition_A_to_B``.
"""

import numpy as np
import pandas as pd

ALL = "all"
"""The group, or the state, that holds every animal."""

_OF_GROUP = {ALL: "abundance", "female": "females", "male": "males"}


def in_state(variable: str, state: str | None = None, to: str | None = None) -> str:
    """Return the name of a variable in one ``state``, or from there ``to`` another."""
    if state is None or state == ALL:
        return variable
    return f"{variable}_{state}_to_{to}" if to else f"{variable}_{state}"


def count_name(count: str, group: str, state: str) -> str:
    """Return the name of a row of a fit's counts."""
    return in_state(_OF_GROUP.get(group, group) if count == "abundance" else count, state)


def named_rates(
    rates: pd.DataFrame, traits: pd.DataFrame, adult_age: int, value: str
) -> pd.DataFrame:
    """Return the adults' rates, with a row for each ``variable`` that a rate can be asked for by.

    A name leaves out the sex, the state or its destination only where that makes no difference to
    the column ``value``. A rate that differs among adults by anything else has no name.
    """
    of_adults = {"age": adult_age, "adult": 1, "adult_previous": 1}
    is_named = np.ones(len(rates), dtype=bool)
    for trait in traits.columns.drop("sex", errors="ignore"):
        is_named &= (traits[trait].isna() | (traits[trait] == of_adults.get(trait))).to_numpy()
    sexes = traits.get("sex", pd.Series(np.nan, index=rates.index)).to_numpy()
    places = rates[["rate", "state", "to"]].to_numpy()

    rows, names = [], []
    for row in np.flatnonzero(is_named).tolist():
        rate, state, to = places[row]
        endings = ("", "_female", "_male") if pd.isna(sexes[row]) else (f"_{sexes[row]}",)
        for stem in (rate + ending for ending in endings):
            rows += [row] * 3
            names += [stem, in_state(stem, state), in_state(stem, state, to)]
    named = rates.iloc[rows].assign(variable=pd.array(names, dtype=object))
    rounded = named.assign(**{value: named[value].astype(float).round(10)})
    distinct = named[~rounded.duplicated(["variable", "year", value]).to_numpy()]
    return distinct.drop_duplicates(["variable", "year"], keep=False)
