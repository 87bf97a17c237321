"""A calibration's verdicts in words."""

from collections.abc import Mapping, Sequence

from resight.reports.parts.numbers import count, listed
from studies import Verdict

_FEW = 100  # replicates


def answer(verdicts: Mapping[str, Sequence[Verdict]]) -> str:
    """Return the one scenario's sentence, or which of several passed."""
    if len(verdicts) == 1:
        return sentence(*next(iter(verdicts.items())))
    by_outcome: dict[tuple[str, str], list[str]] = {}
    for scenario, each in verdicts.items():
        verbs = ("passes", "pass") if all(v.passed for v in each) else ("fails", "fail")
        outcome = verbs if each else ("has no verdict", "have no verdict")
        by_outcome.setdefault(outcome, []).append(f"“{scenario}”")
    clauses = [f"{_a_few(names)} {verbs[len(names) > 1]}" for verbs, names in by_outcome.items()]
    return f"{'; '.join(clauses)}."


def sentence(scenario: str, verdicts: Sequence[Verdict]) -> str:
    """Return whether a scenario passed and, if it did not, what is wrong."""
    if not verdicts:
        return f"“{scenario}” has no verdict, as no fit gave a rank."
    replicates = max(len(verdict.ranks) for verdict in verdicts)
    by_shape: dict[str, list[str]] = {}
    for verdict in sorted(verdicts, key=lambda verdict: verdict.p_value):
        if not verdict.passed:
            by_shape.setdefault(verdict.shape, []).append(verdict.quantity)
    if by_shape:
        faults = [f"{shape} for {_a_few(names)}" for shape, names in by_shape.items()]
        return f"“{scenario}” fails: its posterior is {'; and '.join(faults)}."
    caveat = ", which is too few to find any but a gross fault" if replicates < _FEW else ""
    return (
        f"“{scenario}” passes: no quantity of {len(verdicts)} leaves its band in "
        f"{count(replicates, 'replicate')}{caveat}."
    )


def _a_few(names: Sequence[str]) -> str:
    if len(names) > 3:
        names = [*names[:2], f"{len(names) - 2} others"]
    return listed(names)
