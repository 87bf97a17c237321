"""What a reader of a study must be told, lest its numbers mislead."""

from studies.cautions.revisions import outdated_fits
from studies.cautions.sameness import identical_results, idle_parts
from studies.results import Results
from studies.store import open_store


def study_warnings(results: Results) -> list[str]:
    """Return the reasons to doubt a study's results, as its summary and its report give them.

    They are fits from before a correction of the estimators, factors that change nothing, and
    scenarios or estimators that repeat one another.

    Parameters
    ----------
    results
        A study, finished or not.

    Returns
    -------
    list of str
        A short paragraph for each; empty if there is none.

    Examples
    --------
    >>> import resight
    >>> from studies import study_warnings
    >>> design = resight.Design(
    ...     name="count",
    ...     scenarios={"birds": "songbird"},
    ...     estimators={"known alive": "minimum-alive"},
    ...     quantities={"abundance": resight.Yearly("abundance")},
    ...     replicates=5,
    ... )
    >>> results = resight.run_study(design, "out/count", jobs=1, progress=False)
    >>> study_warnings(results)
    []
    """
    design = results.design
    with open_store(results.folder, results.settings, design.replicates) as store:
        outdated = outdated_fits(design, store)
    return [*outdated, *(idle_parts(design) or identical_results(results))]


def why_missing(results: Results, quantity: str) -> dict[str, str]:
    """Return why fits gave no estimate of a quantity.

    Parameters
    ----------
    results
        A study, finished or not.
    quantity
        The name of one of its quantities.

    Returns
    -------
    dict
        For each estimator that ever gave none, the reason in the first such replicate.

    Examples
    --------
    >>> import resight
    >>> from studies import why_missing
    >>> design = resight.Design(
    ...     name="count",
    ...     scenarios={"birds": "songbird"},
    ...     estimators={"Jolly": "closed-form"},
    ...     quantities={"abundance": resight.Yearly("abundance")},
    ...     replicates=5,
    ... )
    >>> results = resight.run_study(design, "out/jolly", jobs=1, progress=False)
    >>> list(why_missing(results, "abundance"))  # Jolly's formulas give none for the last year
    ['Jolly']
    """
    with open_store(results.folder, results.settings, results.design.replicates) as store:
        reasons = store.reasons(quantity)
    return {name: reasons[name] for name in results.design.estimators if name in reasons}
