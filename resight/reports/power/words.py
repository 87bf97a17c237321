"""A power analysis in sentences: the answer, what qualifies it, and how it was reached."""

from collections.abc import Iterator
from typing import Any, TypeAlias

import pandas as pd

from resight.reports.parts.numbers import count, listed, with_error
from studies import Measured, PowerAnalysis, why_missing

Row: TypeAlias = "pd.Series[Any]"


def percent(share: float) -> str:
    """Return a share that the user gave, such as ``80%``."""
    return f"{100 * share:.4g}%"


def measure(row: Row, column: str) -> str:
    """Return a column of the table as a percentage, with its Monte Carlo error."""
    value, mcse = (round(row[name], 5) for name in (column, f"{column}_mcse"))  # a census has no CV
    return with_error(Measured(value, mcse, row["n"]), percent=True)


def money(cost: float) -> str:
    """Return a cost, with decimals only if it has any."""
    return f"{cost:,.2f}".removesuffix(".00")


def surveys_a_year(surveys: int) -> str:
    """Return such as ``3 surveys a year``."""
    return f"{count(int(surveys), 'survey')} a year"


def design(row: Row) -> str:
    """Return such as ``3 surveys a year for 6 years``."""
    return f"{surveys_a_year(row['surveys'])} for {row['years']} years"


def a_change(analysis: PowerAnalysis) -> str:
    """Return such as ``a 5% yearly decline``."""
    change = analysis.question.change
    return ("an " if change.startswith(("8", "11%", "11.", "18%", "18.")) else "a ") + change


def featured(analysis: PowerAnalysis) -> Row:
    """Return the design that the answer is about: the best, or else the most powerful."""
    best, ranked = analysis.best, analysis.ranked
    return ranked.iloc[int(ranked["power"].argmax())] if best is None else best


def answer(analysis: PowerAnalysis) -> str:
    """Return the leading words."""
    question, row = analysis.question, featured(analysis)
    wanted = percent(question.power)
    if analysis.best is None:
        most = f" The highest is {measure(row, 'power')}, with {design(row)}." * bool(row["power"])
        return f"No design tried detects {a_change(analysis)} with {wanted} power.{most}"
    sentence = (
        f"With {surveys_a_year(row['surveys'])}, {a_change(analysis)} is detected with {wanted} "
        f"power after {row['years']} years."
    )
    if question.has_costs:
        sentence += f" That is the cheapest such design tried, at a cost of {money(row['cost'])}."
    return sentence


def findings(analysis: PowerAnalysis) -> Iterator[str]:
    """Yield what else is known of the design in the answer, and what to try next."""
    question, row = analysis.question, featured(analysis)
    if row["failed"] < row["n"] - 1:
        total = abs(question.growth ** (row["years"] - 1) - 1)
        yield (
            f"Over {row['years']} years of surveys the population is expected to "
            f"{'fall' if question.growth < 1 else 'rise'} by {total:.0%}. That design's power is "
            f"{measure(row, 'power')}, and its type I error {measure(row, 'type_1_error')}. It "
            f"estimates the last year's abundance with a CV of {measure(row, 'abundance_cv')}, and "
            f"survival with a CV of {measure(row, 'survival_cv')}."
        )
    if analysis.best is None:
        yield _what_to_try(analysis)
    elif row["years"] == question.years[0] > 3:
        yield f"No study shorter than {row['years']} years was tried, and one may be enough."


def _what_to_try(analysis: PowerAnalysis) -> str:
    surveys = analysis.question.surveys[-1]
    if (years := analysis.years_needed(surveys)) is None:
        return (
            f"By large-sample theory, {surveys_a_year(surveys)} for even 60 years would not be "
            "enough. Try more surveys, or ask about a larger change."
        )
    if years <= analysis.question.years[-1]:
        return "Try more years or more surveys."
    return (
        f"With {surveys_a_year(surveys)}, large-sample theory suggests about {years} years. "
        "Run it again with years around that, or with more surveys."
    )


