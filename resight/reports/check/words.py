"""What a check's numbers mean, in sentences."""

import math

from estimate import Check
from resight.reports.parts.numbers import LEVEL, count, p_phrase
from resight.reports.parts.occasions import Occasions

_LARGEST_MENDABLE_C_HAT = 3  # the usual rule of thumb

SUBJECTS = {
    "3.SR": "transience",
    "3.SM": "timing of return",
    "2.CT": "trap response",
    "2.CL": "lasting trap response",
    "total": "all four together",
}
QUESTIONS = {
    "3.SR": "Are newly marked animals seen again as often as those marked earlier?",
    "3.SM": "Of the animals seen again, do the newly marked return as soon as the others?",
    "2.CT": "Of the animals known to be alive, are those seen on one occasion as likely to be "
    "seen on the next as those that were missed?",
    "2.CL": "If neither kind is seen on the next occasion, do they return equally soon after it?",
}
# What a directed test has found, and what to do about it, by whether its z is positive.
_DIRECTED = {
    ("3.SR", True): (
        "newly marked animals are seen again less often than others",
        "Some may be only passing through, or the young may survive less well: let survival "
        "depend on since_marking or age.",
    ),
    ("3.SR", False): (
        "newly marked animals are seen again more often than others",
        "Let survival depend on since_marking or age.",
    ),
    ("2.CT", True): (
        "animals just seen are less likely than others to be seen next time",
        "They may be trap-shy, or present in alternate years: let detection depend on "
        "seen_previous.",
    ),
    ("2.CT", False): (
        "animals just seen are more likely than others to be seen next time",
        "They may be trap-happy, or some may simply be easier to find: let detection depend on "
        "seen_previous, or vary between animals.",
    ),
}


def answer(check: Check) -> str:
    """Return the verdict on the model, with the strongest directed finding if there is one."""
    if math.isnan(check.c_hat):
        return "These data are too few to test the fit of the Cormack-Jolly-Seber model."
    model = f"the Cormack-Jolly-Seber model ({p_phrase(check.p_value)}, c-hat {check.c_hat:.2f})"
    z = check.overall["z"].dropna()
    signs = [found[0] for test in z.abs().nlargest(2).index if (found := _direction(check, test))]
    if check.p_value < LEVEL:
        return f"These data do not fit {model}" + (f": {signs[0]}." if signs else ".")
    return f"Overall, these data are consistent with {model}" + (
        f", but there is a sign that {signs[0]}." if signs else "."
    )


def model(check: Check) -> str:
    """Return what the tested model assumes."""
    within = "" if check.by is None else f" of the same {check.by}"
    return (
        "The model lets survival and detection change with time, but takes them to be the same "
        f"for all marked animals{within}."
    )


def finding(check: Check, test: str) -> str:
    """Return the reply to one of `QUESTIONS`."""
    row = check.overall.to_dict("index")[test]
    if not row["df"]:
        return "There are too few occasions or resightings to tell."
    if found := _direction(check, test):
        verdict = "No" if row["p_value"] < LEVEL else "Perhaps not, to judge by z alone"
        return f"{verdict}: {found[0]} (z = {row['z']:.2f}). {found[1]}"
    if row["p_value"] < LEVEL:
        steady = "" if math.isnan(row["z"]) else ", though not in one steady direction"
        return f"No: they differ by more than chance{steady} ({p_phrase(row['p_value'])})."
    return f"No difference was found ({p_phrase(row['p_value'])})."


def c_hat_advice(check: Check) -> str:
    """Return what to do with c-hat."""
    c_hat = check.c_hat
    if math.isnan(c_hat):
        return (
            "It cannot be computed here. A test needs at least three occasions, and both new and "
            "marked animals of which some, but not all, are seen again."
        )
    if c_hat <= 1:
        return f"Here it is {c_hat:.2f}: use 1, and leave standard errors as they are."
    if c_hat > _LARGEST_MENDABLE_C_HAT:
        return (
            f"Here it is {c_hat:.2f}. Above about {_LARGEST_MENDABLE_C_HAT}, wider intervals are "
            "no cure: the model needs a different structure."
        )
    widen = f"multiply standard errors by its root, {math.sqrt(c_hat):.2f}, and compare by QAICc"
    if check.p_value >= LEVEL:
        return f"Here it is {c_hat:.2f}, which chance could explain. To be cautious, {widen}."
    return f"Here it is {c_hat:.2f}. If no change to the model removes the misfit, {widen}."


def extent(check: Check) -> str:
    """Return the size of the data, to hold against what the user expects."""
    seen = check.catalog.seen
    return (
        f"The data hold {count(int(seen.sum()), 'sighting')} of {count(len(seen), 'animal')}, of "
        f"which {(seen.sum(axis=1) > 1).mean():.0%} were seen more than once."
    )


def latest_abundance(check: Check) -> str:
    """Return the last closed-form estimate of abundance."""
    rows = check.jolly_seber.query("group == 'all' and quantity == 'abundance'")
    rows = rows.dropna(subset="estimate")
    if rows.empty:
        return (
            "Abundance has no closed-form estimate here: that needs an occasion with some animals "
            "that were seen before it, and some that are seen after."
        )
    last = rows.iloc[-1]
    when = Occasions(check.catalog).name(last["year"])
    limits = f" (95% interval {last['lower']:,.0f} to {last['upper']:,.0f})"
    doubt = " It rests on the model that the tests reject." if check.p_value < LEVEL else ""
    return (
        f"The latest closed-form Jolly-Seber estimate is {last['estimate']:,.0f} animals at "
        f"occasion {when}{'' if math.isnan(last['lower']) else limits}.{doubt}"
    )


def _direction(check: Check, test: str) -> tuple[str, str] | None:
    z = check.overall["z"][test]
    return _DIRECTED[test, z > 0] if _two_sided(z) < LEVEL else None


def _two_sided(z: float) -> float:
    return math.erfc(abs(z) / math.sqrt(2))
