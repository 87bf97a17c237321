"""Apply a model to a catalog, which gives the arrays that inference works on."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse
import scipy.special

from estimate.arrays import Floats, Ints
from estimate.data import Catalog
from estimate.data.one_state import refuse_states
from estimate.errors import InputError
from estimate.model import blocks
from estimate.model.blocks import Block, Parameter, RateBlock
from estimate.model.classes import MOST_GROUPS, Classes, make_classes
from estimate.model.coding import check_size
from estimate.model.coherence import incoherences
from estimate.model.defaults import ill_scaled_covariates, with_priors
from estimate.model.expressions import OF_AGE, OF_HISTORY, OF_SEX, names_in
from estimate.model.formula import parse_formula
from estimate.model.identifiability import doubts_on_rules
from estimate.model.pooling import PooledSeries
from estimate.model.population import entry_cells, entry_start, make_cohorts, make_population
from estimate.model.priors import Prior
from estimate.model.rows import Rows, as_modelled, make_rows
from estimate.model.spec import Model
from estimate.model.variables import Variables
from estimate.posterior.parts import Cohorts, Density, Design, Population
from estimate.solvers import NO_CELL
from estimate.solvers.one_state.histories import Histories

_TRAITS = {"female": OF_SEX, "birth_year": OF_AGE}
_OPTIONAL_PARAMETERS = {
    "female_share",
    "calf_recruitment",
    "entry_initial",
    "recovery",
    "founders",
    "uncounted_calves",
    "immigrants",
}
"""A model may give priors for these even where the catalog or a new formula leaves them out."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Problem:
    """One model of one catalog.

    Attributes
    ----------
    parameters
        Those that are estimated, in the order of the design's columns.
    pooled
        The priors that several of them share.
    matrix, design
        The same sparse matrix: for Python, and for compiled code.
    groups, counted_from
        The groups that abundance is reported for, and when each row belongs to them.
    traits
        The columns of the catalog's animals that the model depends on, and those of its
        covariates that change with time.
    stratum_of_record
        For the records of animals that were seen.
    warnings, prior_warnings
        What is known to be amiss before any fitting. The second bear on a posterior only.
    """

    catalog: Catalog
    model: Model
    parameters: list[Parameter]
    pooled: list[PooledSeries]
    histories: Histories
    matrix: scipy.sparse.csr_array
    design: Design
    population: Population
    cohorts: Cohorts
    survival: RateBlock
    detection: RateBlock
    groups: list[str]
    counted_from: Ints
    classes: Classes
    traits: list[str]
    rows: Rows
    record_of_animal: Ints
    stratum_of_record: Ints
    unidentified_rules: list[str]
    warnings: list[str]
    prior_warnings: list[str]