def warnings(analysis: PowerAnalysis) -> Iterator[str]:
    """Yield the reasons not to take the table at its face value."""
    question, ranked, best = analysis.question, analysis.ranked, analysis.best
    if len(adjusted := ranked[ranked["adjusted"]]):
        worst = adjusted.iloc[int(adjusted["type_1_error"].argmax())]
        yield (
            f"With {_designs(adjusted)}, the test rejects too often when nothing changes: "
            f"{'up to ' * (len(adjusted) > 1)}{measure(worst, 'type_1_error')} of the time, in "
            f"place of {percent(question.level)}. The power marked * is therefore the lower one of "
            f"a stricter test, which keeps to {percent(question.level)}."
        )
    if failed := int(ranked["failed"].sum() + ranked["failed_without_change"].sum()):
        reasons = why_missing(analysis.results, "growth").values()
        yield (
            f"{failed:,} of {2 * ranked['n'].sum():,} fits failed"
            + "".join(
                f", the first because {each.removeprefix('StudyError: ')}" for each in reasons
            )
            + ". Each counts as detecting nothing. The CVs leave them out, and so are too hopeful. "
            "problems.csv lists them."
        )
    contenders = ranked if best is None else ranked.loc[: best.name]
    margin = 1.96 * contenders["power_mcse"]
    if len(close := contenders[(contenders["power"] - question.power).abs() < margin]):
        yield (
            f"With {_designs(close)}, power is within Monte Carlo error of "
            f"{percent(question.power)}, so more replicates could change the answer."
        )


def _designs(rows: pd.DataFrame) -> str:
    if len(rows) > 1:
        return f"{len(rows)} of the designs"
    return design(rows.iloc[0])


def method(analysis: PowerAnalysis) -> dict[str, str]:
    """Return, by heading, how detection was read and which estimator and test were used."""
    return {
        "Detection": _detection(analysis),
        "Estimator": _estimator(analysis),
        "Test": _test(analysis),
    }


def _detection(analysis: PowerAnalysis) -> str:
    question = analysis.question
    yearly = [
        f"{1 - (1 - question.detection) ** surveys:.2f} with {count(surveys, 'survey')}"
        for surveys in question.surveys
        if surveys > 1
    ]
    sentence = (
        f"{question.detection:g} is the probability of identifying a marked animal on one survey."
    )
    return sentence + (f" Over a year that makes {listed(yearly)}." if yearly else "")


def _estimator(analysis: PowerAnalysis) -> str:
    question = analysis.question
    detection = "a detection probability for each year" if question.detection_by_year else ""
    rates = ["growth", "survival", *["detection"] * (not detection)]
    sentences = [
        f"A Jolly-Seber model with constant {listed(rates)}{f', and {detection}' * bool(detection)}"
        ", by maximum likelihood, because it estimates the growth rate directly."
    ]
    if question.surveys[-1] > 1:
        sentences.append(
            "Several surveys a year are a robust design: resightings within the year help to "
            "estimate detection."
        )
    if question.transients:
        sentences.append(
            "It estimates the share of transients, which would otherwise pass for deaths and "
            "recruits."
        )
    if question.marked < 1:
        sentences.append(
            "Growth is that of the marked animals. Abundance is scaled up by the share marked "
            "among those sighted, whose error is in its CV."
        )
    return " ".join(sentences)


def _test(analysis: PowerAnalysis) -> str:
    question = analysis.question
    claim = {"less": "is below", "greater": "is above", "two-sided": "differs from"}
    return (
        f"A {'two' if question.two_sided else 'one'}-sided Wald test, at the "
        f"{percent(question.level)} level, that the expected growth rate "
        f"{claim[question.alternative]} 1. Its standard error allows for chance births and deaths. "
        "The type I error is how often it rejects when the expected growth rate is 1."
    )


def assumptions(analysis: PowerAnalysis) -> Iterator[str]:
    """Yield what the simulation takes for granted."""
    question, row = analysis.question, featured(analysis)
    steady = analysis.estimates(row["years"], row["surveys"], "terminal_abundance", steady=True)
    low, high = steady["truth"].quantile([0.025, 0.975])
    yield (
        f"The trend is in the expected growth rate. With no trend at all, chance births and deaths "
        f"left {question.abundance:,} animals at {low:,.0f} to {high:,.0f} in year {row['years']} "
        "(95% of the simulations). To call such drift a trend counts as a type I error."
    )
    yield (
        f"Apparent survival is {question.survival:g} with or without the trend. Yearly recruitment "
        f"per animal is {question.growth - question.survival:.4g} with it, and "
        f"{1 - question.survival:.4g} without."
    )
    yield caveat(analysis)


def caveat(analysis: PowerAnalysis) -> str:
    """Return why real fieldwork will do worse."""
    sentence = (
        "No rate varies between years or animals, no animal is away for a year, and no mark is "
        "lost or misread, so real fieldwork will have less power and larger CVs."
    )
    if analysis.question.detection_by_year:
        return sentence
    return (
        f"{sentence} A drift in detection would pass for a trend: unless effort is steady, plan "
        "with --detection-by-year."
    )
