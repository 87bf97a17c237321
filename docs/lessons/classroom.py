"""What the lessons share: a plain population, and the look of a page."""

import base64
import html
import inspect
import io
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import marimo as mo
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter
from numpy.typing import ArrayLike

from estimate import Catalog, Fit
from simulate import Scenario, Simulation

FIRST_YEAR = 2001
BLUE, ORANGE, GREY = "#0173b2", "#d55e00", "#8c8c8c"  # distinct without colour vision too
TRUTH = {"color": "black", "linewidth": 2, "label": "truth"}


def population(
    *, size: int, years: int, survival: float, detection: float, growth: float = 0.0
) -> Scenario:
    """Return a scenario in which all animals are alike, and each is known from its first sighting.

    It starts with about ``size`` animals. Births make up for deaths, and add ``growth`` a year.
    """
    per_capita = (1 + growth) / survival - 1
    return Scenario.from_mapping(
        {
            "name": "lesson",
            "first_year": FIRST_YEAR,
            "last_year": FIRST_YEAR + years - 1,
            "population": {"founders": round(size / (1 + per_capita))},  # calves come on top
            "survival": {"base": survival},
            "births": {"per_capita": per_capita},
            "detection": {"base": detection},
            "fieldwork": {"delayed_identification": False},
        }
    )


def sightings(simulation: Simulation) -> Catalog:
    """Return the catalog of capture histories alone, without the ages and sexes of the records."""
    return Catalog.from_tables(simulation.records().histories.filter(regex=r"^\d+$"))


def mean_percent(shares: ArrayLike) -> str:
    """Return the mean over the replicates that have a value, its Monte Carlo error and count."""
    known = pd.Series(shares).dropna()
    return f"{known.mean():+.1%} ± {100 * known.sem():.1f} (n = {len(known)})"


def slider(label: str, start: float, stop: float, step: float, *, value: float) -> mo.ui.slider:
    """Return a slider that shows its value, and sends it only when let go."""
    return mo.ui.slider(start, stop, step, value, label=label, show_value=True, debounce=True)


def seed_slider() -> mo.ui.slider:
    """Return the slider that draws another population under the same settings."""
    return slider("Seed", 1, 20, 1, value=1)


def controls(*elements: mo.Html) -> mo.Html:
    """Lay out sliders and switches in a panel."""
    return mo.hstack(elements, wrap=True, justify="start", gap=1).style(
        padding="0.75rem", border="1px solid #8c8c8c66", border_radius="0.5rem"
    )


def panels(*titles: str, height: float = 3.2) -> tuple[Figure, list[Axes]]:
    """Return a figure as wide as the page, with a panel for each title.

    It avoids pyplot, whose state all the open lessons would share.
    """
    figure = Figure(figsize=(8, height), layout="constrained")
    row = figure.subplots(1, len(titles), squeeze=False)[0].tolist()
    for axes, title in zip(row, titles, strict=True):
        axes.set_title(title, loc="left", fontsize=11, fontweight="bold")
        axes.spines[["top", "right"]].set_visible(False)
    return figure, row


def draw_estimates(
    axes: Axes, table: pd.DataFrame, label: str, color: str = BLUE, shift: float = 0.0
) -> None:
    """Draw estimates by year, or else by row, each with its 95% interval if it has one."""
    places = table.get("year", table.index) + shift
    axes.vlines(places, table["lower"], table["upper"], color=color)
    axes.plot(places, table["mean"], "s" if color == ORANGE else "o", color=color, label=label)
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True))


def with_legend(figure: Figure) -> mo.Html:
    """Return a figure as an image, with each mark named once beneath all the panels."""
    marks = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        marks |= dict(zip(labels, handles, strict=True))
    figure.legend(marks.values(), marks, loc="outside lower center", ncols=4, frameon=False)
    figure.savefig(image := io.BytesIO(), format="png", dpi=160)
    titles = html.escape("; ".join(axes.get_title("left") for axes in figure.axes))
    address = f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}"
    return mo.Html(f'<img src="{address}" alt="{titles}" style="width: 100%">')


def table(header: Sequence[str], *rows: Sequence[object]) -> mo.Html:
    """Return a table whose cells are Markdown."""
    lines = (header, ["---"] * len(header), *rows)
    return mo.md("\n".join(f"| {' | '.join(map(str, line))} |" for line in lines))


def warnings(fitted: Fit) -> mo.Html:
    """Show what a fit warns of, if anything."""
    if not fitted.warnings:
        return mo.md("")
    return mo.callout(mo.md("**The fit warns:** " + " ".join(fitted.warnings)), kind="warn")


def compare_models(runs: Sequence[tuple[pd.DataFrame, Mapping[str, Fit]]], year: int) -> mo.Html:
    """Show two models' abundance in the first population, and their errors in all of them.

    Each run is a population's truth, with each model's fit to it by name.
    """
    figure, (first, every) = panels(
        "Abundance in the first population", f"Error in {year}, in each"
    )
    first_truth, first_fits = runs[0]
    first.plot(first_truth["year"], first_truth["abundance"], **TRUTH)
    every.axhline(0, **TRUTH)
    true = pd.Series([truth.set_index("year")["abundance"][year] for truth, _ in runs])
    rows = []
    for name, color, shift in zip(first_fits, (ORANGE, BLUE), (-0.13, 0.13), strict=True):
        yearly = [fits[name].abundance.query("group == 'all'") for _, fits in runs]
        draw_estimates(first, yearly[0], name, color, shift)
        estimates = pd.concat([t[t["year"] == year] for t in yearly], ignore_index=True)
        errors = estimates[["mean", "lower", "upper"]].div(true, axis="index") - 1
        draw_estimates(every, errors.set_axis(errors.index + 1), name, color, shift)
        covered = (errors["lower"] <= 0) & (errors["upper"] >= 0)
        rows.append([name, mean_percent(errors["mean"]), f"{covered.sum()} of {len(runs)}"])
    every.set_xlabel("population")
    every.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    header = ["Model", f"Mean error in {year} ± Monte Carlo error", "Intervals that hold the truth"]
    return mo.vstack([with_legend(figure), table(header, *rows)])


def source(function: Callable[..., object]) -> mo.Html:
    """Show the very code that the lesson runs."""
    code = inspect.getsource(function).removeprefix("@app.function\n")
    return mo.md(f"```python\n{code}```")


def exercises(*pairs: tuple[str, str]) -> mo.Html:
    """Number the questions, and fold each one's answer away beneath it."""
    parts = [mo.md("## Exercises\nStart each from the original settings, which a reload restores.")]
    for number, pair in enumerate(pairs, start=1):
        question, answer = (" ".join(text.split()) for text in pair)  # one paragraph each
        parts += [mo.md(f"**{number}.** {question}"), mo.accordion({f"Answer {number}": answer})]
    return mo.vstack(parts)


def contents() -> mo.Html:
    """Link to every lesson in this folder."""
    links = [
        f'<a href="/?file={path.name}">{path.stem.replace("_", "&nbsp;")}</a>'
        for path in sorted(Path(__file__).parent.glob("[0-9]*.py"))
    ]
    return mo.md(f"<small>{' · '.join(links)}</small>")
