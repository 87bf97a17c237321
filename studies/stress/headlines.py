"""The estimates that a user would quote from a fit, as quantities of a study."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from estimate import Fit
from studies.imitation import Imitation
from studies.imitation.scenario import counted_in_truth, simulated_years
from studies.quantities import Parameter, Quantity, Yearly
from studies.stress.assumptions import has_calendar

_MOST_EFFECTS = 3


class Headline(NamedTuple):
    """A quantity, and what a sentence calls it."""

    quantity: Quantity
    label: str


def headlines_of(fitted: Fit, imitation: Imitation) -> dict[str, Headline]:
    """Return the fit's abundance or growth rate, its survival and the clearest effects on that.

    The first three are the latest that the model does not confound.
    """
    headlines, last = {}, imitation.scenario.last_year
    at, over = ("in", "in") if has_calendar(imitation.scenario) else ("at occasion", "in interval")
    if (lag := _latest(fitted.abundance, fitted)) is not None:
        label = "abundance" if fitted.is_closed else f"abundance {at} {last - lag}"
        name = f"abundance_{lag}_earlier" if lag else "terminal_abundance"
        quantity = Yearly("abundance", lag=lag, against=counted_in_truth(fitted))
        headlines[name] = Headline(quantity, label)
    if (lag := _latest(fitted.rates[fitted.rates["rate"] == "growth"], fitted)) is not None:
        label = f"the growth rate {over} {last - lag}"
        headlines["recent_growth"] = Headline(Yearly("growth", lag=lag), label)
    of_survival = fitted.rates["rate"] == "survival"
    if (lag := _latest(fitted.rates[of_survival], fitted)) is not None:
        traits = fitted.rate_traits[of_survival].dropna(axis=1, how="all")
        whose = "adult " * ("age" in traits or "adult" in traits) + "female " * ("sex" in traits)
        apparent = "apparent " * ("fidelity" not in fitted.model.reported_rates)
        label = f"{whose}{apparent}survival {over} {last - lag}"
        headlines["recent_survival"] = Headline(Yearly("survival_female", lag=lag), label)
    for name in _clear_effects(fitted, imitation):
        label = f"the effect of {name.removeprefix('survival_')} on survival"
        headlines[name] = Headline(Parameter(name, truth=imitation.parameters[name]), label)
    return headlines


def _latest(table: pd.DataFrame, fitted: Fit) -> int | None:
    """Return the lag of a table's latest occasion that is not confounded, if it has one."""
    confounded = table["year"][table["status"] == "confounded"] if "status" in table else ()
    usable = np.isin(fitted.catalog.years, [*{*table["year"]} - {*confounded}])
    years = simulated_years(fitted.catalog)
    return int(years[-1] - years[usable][-1]) if usable.any() else None


def _clear_effects(fitted: Fit, imitation: Imitation) -> list[str]:
    """Return those whose interval excludes zero. The relative bias of any other means little."""
    table = fitted.parameters.set_index("parameter").loc[[*imitation.parameters]]
    effects = table.filter(regex="^survival_(?!intercept$)", axis=0)
    clear = effects[effects["lower"] * effects["upper"] > 0]
    return [*(clear["median"] / clear["sd"]).abs().nlargest(_MOST_EFFECTS).index]