def build(catalog: Catalog, model: Model) -> Problem:
    """Return the problem, or refuse data that the model makes impossible."""
    refuse_states(catalog, f"the model {model.name}")
    given, catalog = catalog, as_modelled(catalog, model)
    variables = Variables(catalog, model)
    sources = _sources(variables)
    covariates = [name for name in sources if name in catalog.covariates]
    varying = _varying(variables, sources)
    variables.refuse_unknown_values(covariates)
    classes = make_classes(catalog, model, covariates, any(name in OF_SEX for name in sources))
    rows, record_of_animal = make_rows(
        catalog,
        model,
        classes,
        [*covariates, *varying, "female", "birth_year", "first_calving_year"],
    )
    first_row = np.searchsorted(rows.record, np.arange(record_of_animal.max() + 1))

    n_occasions, intervals = len(catalog.years), np.diff(catalog.times)
    alive, t = rows.may_be_alive, np.arange(n_occasions)
    at_risk = alive & (t < np.where(rows.removed, rows.last_alive, n_occasions - 1)[:, None])
    uneven = bool(np.ptp(intervals) > 0)
    survival = blocks.rate_block(
        "survival", model.survival_formula, variables, rows, at_risk, uneven
    )
    exposed = alive & rows.looked_for
    detection = blocks.rate_block("detection", model.detection, variables, rows, exposed)
    cell_intervals = np.full(len(survival.table), intervals[0])
    if uneven:
        cell_intervals = intervals[np.searchsorted(catalog.years, survival.table["year"])]
    population = make_population(catalog, model, classes, record_of_animal, cell_intervals)

    entry = blocks.entry_block(variables, rows, len(classes.group))
    entry_guess = np.tile(entry_start(catalog, population), len(classes.group))
    all_blocks = [
        blocks.starting_near(survival.block, _survival_start(catalog)),
        blocks.starting_near(detection.block, *_detection_start(detection, rows)),
        blocks.starting_near(entry, entry_guess),
        blocks.effect_block(parse_formula(model.detection)),
        blocks.share_block(classes),
        blocks.size_block(model, classes.group_names, population.caught),
        blocks.recovery_block(model),
    ]
    parameters, pooled = with_priors(
        [p for block in all_blocks for p in block.parameters], model, catalog.years, catalog.times
    )
    parameters, matrix, design = _join(all_blocks, parameters, model)
    groups, counted_from = _groups(catalog, classes, rows)
    doubts = list(doubts_on_rules(model, given, survival, detection))
    return Problem(
        catalog=catalog,
        model=model,
        parameters=parameters,
        pooled=pooled,
        histories=Histories(
            record=rows.record,
            seen=rows.seen,
            entry_cell=entry_cells(catalog, model, rows, len(classes.group)),
            survival_cell=survival.cell[:, :-1],
            detection_cell=np.where(rows.looked_for, detection.cell, NO_CELL),
            first_alive=rows.first_alive,
            last_alive=rows.last_alive,
            dead_from=rows.dead_from,
            removed=rows.removed,
        ),
        matrix=matrix,
        design=design,
        population=population,
        cohorts=make_cohorts(catalog, model, rows.select(first_row), record_of_animal),
        survival=survival,
        detection=detection,
        groups=groups,
        counted_from=counted_from,
        classes=classes,
        traits=[*covariates, *varying]
        + [column for column, uses in _TRAITS.items() if set(uses) & set(sources)],
        rows=rows,
        record_of_animal=record_of_animal,
        stratum_of_record=classes.stratum[rows.kind[first_row]],
        unidentified_rules=[doubt.rule for doubt in doubts if not doubt.is_identifiable],
        warnings=[
            *(f"No population follows {model.name} exactly: {x}" for x in incoherences(model)),
            *_missing_information(given, sources),
            *_hidden_covariates(variables, sources),
            *(doubt.warning for doubt in doubts),
        ],
        prior_warnings=[
            warning
            for block in (survival.block, detection.block, entry)
            for warning in ill_scaled_covariates(block, model)
        ],
    )


def _sources(variables: Variables) -> list[str]:
    """Return every variable of the data that the model rests on."""
    model = variables.model
    of_entry = variables.sources(parse_formula(model.entry_formula).variables)
    for name in set(of_entry) & {*OF_AGE, *OF_HISTORY}:
        raise InputError(f"Entry cannot depend on {name}, which an animal has only once it is in.")
    if model.cohorts:
        of_detection = variables.sources(parse_formula(model.detection).variables)
        if set(of_entry) - set(variables.of_occasion) or set(of_detection) & set(OF_AGE):
            raise InputError(
                "With cohorts, entry can depend only on the year, and detection cannot depend on "
                "age, which is unknown for the calves that were missed."
            )
    names = (
        parse_formula(model.survival_formula).variables | parse_formula(model.detection).variables
    )
    names = names.union(model.divide_by, *(names_in(rule.where) for rule in model.fixed))
    return sorted({*of_entry, *variables.sources(names)})


def _varying(variables: Variables, sources: list[str]) -> list[str]:
    """Return the animals' covariates in use that change with time, which only cjs can take."""
    varying, model = [name for name in sources if name in variables.varying], variables.model
    if varying and model.family != "cjs":
        raise InputError(
            f"{model.name} cannot use {varying[0]}, which differs by animal and occasion: the "
            "model counts animals that were never seen, and they have no values. Use the model "
            "cjs, or take it out of the formula."
        )
    return varying


def _hidden_covariates(variables: Variables, sources: list[str]) -> list[str]:
    return [
        f"In the formulas, {name} has its usual meaning, and is not the data's {name} by occasion. "
        "To use that, rename its columns."
        for name in sources
        if name in variables.catalog.details.varying and name not in variables.varying
    ]


def _missing_information(catalog: Catalog, sources: list[str]) -> list[str]:
    return [
        f"The model uses {names[0]}, but no animal's is known, so its effects mean nothing."
        for column, names in _TRAITS.items()
        if set(names) & set(sources) and catalog.animals[column].isna().all()
    ]


