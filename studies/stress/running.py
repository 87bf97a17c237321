"""Planning a stress test, and running it as a study."""

import os
from pathlib import Path

import pandas as pd

from estimate import Fit, load_fit
from studies.design import Design, whole_number
from studies.errors import StudyError
from studies.imitation import Imitation, imitate
from studies.imitation.covariates import lacking_covariates, misses_its_years
from studies.imitation.rates import SIMULATED_TRAITS, has_frailty
from studies.imitation.scenario import simulated_years
from studies.limits import MOST_REPLICATES
from studies.running.progress import announce
from studies.running.runner import run_study
from studies.stress.assumptions import assumptions_of
from studies.stress.headlines import headlines_of
from studies.stress.noticing import LEVEL, STATISTICS, Checked, Checks
from studies.stress.result import UNBROKEN, Stress
from studies.stress.sizing import Sizer


def run_stress(
    fitted: Fit | str | os.PathLike[str],
    folder: str | os.PathLike[str],
    *,
    replicates: int = 200,
    seed: int = 1,
    jobs: int | None = None,
    progress: bool = True,
) -> Stress:
    """Break a fit's assumptions one at a time, and measure the errors and the check's warnings.

    Parameters
    ----------
    fitted
        A fit to real data, or the folder in which one was saved.
    folder
        Where each replicate is kept as it finishes. The same call resumes or extends the test.
    replicates
        The catalogs to simulate, fit and check for each violation.
    seed, jobs, progress
        As for `run_study`.

    Returns
    -------
    Stress
        Its ``table`` has the bias, the coverage and the share ``noticed`` under each violation.

    Raises
    ------
    StudyError
        If the simulator cannot make data of which the fit's model is true.

    Examples
    --------
    >>> import resight
    >>> short = resight.load_scenario("songbird").with_values({"last_year": 2014})
    >>> birds = resight.read_catalog(resight.simulate(short, seed=1).records().histories)
    >>> fitted = resight.fit(birds, "cjs", method="mle")
    >>> stress = resight.run_stress(fitted, "out/stress", replicates=2, jobs=1, progress=False)
    >>> "transients" in set(stress.table["assumption"])
    True
    """
    whole_number("replicates", replicates, least=1, most=MOST_REPLICATES)
    seed = whole_number("seed", seed, least=0)
    fitted = fitted if isinstance(fitted, Fit) else load_fit(os.fspath(fitted))
    imitation = imitate(fitted, name=UNBROKEN)
    _refuse_unlike(fitted, imitation)
    if not (headlines := headlines_of(fitted, imitation)):
        raise StudyError("the fit confounds all of its abundance and survival; fit a simpler model")

    if progress:
        announce("Checking trial catalogs, to choose the size of each violation")
    unbroken = imitation.scenario
    assumptions, left_out = assumptions_of(fitted, unbroken)
    sizer = Sizer(unbroken=unbroken, real=Checks.of([fitted.catalog]), seed=seed)
    violations = tuple(each for broken in assumptions for each in sizer.violations(broken))
    scenarios = {x.name: unbroken.with_values(x.assumption.changes(x.size)) for x in violations}
    design = Design(
        name="stress",
        description=f"How wrong is {fitted.model.name}, if one of its assumptions is false?",
        scenarios={UNBROKEN: unbroken, **scenarios},
        estimators={fitted.model.name: Checked(imitation.estimator)},
        quantities={**{name: each.quantity for name, each in headlines.items()}, **STATISTICS},
        replicates=replicates,
        seed=seed,
    )
    return Stress(
        results=run_study(design, folder, jobs=jobs, progress=progress),
        source=Path(fitted.catalog.source).name,
        labels={name: each.label for name, each in headlines.items()},
        checks=_real_against_unbroken(sizer),
        left_out=left_out,
        notes=imitation.notes,
        _violations=violations,
        _reference=sizer.reference,
    )


def _refuse_unlike(fitted: Fit, imitation: Imitation) -> None:
    """Refuse a model that is not true even of the unbroken scenario, or cannot be fitted to it."""
    if misses_its_years(fitted.model, fitted.catalog, simulated_years(fitted.catalog)):
        raise StudyError(
            f"{fitted.model.name} names occasions by labels that are not the simulator's years; "
            "number the data's occasions from 1, and fit it again"
        )
    traits = fitted.rate_traits.columns.difference([*SIMULATED_TRAITS])
    lacking = lacking_covariates(imitation.estimator.model, fitted.catalog) or [*traits]
    if has_frailty(fitted):
        lacking.append("an animal effect on survival")
    if lacking:
        raise StudyError(
            f"{fitted.model.name} depends on {', '.join(lacking)}, which the scenario would "
            "lack; stress a fit whose rates depend only on time, yearly covariates, sex, age, "
            "earlier sightings and, for detection, (1|animal)"
        )


def _real_against_unbroken(sizer: Sizer) -> pd.DataFrame:
    columns = {
        "real": sizer.real.values.iloc[0],
        "p_value": sizer.real.p_values.iloc[0],
        "lower": sizer.reference.values.quantile(LEVEL / 2),
        "upper": sizer.reference.values.quantile(1 - LEVEL / 2),
        "failed": sizer.failed,
    }
    return pd.DataFrame(columns).rename_axis("statistic").reset_index()
