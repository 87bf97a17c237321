"""The report of a comparison of fits."""

import textwrap
from itertools import islice
from pathlib import Path

import pandas as pd

from estimate import Comparison
from resight import filenames
from resight.filenames import figure_of_rate
from resight.reports.parts import drawing
from resight.reports.parts.estimates import ALL, of_all_animals, of_all_states
from resight.reports.parts.kind import Kind, Writer
from resight.reports.parts.numbers import capitalised, fixed, interval
from resight.reports.parts.occasions import Occasions
from resight.reports.parts.page import PageTable, Picture, paragraph, write_page
from resight.reports.parts.rates import draw_panels, panels_and_series, rate_name, worth_drawing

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


def write_comparison_report(comparison: Comparison, folder: Path) -> list[Picture]:
    """Write report.html in ``folder``, and return its pictures."""
    return write_page(
        "table_and_figures.html",
        folder,
        _pictures(comparison),
        title=f"{len(_ranked(comparison))} models compared",
        answer=_answer(comparison),
        main_table=_ranking(comparison),
        remarks=_remarks(comparison),
        warnings=comparison.warnings,
    )


def _pictures(comparison: Comparison) -> list[Picture]:
    counts = comparison.abundance
    counts = counts[:0] if _is_closed(comparison) else counts  # Its one size is in the answer.
    by_group = of_all_states(counts)
    by_state = counts[(counts["group"] == ALL) & (counts["state"] != ALL)]
    pictures, best = [_weights(comparison)], next(iter(comparison.fits.values()), None)
    for rate, rows in worth_drawing(comparison.rates).items():
        laid_out = panels_and_series(rows)
        name = rate_name(best.model, rate) if best else rate
        pictures.append(_average(comparison, figure_of_rate(rate), name, laid_out))
    for rows, series, name in (
        (by_group, by_group["group"], "abundance"),
        (by_state, "state " + by_state["state"], "abundance by state"),
    ):
        if len(rows):
            rows = rows.assign(panel="", series=series)
            pictures.append(_average(comparison, name.replace(" ", "-"), name, rows))
    return pictures


def _ranked(comparison: Comparison) -> pd.DataFrame:
    """Return the rows of the models that were fitted."""
    return comparison.table.dropna(subset="weight")


def _names(table: pd.DataFrame) -> list[str]:
    """Return the notation in place of names such as survival(1), which read as values."""
    are_formulas = table["model"].str.startswith(("survival(", "detection(")).all()
    has_notation = "notation" in table and table["notation"].is_unique
    return table["notation" if are_formulas and has_notation else "model"].tolist()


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
    name, notation = _names(comparison.table)[0], best.get("notation", "")
    if "(=" in notation and not name.startswith(notation):  # The name may hide a fixed rate.
        name += f", or {notation}"
    return (
        f"By {_CRITERIA[comparison.criterion]} the best model is {name}, with "
        f"{best['weight']:.0%} of the weight. The next is {second['difference']:.1f} behind"
        f"{'' if is_clear else ', too little to choose between them'}.{_averaged_size(comparison)}"
    )


def _is_closed(comparison: Comparison) -> bool:
    return any(fit.is_closed for fit in islice(comparison.fits.values(), 1))


def _averaged_size(comparison: Comparison) -> str:
    """Return a sentence on the size of a closed population, which is what its models are for."""
    if not _is_closed(comparison):
        return ""
    size = of_all_animals(comparison.abundance).iloc[0]
    if pd.isna(size["mean"]):
        return " The population's size is not averaged, as some of the models do not settle it."
    limits = interval(size, ",.0f", "95% interval ")
    return f" Averaged over the models, the population has {size['mean']:,.0f} animals{limits}."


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
    names = [textwrap.fill(name, 50) for name in _names(comparison.table)[: len(table)]]
    bars = axes.barh(range(len(table)), table["weight"], tick_label=names, height=0.6)
    axes.bar_label(bars, fmt="%.2f", padding=3)
    axes.invert_yaxis()
    axes.set(xlim=(0, 1.08), xlabel=f"{_CRITERIA[comparison.criterion]} weight")
    axes.grid(axis="y", visible=False)
    caption = "A weight is a model's share of the support among these models alone."
    if len(table) < len(_ranked(comparison)):
        caption += f" The best {len(table)} are drawn."
    return drawing.picture(figure, "weights", "Support for each model", caption)


def _average(comparison: Comparison, stem: str, name: str, rows: pd.DataFrame) -> Picture:
    rows = rows.assign(median=rows["mean"])
    xlabel, mark_axis = "Year", drawing.year_axis
    if fit := next(iter(comparison.fits.values()), None):
        occasions = Occasions(fit.catalog)
        xlabel, mark_axis = occasions.heading, occasions.mark_axis
    ylabel = "Animals" if stem.startswith("abundance") else capitalised(name)
    figure, left_out = draw_panels(rows, xlabel, ylabel, mark_axis)
    caption = (
        "Weighted averages, with 95% intervals that include the disagreement between the models. "
        "What any of them confounds, or cannot settle from these data, is left out."
    )
    return drawing.picture(figure, stem, f"Model-averaged {name}", caption + left_out)


COMPARISON = Kind[Comparison](
    answer=_answer,
    table=_ranking,
    pictures=_pictures,
    warnings=lambda comparison: comparison.warnings,
    summary=summarise_comparison,
    writer=Writer(write_comparison_report, lambda _: filenames.COMPARISON),
)