def _survival_start(catalog: Catalog) -> float:
    """Return the logit of survival if every animal had died just after its last sighting."""
    lived = (catalog.last_alive - catalog.first_alive).sum()
    died = (catalog.last_alive < len(catalog.years) - 1).sum()
    return float(np.log((lived + 1) / (died + 1)))


def _detection_start(detection: RateBlock, rows: Rows) -> tuple[Floats, Floats]:
    """Return each cell's logit and its precision, among the animals known to be alive."""
    t, n_cells = np.arange(rows.seen.shape[1]), len(detection.table)
    after_first = (t > rows.first_alive[:, None]) | (t == 0)
    known = detection.used & after_first & (t <= rows.last_alive[:, None])
    seen, missed = (
        np.bincount(detection.cell[known & outcome], minlength=n_cells) + 0.5
        for outcome in (rows.seen, ~rows.seen)
    )
    return np.log(seen / missed), seen * missed / (seen + missed)


def _join(
    parts: list[Block], parameters: list[Parameter], model: Model
) -> tuple[list[Parameter], scipy.sparse.csr_array, Design]:
    """Stack the blocks, and move the parameters that are fixed into the offset."""
    check_size(model.name, len(parameters))
    names = Counter(parameter.name for parameter in parameters)
    for name in (name for name, count in names.items() if count > 1):
        raise InputError(f"Two terms of {model.name} would both be called {name}. Rename one.")
    for name in sorted(set(model.priors) - set(names) - _OPTIONAL_PARAMETERS):
        if "*" not in name:
            raise InputError(
                f"{model.name} has a prior for {name}, which is not one of its parameters: "
                f"{', '.join(p.name for p in parameters if p.sd is None)}."
            )

    matrix = scipy.sparse.block_diag(
        [scipy.sparse.coo_array(block.matrix) for block in parts], format="csr"
    )
    offset = np.concatenate([np.zeros(len(block.matrix)) + block.offset for block in parts])
    fixed = np.array([parameter.prior.is_fixed for parameter in parameters], dtype=bool)
    if fixed.any():
        given = [_coefficient(parameter) for parameter in parameters if parameter.prior.is_fixed]
        offset, matrix = offset + matrix[:, fixed] @ np.array(given), matrix[:, ~fixed]
        parameters = _without_fixed(parameters)
    if not parameters:
        raise InputError(f"{model.name} has nothing left to estimate.")
    detection, entry, effect, share, size, recovery = np.cumsum(
        [len(b.matrix) for b in parts[:-1]]
    ).tolist()
    design = Design(
        first_term=matrix.indptr.astype(np.uint32),
        column=matrix.indices.astype(np.uint32),
        value=matrix.data.astype(float),
        offset=offset,
        detection=detection,
        entry=entry,
        effect=effect,
        share=share,
        size=size,
        recovery=recovery,
    )
    return parameters, matrix, design


def _coefficient(fixed: Parameter) -> float:
    return blocks.logit(fixed.prior.lower) if fixed.is_probability else fixed.prior.lower


def _without_fixed(parameters: list[Parameter]) -> list[Parameter]:
    """Drop the fixed parameters. Effects whose SD is one of them get a plain normal prior."""
    given = {p.name: p.prior.lower for p in parameters if p.prior.is_fixed}
    for name in {p.sd for p in parameters if given.get(p.sd or "") == 0}:
        raise InputError(f"{name} is fixed at 0. Take (1|year) out of the formula instead.")
    return [
        replace(p, sd=None, prior=Prior(Density.NORMAL, 0.0, given[p.sd])) if p.sd in given else p
        for p in parameters
        if p.name not in given
    ]


def _groups(catalog: Catalog, classes: Classes, rows: Rows) -> tuple[list[str], Ints]:
    """Return the groups to report, and the occasion from which each row belongs to each."""
    members = {"all": np.ones(len(rows.kind), dtype=bool)}
    if not np.isnan(rows.female).any():
        members |= {"female": rows.female == 1, "male": rows.female == 0}
    if len(classes.group_names) <= MOST_GROUPS:
        for group, name in enumerate(classes.group_names):
            members[name] = classes.group[rows.kind] == group
    never = len(catalog.years)
    joins = {name: np.where(member, 0, never) for name, member in members.items()}
    if not np.isnan(rows.first_calving_year).all():
        joins["mothers"] = np.searchsorted(catalog.years, rows.first_calving_year)
    return list(joins), np.ascontiguousarray(np.column_stack(list(joins.values())))
