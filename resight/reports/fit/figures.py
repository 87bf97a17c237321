"""A fit's figures: the five of NOAA's right whale memoranda, as far as the fit has them."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from estimate import Fit
from resight.reports.parts import drawing
from resight.reports.parts.page import Picture

_AGE = re.compile(r"(?:, )?\bage (\d+)")
_LABELS = {"all": "All alive", "female": "Females", "male": "Males", "mothers": "Known mothers"}


def draw_fit(fit: Fit) -> list[Picture]:
    """Return the figures of the counts, if the model gives any, and then those of the rates."""
    with drawing.style():
        counts = () if fit.abundance.empty else (_abundance, _abundance_split, _deaths)
        pictures = [
            *(draw(fit) for draw in counts),
            _rate(fit, "survival", "Year in which the interval starts", "Yearly survival"),
            _rate(fit, "detection", "Year", "Chance of being seen,\nfor a typical animal"),
        ]
    return [picture for picture in pictures if picture is not None]


def abundance_by_group(fit: Fit) -> dict[str, pd.DataFrame]:
    """Return the abundance of each group that is worth showing, by its label.

    Where no animal's sex is known, a model's "females" and "males" are arbitrary classes.
    """
    hidden = ("female", "male") if fit.catalog.animals["female"].isna().all() else ()
    return {
        _LABELS.get(group, group): table
        for group, table in _groups(fit.abundance).items()
        if group not in hidden and table["mean"].any()
    }


def _key(fit: Fit, shapes: str) -> str:
    if fit.method != "mle":
        return f"Points are posterior medians, and {shapes} 95% credible intervals."
    return (
        f"Points are estimates, and {shapes} 95% confidence intervals. One on a boundary has no "
        "interval, and one that is confounded is left out."
    )


def estimable(table: pd.DataFrame) -> pd.DataFrame:
    """Return the rows whose values are not arbitrary."""
    return table[table["status"] != "confounded"] if "status" in table else table


def _abundance(fit: Fit) -> Picture:
    figure, ((axes,),) = drawing.panels(1, 1, height=4.4)
    _draw_bands(axes, {"Estimated": _groups(fit.abundance)["all"]})
    seen = np.asarray(fit.catalog.seen).sum(axis=0)
    axes.plot(fit.catalog.years, seen, color="0.55", marker=".", linewidth=1, label="Seen")
    axes.set_ylim(bottom=0)
    figure.legend(loc="outside lower center", ncols=2)
    caption = "Animals alive at the start of each year, and the number seen during it. "
    caption += _key(fit, "bands")
    return drawing.picture(figure, "abundance", "Abundance", caption)


def _abundance_split(fit: Fit) -> Picture | None:
    groups = abundance_by_group(fit)
    del groups[_LABELS["all"]]
    if not groups:
        return None
    figure, ((axes,),) = drawing.panels(1, 1, height=4.4)
    _draw_bands(axes, groups)
    axes.set_ylim(bottom=0)
    figure.legend(loc="outside lower center", ncols=min(len(groups), 4))
    mothers = "Known mothers are the living females recorded to have calved. "
    caption = (mothers if _LABELS["mothers"] in groups else "") + _key(fit, "bands")
    split = "sex" if set(groups) <= set(_LABELS.values()) else "group"
    return drawing.picture(figure, f"abundance-by-{split}", f"Abundance by {split}", caption)


def _deaths(fit: Fit) -> Picture:
    figure, ((axes,),) = drawing.panels(1, 1, height=4.0)
    series = {"Estimated deaths": _groups(fit.deaths)["all"]}
    drawing.bars(axes, series, drawing.marks([*series]))
    if (limit := fit.model.removal_limit) is not None:
        label = f"Potential Biological Removal ({limit:g} a year)"
        axes.axhline(limit, label=label, color="firebrick", linestyle="--", linewidth=1.2)
        figure.legend(loc="outside lower center", ncols=2)
    axes.set(xlabel="Year in which the interval starts", ylabel="Deaths")
    caption = (
        "Deaths from all causes, found or not, between the start of a year and the start of the "
        f"next. An animal that leaves for good counts as dead. {_key(fit, 'bars')}"
    )
    return drawing.picture(figure, "deaths", "Deaths", caption)


def _rate(fit: Fit, rate: str, xlabel: str, ylabel: str) -> Picture:
    """Draw a panel for the oldest age class and one for the youngest, or one for all ages."""
    by_age: dict[int, dict[str, pd.DataFrame]] = {}
    for group, table in _groups(fit.rates[fit.rates["rate"] == rate]).items():
        age, rest = _AGE.search(group), _AGE.sub("", group).strip(", ") or "all"
        by_age.setdefault(int(age[1]) if age else 0, {})[_LABELS.get(rest, rest)] = table
    oldest, youngest = max(by_age), min(by_age)
    titles = {
        age: f"Age {age}" + (" and older" if age == fit.model.adult_age else "")
        for age in (oldest, youngest)
    }
    marks = drawing.marks([*(by_age[oldest] | by_age[youngest])])

    figure, rows = drawing.panels(len(titles), 1, height=1.2 + 2.8 * len(titles))
    for (axes,), (age_class, title) in zip(rows, titles.items(), strict=True):
        drawing.bars(axes, by_age[age_class], marks)
        axes.set(ylabel=ylabel, title=title if len(titles) > 1 else "")
    rows[-1][0].set_xlabel(xlabel)
    if rate == "detection":  # Survival, so often near 1, would show nothing on this scale.
        rows[0][0].set_ylim(0, 1.02)
    if len(marks) > 1:
        drawing.legend(figure, marks)
    ages = " An age is drawn only in years with animals of that age; rates.csv has every age."
    return drawing.picture(
        figure, rate, rate.capitalize(), _key(fit, "bars") + (ages if len(titles) > 1 else "")
    )


def _groups(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    return {str(group): estimable(rows) for group, rows in table.groupby("group", sort=False)}


def _draw_bands(axes: Axes, series: Mapping[str, pd.DataFrame]) -> None:
    for (label, table), mark in zip(series.items(), drawing.marks([*series]).values(), strict=True):
        band = (table["year"], table["lower"], table["upper"])
        axes.fill_between(*band, color=mark["color"], alpha=0.25, linewidth=0)
        axes.plot(table["year"], table["median"], label=label, markersize=3.5, **mark)
    axes.set(xlabel="Year", ylabel="Animals")
    drawing.year_axis(axes)
