"""Entry from counted cohorts, with room for uncounted calves and immigrants.

docs/reference/models.md states the model.
In a year with ``calves`` counted, each recruits with probability
``rho``, and ``rho * uncounted`` recruits were not counted. Three extra records for each occasion
give the chances that an entrant is

    unseen      never seen
    at_birth    seen in its first year
    only_then   seen then, and yet not catalogued

so that it is catalogued with its age with probability ``at_birth - only_then``, and without it with
``1 - at_birth - unseen``. Entry cells come in three sets, by what multiplies a class's share.
"""

import math
from typing import NamedTuple

from estimate.arrays import Floats
from estimate.compiled import compiled_part
from estimate.families.one_state.parts import ANYONE, IMMIGRANT, ONE_CALF, Cohorts, Sections
from estimate.solvers.records import AnyTables

_AT_BIRTH, _ONLY_THEN = 1, 2
"""The places of those records, after that of ``unseen``."""
_N_SIZES = 2
"""The uncounted calves and the immigrants. Any formula for the first follows, year by year."""


class Year(NamedTuple):
    """The sources of one year's entrants. The first year has only founders, as its immigrants."""

    calves: float
    rho: float
    uncounted: float
    immigrants: float


@compiled_part
def sources(sections: Sections, cohorts: Cohorts, predictor: Floats, t: int) -> Year:
    if t == 0:
        return Year(0.0, 0.0, 0.0, predictor[sections.entry])
    calves, rho = cohorts.calves[t], 1 / (1 + math.exp(-predictor[sections.entry + t]))
    uncounted = predictor[sections.size] * _uncounted_ratio(sections, cohorts, predictor, t)
    return Year(calves, rho, uncounted, predictor[sections.size + 1])


@compiled_part
def _uncounted_ratio(sections: Sections, cohorts: Cohorts, predictor: Floats, t: int) -> float:
    """Return the uncounted calves of a year, over the parameter ``uncounted_calves``."""
    has_formula = sections.end_of_size > sections.size + _N_SIZES
    effect = math.exp(predictor[sections.size + _N_SIZES + t]) if has_formula else 1.0
    return effect * (cohorts.calves[t] + 1)


@compiled_part
def _differentiate_uncounted(
    sections: Sections, cohorts: Cohorts, predictor: Floats, t: int, slope: float, gradient: Floats
) -> None:
    """Add to the gradient what follows from the ``slope`` in one year's uncounted calves."""
    by_parameter = slope * _uncounted_ratio(sections, cohorts, predictor, t)
    gradient[sections.size] += by_parameter
    if sections.end_of_size > sections.size + _N_SIZES:
        gradient[sections.size + _N_SIZES + t] += by_parameter * predictor[sections.size]


@compiled_part
def entrants(year: Year) -> float:
    return year.rho * (year.calves + year.uncounted) + year.immigrants


@compiled_part
def chances(tables: AnyTables, n_seen: int, t: int) -> tuple[float, float, float]:
    """Return ``unseen``, ``at_birth`` and ``only_then``."""
    log = tables.log_record[n_seen + 3 * t :]
    return math.exp(log[0]), math.exp(log[1]), math.exp(log[2])


@compiled_part
def fill_cohort_entry(
    sections: Sections, cohorts: Cohorts, predictor: Floats, share: Floats, entry: Floats
) -> None:
    """Fill the solver's entry cells, which here hold expected numbers and not probabilities."""
    n_occasions, n_classes = len(cohorts.calves), len(share)
    for t in range(n_occasions):
        year = sources(sections, cohorts, predictor, t)
        for c in range(n_classes):
            entry[(ANYONE * n_classes + c) * n_occasions + t] = share[c] * entrants(year)
            entry[(ONE_CALF * n_classes + c) * n_occasions + t] = share[c]
            entry[(IMMIGRANT * n_classes + c) * n_occasions + t] = share[c] * year.immigrants


