"""The part of a fit's report that asks whether each rule worked."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from estimate import RuleEffects
from resight.reports.parts import drawing
from resight.reports.parts.kind import Kind
from resight.reports.parts.numbers import spoken
from resight.reports.parts.occasions import Occasions
from resight.reports.parts.page import PageTable, Picture

_MOST_SIDE_BY_SIDE = 8


def rules_answer(result: RuleEffects) -> str:
    """Return the evidence for each rule, as a sentence each."""
    return " ".join(
        f"After {row['rule']} ({row['year']}), survival rose with probability {_chance(row)}."
        if row["identifiable"]
        else f"These data cannot tell whether survival changed after {row['rule']} ({row['year']})."
        for row in result.effects.to_dict("records")
    )


def rules_table(result: RuleEffects) -> PageTable:
    """Tabulate each rule's effect."""
    rows = [
        [
            row["rule"],
            str(row["year"]),
            f"{row['median']:+.2f} ({row['lower']:+.2f} to {row['upper']:+.2f})",
            _chance(row),
            "" if row["identifiable"] else "not identifiable",
        ]
        for row in result.effects.to_dict("records")
    ]
    return PageTable(["Rule", "From", "Change in log odds (95%)", "P(survival rose)", "Note"], rows)


def periods_table(result: RuleEffects) -> PageTable:
    """Tabulate survival, with a row for each class and a column for each period."""
    table = _labelled(result)
    cells = [
        f"{row['median']:.3f} ({row['lower']:.3f}-{row['upper']:.3f})"
        + ("" if row["identifiable"] else ", not identifiable")
        for row in table.to_dict("records")
    ]
    wide = table.assign(cell=cells).pivot(index="group", columns="period", values="cell")
    return PageTable(["Class", *wide.columns], wide.fillna("").reset_index().to_numpy().tolist())


def draw_rules(result: RuleEffects, occasions: Occasions | None = None) -> Picture:
    """Draw survival by class and period, beside the rules' effects."""
    table = _labelled(result)
    noun = occasions.noun if occasions else "occasion"
    ylabel = occasions.rate_label("apparent survival") if occasions else "Apparent survival"
    groups, periods = sorted(set(table["group"])), sorted(set(table["period"]))
    figure = drawing.ReportFigure(figsize=(drawing.WIDTH, 4.8))
    left, right = figure.subplots(1, 2, width_ratios=[5, 2])
    marks = drawing.marks(periods)
    for period, shift in zip(periods, drawing.offsets(len(periods), 0.6), strict=True):
        rows = table[table["period"] == period]
        _draw_intervals(left, rows["group"].map(groups.index) + shift, rows, marks[period])
    if len(groups) <= _MOST_SIDE_BY_SIDE:
        left.set_xticks(range(len(groups)), [group.replace(", ", ",\n") for group in groups])
    else:
        left.set_xticks(range(len(groups)), groups, rotation=45, ha="right")
    left.set(ylabel=ylabel, title="By class and period")
    left.grid(False, axis="x")
    drawing.legend(figure, marks)

    effects = result.effects
    places = np.arange(len(effects))
    right.axhline(0, **drawing.REFERENCE)
    _draw_intervals(right, places, effects, {"color": "0.15", "marker": "o"})
    right.set_xticks(places, effects["rule"].map(spoken) + "\n" + effects["year"].astype(str))
    right.set(ylabel="Change in log odds", title="Each rule", xlim=(-0.6, len(effects) - 0.4))
    right.grid(False, axis="x")
    caption = (
        "Posterior medians and 95% credible intervals. A period is named by the "
        f"{noun}s in which "
        "its intervals start, and each rule's effect adds to the earlier ones."
    )
    if not effects["identifiable"].all():
        caption += " A hollow point on a dotted bar is not identifiable."
    return drawing.picture(figure, "rules", "Apparent survival, before and after", caption)


def _draw_intervals(axes: Axes, places: Any, rows: pd.DataFrame, mark: dict[str, Any]) -> None:
    for place, row in zip(places, rows.to_dict("records"), strict=True):
        line, fill = ("-", mark["color"]) if row["identifiable"] else (":", "white")
        axes.vlines(place, row["lower"], row["upper"], color=mark["color"], linestyle=line)
        axes.plot(place, row["median"], markerfacecolor=fill, markersize=6, **mark)


def _labelled(result: RuleEffects) -> pd.DataFrame:
    survival = result.survival
    first, last = (survival[end].astype(str) for end in ("first_year", "last_year"))
    return survival.assign(
        period=first.where(first == last, first + "-" + last),
        group=[result.classes.get(group, group) for group in survival["group"]],
    )


def _chance(row: dict[Hashable, Any]) -> str:
    chance = row["probability_rose"]
    return "over 0.99" if chance > 0.99 else "under 0.01" if chance < 0.01 else f"{chance:.2f}"


RULE_EFFECTS = Kind[RuleEffects](
    answer=rules_answer, table=rules_table, pictures=lambda result: [draw_rules(result)]
)
