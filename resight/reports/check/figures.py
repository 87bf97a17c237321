"""A check's figures: the size of each misfit, its direction by year, and the estimates."""

import numpy as np
from scipy.special import chdtri, ndtri

from estimate import Check
from resight.reports.check.words import SUBJECTS, has_states
from resight.reports.parts import drawing
from resight.reports.parts.numbers import LEVEL
from resight.reports.parts.occasions import Occasions
from resight.reports.parts.page import Picture

_CHANCE = "0.87"  # the grey of what chance would give
_DIRECTIONS = {
    "3.SR": "3.SR: above zero, newly marked animals are seen again less often",
    "3G.SR": "3G.SR: above zero, newly marked animals are seen again less often",
    "2.CT": "2.CT: below zero, animals just seen are more often seen next time",
}
_MOST_GROUPS = 6  # that can be told apart in a panel


def draw_check(check: Check) -> dict[str, Picture]:
    """Return, by name, those of the figures that have something to show."""
    pictures = [draw(check) for draw in (_misfit, _directions, _estimates)]
    return {picture.name: picture for picture in pictures if picture is not None}


def _misfit(check: Check) -> Picture | None:
    tests = check.overall
    if not tests["df"].any():
        return None
    figure, ((axes,),) = drawing.panels(1, 1, height=3.3)
    places = np.arange(len(tests))
    by_chance = chdtri(tests["df"], LEVEL) / tests["df"]
    axes.barh(places, by_chance, height=0.6, color=_CHANCE, label="Within chance")
    axes.axvline(1, label="Expected if the model holds", **drawing.REFERENCE)
    mark = drawing.marks(["Found"])["Found"]
    axes.plot(tests["c_hat"], places, ls="", markersize=9, clip_on=False, label="Found", **mark)
    for place in places[tests["df"] == 0]:
        axes.annotate(" too few data", (0, place), va="center", color="0.4", style="italic")
    axes.set_yticks(places, [f"{test}: {SUBJECTS[test]}" for test in tests.index])
    axes.set(
        xlabel="Chi-square per degree of freedom", xlim=(0, None), ylim=(len(tests) - 0.5, -0.5)
    )
    axes.grid(axis="y", visible=False)
    figure.legend(loc="outside lower center", ncols=3)
    caption = (
        "A point beyond its grey bar is a misfit that chance would give less than one time in "
        "twenty. The point for the total is c-hat."
    )
    return drawing.picture(figure, "misfit", "Misfit, test by test", caption)


def _directions(check: Check) -> Picture | None:
    signed = check.components.dropna(subset="z")
    tests = [test for test in _DIRECTIONS if test in set(signed["test"])]
    if not tests:
        return None
    if has_states(check) and check.by is None:  # the marks are free to tell the states apart
        signed = signed.assign(group="state " + signed["state"])
    groups = signed["group"].unique().tolist()
    marks = drawing.marks(groups)
    if len(groups) > _MOST_GROUPS:  # there is no legend, so colours would say nothing
        marks = dict.fromkeys(groups, marks[groups[0]])
    figure, rows = drawing.panels(len(tests), 1, height=1 + 2.3 * len(tests), sharey="row")
    limit = ndtri(1 - LEVEL / 2)
    for (axes,), test in zip(rows, tests, strict=True):
        axes.axhspan(-limit, limit, color=_CHANCE, alpha=0.6, linewidth=0)
        axes.axhline(0, **drawing.REFERENCE)
        for group, shift in zip(groups, drawing.offsets(len(groups), 0.4), strict=True):
            shown = signed[(signed["test"] == test) & (signed["group"] == group)]
            axes.plot(shown["year"] + shift, shown["z"], linestyle="", **marks[group])
        axes.set_title(_DIRECTIONS[test], fontweight="normal", loc="left")
        axes.set(ylabel="z", xlim=_span(check))
        axes.margins(y=0.15)
        Occasions(check.catalog).mark_axis(axes)
    rows[-1][0].set_xlabel("Occasion")
    if 1 < len(groups) <= _MOST_GROUPS:
        drawing.legend(figure, marks)
    caption = (
        "If the model holds, points scatter about zero, and about 19 in 20 lie in the grey band. "
        "A run on one side is a steady effect; a lone outlier is one odd occasion."
    )
    return drawing.picture(
        figure, "directions", "Direction of misfit, occasion by occasion", caption
    )


def _estimates(check: Check) -> Picture | None:
    pooled = check.jolly_seber.query("group == 'all'").dropna(subset="estimate")
    labels = {
        "abundance": "Animals alive",
        "survival": Occasions(check.catalog).rate_label("apparent survival"),
    }
    quantities = [name for name in labels if name in set(pooled["quantity"])]
    if not quantities:
        return None
    mark = drawing.marks(["Estimated"])["Estimated"]
    figure, rows = drawing.panels(
        len(quantities), 1, height=1 + 2.4 * len(quantities), sharey="row"
    )
    for (axes,), quantity in zip(rows, quantities, strict=True):
        shown = pooled[pooled["quantity"] == quantity]
        axes.vlines(shown["year"], shown["lower"], shown["upper"], color=mark["color"])
        axes.plot(shown["year"], shown["estimate"], linestyle="", label="Estimated", **mark)
        if quantity == "abundance":
            seen = check.catalog.seen.sum(axis=0)
            axes.plot(check.catalog.years, seen, ".-", color="0.55", linewidth=1, label="Seen")
            axes.set_ylim(0, axes.get_ylim()[1] * 1.05)
            figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=2)
        else:
            axes.axhline(1, **drawing.REFERENCE)
        axes.set(ylabel=labels[quantity], xlim=_span(check))
        Occasions(check.catalog).mark_axis(axes)
    rows[-1][0].set_xlabel("Occasion")
    caption = "All animals taken together. Bars are 95% intervals, not widened by c-hat."
    return drawing.picture(figure, "jolly-seber", "Closed-form Jolly-Seber estimates", caption)


def _span(check: Check) -> tuple[float, float]:
    return check.catalog.years[0] - 0.5, check.catalog.years[-1] + 0.5
