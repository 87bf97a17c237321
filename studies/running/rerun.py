"""Running one fit again, by itself, to see why it failed."""

import os
import shlex
import subprocess

from studies.design import Design, whole_number
from studies.errors import StudyError
from studies.estimators.base import Estimates
from studies.limits import MOST_REPLICATES
from studies.picking import pick
from studies.replicate import Replicate, one_thread
from studies.results import Results
from studies.store import open_store


def rerun(design: Design, scenario: str, estimator: str, replicate: int) -> Estimates:
    """Repeat one fit in this process, on the records and with the seed that it had in the study.

    Nothing is caught and nothing is stored, so a failure comes with its traceback.

    Parameters
    ----------
    design
        The study.
    scenario, estimator
        Their names in it.
    replicate
        Its number, as in problems.csv.

    Returns
    -------
    Estimates
        What the estimator returned.

    Examples
    --------
    >>> import resight
    >>> from studies import rerun
    >>> design = resight.Design(
    ...     name="count",
    ...     scenarios={"birds": "songbird"},
    ...     estimators={"known alive": "minimum-alive"},
    ...     quantities={"abundance": resight.Yearly("abundance")},
    ...     replicates=5,
    ... )
    >>> rerun(design, "birds", "known alive", 3).table["variable"].iloc[0]
    'abundance'
    """
    if scenario not in design.scenarios or estimator not in design.estimators:
        raise StudyError(f"the design has no fit of {estimator!r} in {scenario!r}")
    number = whole_number("replicate", replicate, least=1, most=MOST_REPLICATES)
    alone = Replicate.of(design, scenario, number, [estimator])
    with one_thread():
        simulation = alone.simulate()
        estimates = alone.fit(estimator, simulation)
        pick(estimates, alone.targets(simulation))  # to fail where the study's fit did
    return estimates


def rerun_command(results: Results, scenario: str, estimator: str, replicate: int) -> str:
    """Give the command line that repeats one fit of a study.

    Parameters
    ----------
    results
        A study, finished or not.
    scenario, estimator
        Their names in it.
    replicate
        Its number, as in problems.csv.

    Returns
    -------
    str
        The command, quoted for this system.

    Examples
    --------
    >>> import resight
    >>> from studies import rerun_command
    >>> design = resight.Design(
    ...     name="count",
    ...     scenarios={"birds": "songbird"},
    ...     estimators={"known alive": "minimum-alive"},
    ...     quantities={"abundance": resight.Yearly("abundance")},
    ...     replicates=5,
    ... )
    >>> results = resight.run_study(design, "out/count", jobs=1, progress=False)
    >>> print(rerun_command(results, "birds", "known alive", 3))
    resight rerun count --scenario=birds ... --replicate=3 --seed=1
    """
    design = results.design
    with open_store(results.folder, results.settings, design.replicates) as store:
        plan = store.plan()
    words = ["resight", "rerun", plan.source or design.name, f"--scenario={scenario}"]
    words += [f"--estimator={estimator}", f"--replicate={replicate}", f"--seed={design.seed}"]
    if plan.time_limit is not None:
        words.append(f"--time-limit={plan.time_limit:g}")
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