@compiled_part
def cohort_terms(
    sections: Sections,
    cohorts: Cohorts,
    predictor: Floats,
    tables: AnyTables,
    record_weight: Floats,
    gradient: Floats,
) -> float:
    """Return the log likelihood of how many were catalogued, and write its derivatives."""
    n_seen, total = len(cohorts.born), 0.0
    gradient[sections.entry : sections.effect].fill(0.0)
    gradient[sections.size : sections.end_of_size].fill(0.0)
    for t in range(len(cohorts.calves)):
        year, known = sources(sections, cohorts, predictor, t), cohorts.known_age[t]
        unseen, at_birth, only_then = chances(tables, n_seen, t)
        with_age, without_age = at_birth - only_then, 1 - at_birth - unseen
        recruits = entrants(year) - year.immigrants
        total -= year.immigrants * (1 - unseen) + recruits * without_age
        record_weight[n_seen + 3 * t] = entrants(year) * unseen
        if t == 0:
            gradient[sections.entry] = unseen - 1
            continue

        passed_over = 1 - year.rho * with_age
        log_ways, extra = _split_known(year, known, passed_over)
        total += known * math.log(year.rho) - year.rho * year.uncounted * with_age + log_ways
        with_age_gradient = -year.rho * (
            year.uncounted + (year.calves - known + extra) / passed_over
        )
        record_weight[n_seen + 3 * t + _AT_BIRTH] = (recruits + with_age_gradient) * at_birth
        record_weight[n_seen + 3 * t + _ONLY_THEN] = -with_age_gradient * only_then
        log_rho_gradient = known - recruits * without_age + with_age_gradient * with_age
        gradient[sections.entry + t] = log_rho_gradient * (1 - year.rho)
        uncounted_gradient = extra / year.uncounted if extra > 0 else 0.0
        uncounted_gradient -= year.rho * (with_age + without_age)
        _differentiate_uncounted(sections, cohorts, predictor, t, uncounted_gradient, gradient)
        gradient[sections.size + 1] += unseen - 1
    return total


@compiled_part
def _split_known(year: Year, known: float, passed_over: float) -> tuple[float, float]:
    """Sum over how many calves of known age were uncounted. Returns its log, and their mean."""
    extra = max(known - year.calves, 0.0)
    counted = known - extra
    log_scale = (year.calves - counted) * math.log(passed_over)
    log_scale += extra * math.log(year.uncounted) if extra > 0 else 0.0
    term, total, mean = 1.0, 1.0, extra
    while counted > 0 and term > 1e-17 * total:
        extra += 1
        term *= counted / (year.calves - counted + 1) * passed_over * year.uncounted / extra
        counted -= 1
        total += term
        mean += extra * term
        if total > 1e200:
            log_scale, term, mean, total = (
                log_scale + math.log(total),
                term / total,
                mean / total,
                1.0,
            )
    return log_scale + math.log(total), mean / total


@compiled_part
def differentiate_cohort_entry(
    sections: Sections,
    cohorts: Cohorts,
    predictor: Floats,
    share: Floats,
    entered: Floats,
    gradient: Floats,
) -> None:
    """Add to `cohort_terms`' gradient that through the entry cells, given their expected uses."""
    n_occasions, n_classes, everyone = len(cohorts.calves), len(share), 0.0
    gradient[sections.share : sections.size].fill(0.0)
    for t in range(n_occasions):
        year = sources(sections, cohorts, predictor, t)
        for c in range(n_classes):
            anyone = entered[(ANYONE * n_classes + c) * n_occasions + t]
            calves = entered[(ONE_CALF * n_classes + c) * n_occasions + t]
            immigrants = entered[(IMMIGRANT * n_classes + c) * n_occasions + t]
            gradient[sections.share + c] += anyone + calves + immigrants
            everyone += anyone + calves + immigrants
            entrants_gradient = anyone / entrants(year) if anyone > 0 else 0.0
            if t == 0:
                gradient[sections.entry] += entrants_gradient
                continue
            recruits = entrants(year) - year.immigrants
            gradient[sections.entry + t] += entrants_gradient * recruits * (1 - year.rho)
            by_uncounted = entrants_gradient * year.rho
            _differentiate_uncounted(sections, cohorts, predictor, t, by_uncounted, gradient)
            gradient[sections.size + 1] += entrants_gradient
            gradient[sections.size + 1] += immigrants / year.immigrants if immigrants > 0 else 0.0
    for c in range(n_classes):
        gradient[sections.share + c] -= everyone * share[c]
