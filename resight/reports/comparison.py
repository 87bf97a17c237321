"""The report of a comparison of fits."""

import textwrap
from pathlib import Path

import pandas as pd

from estimate import Comparison
from resight.filenames import figure_of_rate
from resight.reports.parts import drawing
from resight.reports.parts.estimates import ALL, of_all_states
from resight.reports.parts.numbers import capitalised, fixed
from resight.reports.parts.page import PageTable, Picture, paragraph, write_page
from resight.reports.parts.rates import draw_panels, panels_and_series, worth_drawing

_CRITERIA = {
    "aicc": "AICc",
    "qaicc": "QAICc",
    "aicc_rank": "AICc by rank",
    "qaicc_rank": "QAICc by rank",
    "looic": "LOOIC",
}
_MOST_BARS = 16
_COLUMNS = {
    "neg2loglik": ("-2lnL", 2),
    "n_parameters": ("Parameters", 0),
    "rank": ("Rank", 0),
    "p_loo": ("Effective parameters", 1),
    **{criterion: (title, 2) for criterion, title in _CRITERIA.items()},
    "difference": ("Difference", 2),
    "difference_se": ("Its SE", 2),
    "weight": ("Weight", 3),
}


def summarise_comparison(comparison: Comparison) -> str:
    """Return the answer, the ranking and any warnings, as text for a terminal."""
    warnings = (paragraph(f"Warning: {warning}") for warning in comparison.warnings)
    answer, remarks = paragraph(_answer(comparison)), map(paragraph, _remarks(comparison))
    return "\n\n".join([answer, _ranking(comparison).as_text(), *remarks, *warnings])


def write_comparison_report(comparison: Comparison, folder: Path) -> Path:
    """Write report.html and its figures in ``folder``, and return the page's path."""
    counts = comparison.abundance
    by_group = of_all_states(counts)
    by_state = counts[(counts["group"] == ALL) & (counts["state"] != ALL)]
    with drawing.style():
        pictures = [_weights(comparison)]
        for rate, rows in worth_drawing(comparison.rates).items():
            pictures.append(_average(figure_of_rate(rate), rate, panels_and_series(rows)))
        for rows, series, name in (
            (by_group, by_group["group"], "abundance"),
            (by_state, "state " + by_state["state"], "abundance by state"),
        ):
            if len(rows):
                rows = rows.assign(panel="", series=series)
                pictures.append(_average(name.replace(" ", "-"), name, rows))
    return write_page(
        "table_and_figures.html",
        folder,
        pictures,
        title=f"{len(_ranked(comparison))} models compared",
        answer=_answer(comparison),
        main_table=_ranking(comparison),
        remarks=_remarks(comparison),
        warnings=comparison.warnings,
    )


def _ranked(comparison: Comparison) -> pd.DataFrame:
    """Return the rows of the models that were fitted."""
    return comparison.table.dropna(subset="weight")


def _remarks(comparison: Comparison) -> list[str]:
    """Return what a reader needs to set the table beside MARK's."""
    table, remarks = _ranked(comparison), []
    if "rank" in table:
        remarks.append(
            "Parameters counts all that data from this design could tell apart. Rank is the "
            "numerical rank, as in MARK, which leaves out estimates on a boundary. Differences "
            f"and weights are of {_CRITERIA[comparison.criterion]}; --count chooses."
            + (" A fit that was saved without its rank has none." * table["rank"].hasnans)
        )
    if "qaicc" in table:
        remarks.append("QAICc counts c-hat as one more parameter. RMark's QAICc does not.")
    if n_warned := sum(map(bool, table.get("warnings", pd.Series())[1:])):
        remarks.append(f"comparison.csv has warnings on {n_warned} of the models after the best.")
    return remarks


def _answer(comparison: Comparison) -> str:
    best, second = comparison.table.to_dict("records")[:2]
    is_clear = second["difference"] > max(2, 2 * second.get("difference_se", 0))
    return (
        f"By {_CRITERIA[comparison.criterion]} the best model is {best['model']}, with "
        f"{best['weight']:.0%} of the weight. The next is {second['difference']:.1f} behind"
        f"{'' if is_clear else ', too little to choose between them'}."
    )


def _ranking(comparison: Comparison) -> PageTable:
    table = comparison.table
    labels = {"model": "Model"}
    if "notation" in table and not all(map(str.startswith, table["model"], table["notation"])):
        labels["notation"] = "Notation"
    hidden = ("aicc", "aicc_rank") if "qaicc" in table else ()
    shown = {x: form for x, form in _COLUMNS.items() if x in table and x not in hidden}
    rows = [
        [*(row[x] for x in labels), *(fixed(row[x], digits) for x, (_, digits) in shown.items())]
        for row in table.to_dict("records")
    ]
    header = [*labels.values(), *(title for title, _ in shown.values())]
    return PageTable(header, rows, labels=len(labels))


def _weights(comparison: Comparison) -> Picture:
    table = _ranked(comparison).head(_MOST_BARS)
    figure, ((axes,),) = drawing.panels(1, 1, height=1.2 + 0.45 * len(table))
    names = [textwrap.fill(name, 50) for name in table["model"]]
    bars = axes.barh(range(len(table)), table["weight"], tick_label=names, height=0.6)
    axes.bar_label(bars, fmt="%.2f", padding=3)
    axes.invert_yaxis()
    axes.set(xlim=(0, 1.08), xlabel=f"{_CRITERIA[comparison.criterion]} weight")
    axes.grid(axis="y", visible=False)
    caption = "A weight is a model's share of the support among these models alone."
    if len(table) < len(_ranked(comparison)):
        caption += f" The best {len(table)} are drawn."
    return drawing.picture(figure, "weights", "Support for each model", caption)


def _average(stem: str, name: str, rows: pd.DataFrame) -> Picture:
    rows = rows.assign(median=rows["mean"])
    figure, left_out = draw_panels(rows, "Year", capitalised(name), drawing.year_axis)
    caption = (
        "Weighted averages, with 95% intervals that include the disagreement between the models. "
        "What any of them confounds, or cannot settle from these data, is left out."
    )
    return drawing.picture(figure, stem, f"Model-averaged {name}", caption + left_out)
