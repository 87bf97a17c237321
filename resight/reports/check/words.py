"""What a check's numbers mean, in sentences."""

import math

from estimate import Check, lincoln_petersen
from resight.reports.parts.numbers import LEVEL, count, listed, p_phrase
from resight.reports.parts.occasions import Occasions

_LARGEST_FIXABLE_C_HAT = 3  # the usual rule of thumb

SUBJECTS = {
    "3.SR": "transience",
    "3.SM": "timing of return",
    "2.CT": "trap response",
    "2.CL": "lasting trap response",
    "3G.SR": "transience",
    "3G.SM": "other effects of the past",
    "WBWA": "memory",
    "M.ITEC": "trap dependence",
    "M.LTEC": "lasting trap dependence",
    "total": "all together",
}
QUESTIONS = {
    "3.SR": "Are newly marked animals seen again as often as those marked earlier?",
    "3.SM": "Of the animals seen again, do the newly marked return as soon as the others?",
    "2.CT": "Of the animals known to be alive, are those seen on one occasion as likely to be "
    "seen on the next as those that were missed?",
    "2.CL": "If neither kind is seen on the next occasion, do they return equally soon after it?",
    "3G.SR": "Of the animals in one state, are the newly marked seen again as often as the others?",
    "3G.SM": "Do the animals in one state return alike in other ways, whether they are newly "
    "marked or not, and wherever they were last seen?",
    "WBWA": "Where before, where after: do the animals in one state go on to the same states, "
    "wherever they were last seen?",
    "M.ITEC": "Of the animals known to be alive, are those seen on one occasion as likely to be "
    "seen on the next as those that were missed, allowing for their states?",
    "M.LTEC": "If neither kind is seen on the next occasion, do they return alike after it?",
}
# What a failed multistate test suggests, and what to do about it, if it has no direction.
_UNDIRECTED = {
    "3G.SR": (
        "newly marked animals differ from others in being seen again, in no steady direction",
        "Let survival depend on since_marking, by state or by time.",
    ),
    "3G.SM": (
        "whether and when an animal returns depends on its past",
        "Animals may differ in ways that their state does not show: check them by group, or let "
        "the rates depend on since_marking or age.",
    ),
    "WBWA": (
        "where an animal goes next depends on where it was before",
        'Try a memory model: family = "states", with a state for each pair of previous and '
        "present states.",
    ),
    "M.ITEC": (
        "being seen on one occasion changes the chance of being seen on the next",
        "Let detection depend on seen_previous, or add a state in which animals cannot be seen.",
    ),
    "M.LTEC": (
        "animals seen and animals missed still differ two or more occasions later",
        "Some may be easier to find than others, or away for a time: add hidden classes of "
        "detection, or a state in which animals cannot be seen.",
    ),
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
_DIRECTED |= {
    ("3G.SR", is_positive): _DIRECTED["3.SR", is_positive] for is_positive in (True, False)
}


def has_states(check: Check) -> bool:
    """Return whether the check is of the multistate model."""
    return "state" in check.components


def answer(check: Check) -> str:
    """Return the verdict on the model, with the strongest directed finding if there is one."""
    name = "multistate" if has_states(check) else "Cormack-Jolly-Seber"
    if math.isnan(check.c_hat):
        return f"These data are too few to test the fit of the {name} model."
    model = f"the {name} model ({p_phrase(check.p_value)}, c-hat {check.c_hat:.2f})"
    z = check.overall["z"].dropna()
    signs = [found[0] for test in z.abs().nlargest(2).index if (found := _direction(check, test))]
    if has_states(check):
        signs = _signs_by_state(check)
    if check.p_value < LEVEL:
        return f"These data do not fit {model}" + (f": {signs[0]}." if signs else ".")
    return f"Overall, these data are consistent with {model}" + (
        f", but there is a sign that {signs[0]}." if signs else "."
    )


def model(check: Check) -> str:
    """Return what the tested model assumes."""
    within = "" if check.by is None else f" of the same {check.by}"
    if has_states(check):
        return (
            "The model lets survival, detection and moves between states change with time and "
            f"state, but takes them to be the same for all marked animals{within} in one state, "
            "whatever their past."
        )
    return (
        "The model lets survival and detection change with time, but takes them to be the same "
        f"for all marked animals{within}."
    )


def remedies(check: Check) -> list[str]:
    """Return what each failed multistate test suggests and what to try, the strongest first."""
    return [
        f"{test}, {SUBJECTS[test]}: {sign}. {remedy}"
        for test, (sign, remedy) in _failures(check).items()
    ]


def finding(check: Check, test: str) -> str:
    """Return the reply to one of `QUESTIONS`."""
    row = check.overall.to_dict("index")[test]
    if not row["df"]:
        return "There are too few occasions or resightings to tell."
    if found := _direction(check, test):
        verdict = "No" if row["p_value"] < LEVEL else "Perhaps not, to judge by z alone"
        remedy = "" if has_states(check) else f" {found[1]}"  # with states, `remedies` gives it
        return f"{verdict}: {found[0]} (z = {row['z']:.2f}).{remedy}"
    if row["p_value"] < LEVEL and test in _UNDIRECTED:
        return f"No: {_UNDIRECTED[test][0]} ({p_phrase(row['p_value'])})."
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
    if c_hat > _LARGEST_FIXABLE_C_HAT:
        return (
            f"Here it is {c_hat:.2f}. Above about {_LARGEST_FIXABLE_C_HAT}, wider intervals are "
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
    if has_two_samples(check):
        return _two_samples(check)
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
    pooled = ", with all states pooled," if has_states(check) else ""
    return (
        f"The latest closed-form Jolly-Seber estimate{pooled} is {last['estimate']:,.0f} "
        f"animals at occasion {when}{'' if math.isnan(last['lower']) else limits}.{doubt}"
    )


def has_two_samples(check: Check) -> bool:
    """Return whether animals were seen on just two occasions."""
    return bool(check.catalog.seen.any(axis=0).sum() == 2)


def _two_samples(check: Check) -> str:
    plain, chapman = lincoln_petersen(check.catalog).to_dict("records")
    found = (
        f"Of {chapman['marked']:,} animals marked and released, {chapman['recaptured']:,} were "
        f"among the {chapman['caught']:,} of the second sample."
    )
    if not chapman["recaptured"]:
        return f"{found} That shows only that there were at least {chapman['lower']:,.0f} (95%)."
    return (
        f"{found} If the population was closed, Chapman's estimate is {chapman['estimate']:,.0f} "
        f"animals (SE {chapman['se']:,.1f}, exact 95% interval {chapman['lower']:,.0f} to "
        f"{chapman['upper']:,.0f}), and Lincoln and Petersen's is {plain['estimate']:,.0f}."
    )


def _failures(check: Check) -> dict[str, tuple[str, str]]:
    """Return the sign and remedy of each multistate test that failed, the strongest first."""
    failures = {}
    for test, p_value in check.overall["p_value"].sort_values().items():
        if test in _UNDIRECTED:
            undirected = _UNDIRECTED[test] if p_value < LEVEL else None
            if found := _direction(check, test) or undirected:
                failures[test] = found
    return failures


def _signs_by_state(check: Check) -> list[str]:
    """Return a clause for the strongest failure, followed by the subjects of the others."""
    failures = _failures(check)
    if not failures:
        return []
    strongest, *others = failures
    also = (
        f". There are also signs of {listed(SUBJECTS[test] for test in others)}" if others else ""
    )
    return [f"{failures[strongest][0]} ({SUBJECTS[strongest]}){also}"]


def _direction(check: Check, test: str) -> tuple[str, str] | None:
    z = check.overall["z"][test]
    return _DIRECTED[test, z > 0] if _two_sided(z) < LEVEL else None


def _two_sided(z: float) -> float:
    return math.erfc(abs(z) / math.sqrt(2))
