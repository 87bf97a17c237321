"""A model's steps read as a whole: where each state can lead, and which codes it can give."""

from collections import Counter
from collections.abc import Mapping

from estimate import Model

DEAD, REST, NOT_SEEN = "dead", "*", "0"
MINUS, TIMES, SUM = "\N{MINUS SIGN}", " \N{MULTIPLICATION SIGN} ", "\N{N-ARY SUMMATION}"

_MOST_TERMS = 4
_Paths = Counter[tuple[str, ...]]
"""How many ways lead to a place with each product of probabilities."""


def arrows(model: Model) -> dict[tuple[str, str], str]:
    """Return the probability of each move from a live state, in terms of the rates' names.

    It is a sum, over the ways through the transition steps, of the product along each.
    """
    found: dict[tuple[str, str], str] = {}
    for start in model.states:
        reached: dict[str, _Paths] = {start: Counter({(): 1})}
        for step in model.transition:
            reached = _after(step, reached)
        found |= {(start, end): _as_sum(paths) for end, paths in reached.items()}
    return found


def codes(model: Model) -> dict[str, list[str]]:
    """Return the codes with which an animal in each state, "dead" too, can be recorded."""
    found = {}
    for state in (*model.states, DEAD):
        places = {state}
        for step in model.observation:
            places = {to for place in places for to in step.get(place, [place])}
        found[state] = sorted(places - {NOT_SEEN, DEAD})
    return found


def _after(step: Mapping[str, Mapping[str, str]], before: dict[str, _Paths]) -> dict[str, _Paths]:
    after: dict[str, _Paths] = {}
    for place, paths in before.items():
        row = step.get(place, {place: REST})
        for to, entry in row.items():
            factor = _what_is_left(row) if entry == REST else (entry,)
            longer = {path + factor: n for path, n in paths.most_common(_MOST_TERMS + 1)}
            after.setdefault(to, Counter()).update(longer)
    return after


def _what_is_left(row: Mapping[str, str]) -> tuple[str, ...]:
    """Return the factor that a row's ``*`` stands for. There is none if it takes all."""
    rates = Counter(entry for entry in row.values() if entry != REST)
    taken = [rate if n == 1 else f"{SUM}{rate}" for rate, n in rates.items()]
    return (f" {MINUS} ".join(["1", *taken]),) if taken else ()


def _as_sum(paths: _Paths) -> str:
    terms = []
    for factors, n in paths.items():
        is_alone = len(paths) == len(factors) == n == 1
        product = TIMES.join(x if is_alone or MINUS not in x else f"({x})" for x in factors)
        terms.append(f"{SUM} " * (n > 1) + (product or "1"))
    return " + ".join(terms[:_MOST_TERMS] + ["…"] * (len(terms) > _MOST_TERMS))
