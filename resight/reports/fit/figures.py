"""A fit's figures: the five of NOAA's right whale memoranda, as far as the fit has them."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from estimate import Fit
from resight.reports.parts import drawing
from resight.reports.parts.occasions import Occasions
from resight.reports.parts.page import Picture

_AGE = re.compile(r"(?:^|, )age (\d+)(?=, |$)")
_LABELS = {"all": "All alive", "female": "Females", "male": "Males", "mothers": "Known mothers"}
_HEADINGS = {*_LABELS.values(), "Year", "Occasion", "Deaths"}


def draw_fit(fit: Fit) -> list[Picture]:
    """Return the figures of the counts, if the model gives any, and then those of the rates."""
    occasions = Occasions(fit.catalog)
    with drawing.style():
        has_counts = not settled(fit.abundance).empty
        counts = (_abundance, _abundance_split, _deaths) if has_counts else ()
        pictures = [
            *(draw(fit) for draw in counts),
            _rate(fit, "survival", _interval_label(occasions), occasions.survival_label),
            _rate(
                fit, "detection", occasions.heading, "Chance of being seen,\nfor a typical animal"
            ),
        ]
    return [picture for picture in pictures if picture is not None]


def abundance_by_group(fit: Fit) -> dict[str, pd.DataFrame]:
    """Return the abundance of each group that is worth showing, by its label.

    Where no animal's sex is known, a model's "females" and "males" are arbitrary classes.
    """
    hidden = ("female", "male") if fit.catalog.animals["female"].isna().all() else ()
    groups, tables = _groups(fit.abundance), {}
    for group, table in groups.items():
        label = group
        while label in _HEADINGS or (label != group and label in groups):
            label += " (group)"
        if group not in hidden and table["mean"].any():
            tables[_LABELS.get(group, label)] = table
    return tables


def _interval_label(occasions: Occasions) -> str:
    return f"{'Year in' if occasions.are_years else 'Occasion on'} which the interval starts"


def _key(fit: Fit, shapes: str) -> str:
    if fit.method != "mle":
        return f"Points are posterior medians, and {shapes} 95% credible intervals."
    return (
        f"Points are estimates, and {shapes} 95% confidence intervals. Where the data are weak "
        "there is no point, and what is confounded, or has no upper limit, is left out."
    )


def estimable(table: pd.DataFrame) -> pd.DataFrame:
    """Return the rows whose values are not arbitrary."""
    return table[table["status"] != "confounded"] if "status" in table else table


def settled(table: pd.DataFrame) -> pd.DataFrame:
    """Return the rows whose estimates can be quoted."""
    table = estimable(table)
    return table[~_is_unsettled(table)]


def _is_unsettled(table: pd.DataFrame) -> "pd.Series[bool]":
    return (table["upper"] == np.inf) | (table.get("status", "") == "weak")


def _drawn(table: pd.DataFrame) -> pd.DataFrame:
    """Return the table with gaps in place of what should not be drawn."""
    endless = table["upper"] == np.inf
    return table.assign(
        median=table["median"].mask(_is_unsettled(table)),
        lower=table["lower"].mask(endless),
        upper=table["upper"].mask(endless),
    )


def _abundance(fit: Fit) -> Picture:
    figure, ((axes,),) = drawing.panels(1, 1, height=4.4)
    occasions = Occasions(fit.catalog)
    _draw_bands(axes, occasions, {"Estimated": _groups(fit.abundance)["all"]})
    seen = np.asarray(fit.catalog.seen).sum(axis=0)
    axes.plot(fit.catalog.years, seen, color="0.55", marker=".", linewidth=1, label="Seen")
    axes.set_ylim(bottom=0)
    figure.legend(loc="outside lower center", ncols=2)
    caption = f"Animals alive at the start of each {occasions.noun}, and the number seen then. "
    caption += _key(fit, "bands")
    return drawing.picture(figure, "abundance", "Abundance", caption)


def _abundance_split(fit: Fit) -> Picture | None:
    groups = abundance_by_group(fit)
    groups.pop(_LABELS["all"], None)
    if not groups:
        return None
    figure, ((axes,),) = drawing.panels(1, 1, height=4.4)
    _draw_bands(axes, Occasions(fit.catalog), groups)
    axes.set_ylim(bottom=0)
    drawing.legend(figure, drawing.marks([*groups]))
    mothers = "Known mothers are the living females recorded to have calved. "
    caption = (mothers if _LABELS["mothers"] in groups else "") + _key(fit, "bands")
    split = "sex" if set(groups) <= set(_LABELS.values()) else "group"
    return drawing.picture(figure, f"abundance-by-{split}", f"Abundance by {split}", caption)


def _deaths(fit: Fit) -> Picture | None:
    if settled(fit.deaths).empty:
        return None
    figure, ((axes,),) = drawing.panels(1, 1, height=4.0)
    series = {"Estimated deaths": _drawn(_groups(fit.deaths)["all"])}
    drawing.bars(axes, series, drawing.marks([*series]))
    if (limit := fit.model.removal_limit) is not None:
        label = f"Potential Biological Removal ({limit:g} a year)"
        axes.axhline(limit, label=label, color="firebrick", linestyle="--", linewidth=1.2)
        figure.legend(loc="outside lower center", ncols=2)
    occasions = Occasions(fit.catalog)
    occasions.mark_axis(axes)
    axes.set(xlabel=_interval_label(occasions), ylabel="Deaths")
    caption = (
        f"Deaths from all causes, found or not, from the start of one {occasions.noun} to the "
        f"next. An animal that leaves for good counts as dead. {_key(fit, 'bars')}"
    )
    return drawing.picture(figure, "deaths", "Deaths", caption)


def _rate(fit: Fit, rate: str, xlabel: str, ylabel: str) -> Picture | None:
    """Draw a panel for the oldest age class and one for the youngest, or one for all ages."""
    rates = fit.rates[fit.rates["rate"] == rate]
    if estimable(rates).empty:
        return None
    by_age = _by_age(fit, _groups(rates))
    oldest, youngest = max(by_age), min(by_age)
    titles = {
        age: f"Age {age}" + (" and older" if age == fit.model.adult_age else "")
        for age in (oldest, youngest)
    }
    marks = drawing.marks([*(by_age[oldest] | by_age[youngest])])

    occasions = Occasions(fit.catalog)
    figure, rows = drawing.panels(len(titles), 1, height=1.2 + 2.8 * len(titles))
    for (axes,), (age_class, title) in zip(rows, titles.items(), strict=True):
        drawing.bars(axes, by_age[age_class], marks)
        occasions.mark_axis(axes)
        axes.set(ylabel=ylabel, title=title if len(titles) > 1 else "")
    rows[-1][0].set_xlabel(xlabel)
    if rate == "detection":  # Survival, so often near 1, would show nothing on this scale.
        rows[0][0].set_ylim(0, 1.02)
    if len(marks) > 1:
        drawing.legend(figure, marks)
    ages = " An age is drawn only where there are animals of that age; rates.csv has every age."
    return drawing.picture(
        figure, rate, rate.capitalize(), _key(fit, "bars") + (ages if len(titles) > 1 else "")
    )


def _by_age(fit: Fit, groups: dict[str, pd.DataFrame]) -> dict[int, dict[str, pd.DataFrame]]:
    """Sort groups such as "female, age 3" by age, and label them with the rest of their names."""
    model = fit.model
    texts = [model.survival_formula, model.detection, *model.definitions.values()]
    texts += [rule.where for rule in model.fixed]
    has_ages = re.search(r"\bage\b", " ".join(texts)) and all(map(_AGE.search, groups))
    by_age: dict[int, dict[str, pd.DataFrame]] = {}
    for group, table in groups.items():
        age = _AGE.search(group) if has_ages else None
        rest = _AGE.sub("", group, count=1).removeprefix(", ") if age else group
        by_age.setdefault(int(age[1]) if age else 0, {})[rest] = _drawn(table)
    if all(set(series) <= {"female", "male"} for series in by_age.values()):
        return {age: {_LABELS[sex]: x for sex, x in by_age[age].items()} for age in by_age}
    return by_age


def _groups(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    return {str(group): estimable(rows) for group, rows in table.groupby("group", sort=False)}


def _draw_bands(axes: Axes, occasions: Occasions, series: Mapping[str, pd.DataFrame]) -> None:
    for label, mark in drawing.marks([*series]).items():
        table = _drawn(series[label])
        band = (table["year"], table["lower"], table["upper"])
        axes.fill_between(*band, color=mark["color"], alpha=0.25, linewidth=0)
        axes.plot(table["year"], table["median"], label=label, markersize=3.5, **mark)
    axes.set(xlabel=occasions.heading, ylabel="Animals")
    occasions.mark_axis(axes)
