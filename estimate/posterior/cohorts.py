"""Entry from counted cohorts, with room for uncounted calves and immigrants.

docs/models.md states the model. In a year with ``calves`` counted, each recruits with probability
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
from estimate.posterior.parts import ANYONE, IMMIGRANT, ONE_CALF, Cohorts, Design
from estimate.solvers.one_state.tables import Tables


class Year(NamedTuple):
    """The sources of one year's entrants. The first year has only founders, as its immigrants."""

    calves: float
    rho: float
    uncounted: float
    immigrants: float


@compiled_part
def sources(design: Design, cohorts: Cohorts, predictor: Floats, t: int) -> Year:
    if t == 0:
        return Year(0.0, 0.0, 0.0, predictor[design.entry])
    calves, rho = cohorts.calves[t], 1 / (1 + math.exp(-predictor[design.entry + t]))
    return Year(calves, rho, predictor[design.size] * (calves + 1), predictor[design.size + 1])


@compiled_part
def entrants(year: Year) -> float:
    return year.rho * (year.calves + year.uncounted) + year.immigrants


@compiled_part
def chances(tables: Tables, n_seen: int, t: int) -> tuple[float, float, float]:
    """Return ``unseen``, ``at_birth`` and ``only_then``."""
    log = tables.log_record[n_seen + 3 * t :]
    return math.exp(log[0]), math.exp(log[1]), math.exp(log[2])


@compiled_part
def fill_cohort_entry(
    design: Design, cohorts: Cohorts, predictor: Floats, share: Floats, entry: Floats
) -> None:
    """Fill the kernel's entry cells, which here hold expected numbers and not probabilities."""
    n_occasions, n_classes = len(cohorts.calves), len(share)
    for t in range(n_occasions):
        year = sources(design, cohorts, predictor, t)
        for c in range(n_classes):
            entry[(ANYONE * n_classes + c) * n_occasions + t] = share[c] * entrants(year)
            entry[(ONE_CALF * n_classes + c) * n_occasions + t] = share[c]
            entry[(IMMIGRANT * n_classes + c) * n_occasions + t] = share[c] * year.immigrants


@compiled_part
def cohort_terms(
    design: Design,
    cohorts: Cohorts,
    predictor: Floats,
    tables: Tables,
    by_record: Floats,
    gradient: Floats,
) -> float:
    """Return the log likelihood of how many were catalogued, and write its derivatives."""
    n_seen, total = len(cohorts.born), 0.0
    gradient[design.entry : design.effect].fill(0.0)
    gradient[design.size : design.recovery].fill(0.0)
    for t in range(len(cohorts.calves)):
        year, known = sources(design, cohorts, predictor, t), cohorts.known_age[t]
        unseen, at_birth, only_then = chances(tables, n_seen, t)
        with_age, without_age = at_birth - only_then, 1 - at_birth - unseen
        recruits = entrants(year) - year.immigrants
        total -= year.immigrants * (1 - unseen) + recruits * without_age
        by_record[n_seen + 3 * t] = entrants(year) * unseen
        if t == 0:
            gradient[design.entry] = unseen - 1
            continue

        passed_over = 1 - year.rho * with_age
        log_ways, extra = _split_known(year, known, passed_over)
        total += known * math.log(year.rho) - year.rho * year.uncounted * with_age + log_ways
        by_with_age = -year.rho * (year.uncounted + (year.calves - known + extra) / passed_over)
        by_record[n_seen + 3 * t + 1] = (recruits + by_with_age) * at_birth
        by_record[n_seen + 3 * t + 2] = -by_with_age * only_then
        by_log_rho = known - recruits * without_age + by_with_age * with_age
        gradient[design.entry + t] = by_log_rho * (1 - year.rho)
        by_uncounted = extra / year.uncounted if extra > 0 else 0.0
        by_uncounted -= year.rho * (with_age + without_age)
        gradient[design.size] += by_uncounted * (year.calves + 1)
        gradient[design.size + 1] += unseen - 1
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
    design: Design,
    cohorts: Cohorts,
    predictor: Floats,
    share: Floats,
    entered: Floats,
    gradient: Floats,
) -> None:
    """Add to `cohort_terms`' gradient that through the entry cells, given their expected uses."""
    n_occasions, n_classes, everyone = len(cohorts.calves), len(share), 0.0
    gradient[design.share : design.size].fill(0.0)
    for t in range(n_occasions):
        year = sources(design, cohorts, predictor, t)
        for c in range(n_classes):
            anyone = entered[(ANYONE * n_classes + c) * n_occasions + t]
            calves = entered[(ONE_CALF * n_classes + c) * n_occasions + t]
            immigrants = entered[(IMMIGRANT * n_classes + c) * n_occasions + t]
            gradient[design.share + c] += anyone + calves + immigrants
            everyone += anyone + calves + immigrants
            by_entrants = anyone / entrants(year) if anyone > 0 else 0.0
            if t == 0:
                gradient[design.entry] += by_entrants
                continue
            recruits = entrants(year) - year.immigrants
            gradient[design.entry + t] += by_entrants * recruits * (1 - year.rho)
            gradient[design.size] += by_entrants * year.rho * (year.calves + 1)
            gradient[design.size + 1] += by_entrants
            gradient[design.size + 1] += immigrants / year.immigrants if immigrants > 0 else 0.0
    for c in range(n_classes):
        gradient[design.share + c] -= everyone * share[c]
