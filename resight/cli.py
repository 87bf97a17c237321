"""The ``resight`` command. Each subcommand is a few lines of the packages' public interface.

Those packages are imported inside the subcommands: they take seconds to load, and help and usage
errors should not wait for them.
"""

import io
import sys
import textwrap
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Annotated, Literal

from cyclopts import App, CycloptsError, Parameter
from cyclopts.validators import Number

from resight.errors import CommandError
from resight.notice import notice_if_slow
from resight.output import choose_folder, staged

__all__ = ["main"]

_BAD_INPUT, _INTERRUPTED = 2, 130
_FROM_0, _FROM_1 = Parameter(validator=Number(gte=0)), Parameter(validator=Number(gte=1))

app = App(
    name="resight",
    help="Simulate populations, fit capture-recapture models, and measure how wrong they are.",
    version=lambda: f"resight {version('resight')}",
    result_action="return_value",
    suppress_keyboard_interrupt=False,
)


@app.command(sort_key=1)
def study(
    design: str,
    /,
    *,
    replicates: Annotated[int | None, _FROM_1] = None,
    jobs: Annotated[int | None, _FROM_1] = None,
    seed: Annotated[int | None, _FROM_0] = None,
    out: Path | None = None,
) -> None:
    """Run a simulation study, or resume one, and report how wrong its estimators are.

    Parameters
    ----------
    design
        A built-in study, such as terminal-year, or a Python script that defines a design.
    replicates
        Populations to simulate in each scenario. By default, the design's own number.
    jobs
        Worker processes. By default, one for each core. The numbers do not depend on it.
    seed
        The root of every random stream. By default, the design's own.
    out
        The folder for the results. By default, out/ and the study's name.
    """
    from resight.reports import summarise_study, write_study_report
    from studies import load_study, run_study

    loaded = load_study(design)
    folder = choose_folder(out, loaded.name)
    try:
        results = run_study(loaded, folder, replicates=replicates, seed=seed, jobs=jobs)
    except KeyboardInterrupt:
        raise KeyboardInterrupt("the same command resumes from here") from None
    with staged(folder) as scratch:
        results.save(scratch)
        report = write_study_report(results, scratch)
    print(f"{summarise_study(results)}\n\nReport: {folder / report.name}")


@app.command(sort_key=2)
def simulate(
    scenario: str,
    /,
    *,
    seed: Annotated[int, _FROM_0] = 1,
    as_of: int | None = None,
    out: Path | None = None,
) -> None:
    """Simulate one population, and write its records and its truth.

    Parameters
    ----------
    scenario
        A built-in scenario, such as right-whale, or a TOML file.
    seed
        The same seed gives the same population.
    as_of
        Compile the records as they stood at the end of this year. By default, the last.
    out
        The folder for the tables. By default, out/ and the scenario's name.
    """
    from simulate import load_scenario, simulate

    loaded = load_scenario(scenario)
    first, last = loaded.first_year, loaded.last_year
    if as_of is not None and not first <= as_of <= last:
        raise CommandError(f"--as-of should be a year from {first} to {last}, got {as_of}")
    folder = choose_folder(out, loaded.name)
    simulation = simulate(loaded, seed)
    simulation.write(folder, as_of)
    year = as_of or last
    print(
        f"{loaded.name}, {first}-{year}, seed {seed}: "
        f"{len(simulation.records(year).histories):,} animals catalogued, and "
        f"{simulation.truth['abundance'][year - first]:,} truly alive in {year}.\n"
        f"Records and truth: {folder}"
    )


@app.command(sort_key=3)
def fit(
    data: Path,
    /,
    *,
    model: str,
    births: Path | None = None,
    survival: str | None = None,
    detection: str | None = None,
    method: Literal["mcmc", "quick"] = "mcmc",
    draws: Annotated[int | None, _FROM_1] = None,
    seed: Annotated[int | None, _FROM_0] = None,
    out: Path | None = None,
) -> None:
    """Fit a model to a catalog of sightings, and report abundance, deaths and rates.

    Parameters
    ----------
    data
        Capture histories: a CSV file, one of NOAA's .Rdata files, or a simulation's folder.
    model
        A built-in model, such as noaa-births, or a TOML file.
    births
        A CSV file of the calves counted each year.
    survival
        A formula in place of the model's own.
    detection
        A formula in place of the model's own.
    method
        A full run of the sampler, or the approximation that studies use.
    draws
        Posterior draws to keep. By default, the method chooses.
    seed
        The same seed gives the same numbers. By default, a fresh one, recorded in fit.json.
    out
        The folder for the results. By default, out/ and the model's name.
    """
    from estimate import fit, load_model, read_catalog
    from resight.reports import summarise_fit, write_fit_report

    loaded = load_model(model).with_formulas(survival=survival, detection=detection)
    catalog = read_catalog(data, births=births)
    folder = choose_folder(out, loaded.name)
    with notice_if_slow("Fitting (the first fit also compiles the likelihood, in about 20 s)"):
        fitted = fit(catalog, loaded, method=method, seed=seed, draws=draws)
    with staged(folder) as scratch:
        fitted.save(scratch)
        report = write_fit_report(fitted, scratch)
    print(f"{summarise_fit(fitted)}\n\nReport: {folder / report.name}")


@app.command(name="list", sort_key=4)
def list_presets() -> None:
    """List the built-in studies, scenarios and models."""
    from resight.presets import all_presets

    presets = list(all_presets())
    width = max(len(preset.name) for preset in presets)
    for kind, name, description, _ in presets:
        start = f"{kind:10}{name:{width}}  "
        hanging = " " * len(start)
        print(textwrap.fill(description, 100, initial_indent=start, subsequent_indent=hanging))


@app.command(sort_key=5)
def show(name: str, /) -> None:
    """Print the file of a built-in study, scenario or model, to read or to copy and edit.

    Parameters
    ----------
    name
        One of the names that `resight list` prints.
    """
    from resight.presets import find_preset

    print(find_preset(name).path.read_text(encoding="utf-8"), end="")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name may not fit the terminal's encoding
        sys.stdout.reconfigure(errors="replace")
    try:
        app(arguments, exit_on_error=False, print_error=False)
    except KeyboardInterrupt as interrupt:
        return _stop("; ".join(("stopped", *interrupt.args)), _INTERRUPTED)
    except CycloptsError as error:
        return _stop(f"{error} See resight --help.", _BAD_INPUT)
    except OSError as error:
        place = error.filename2 or error.filename
        return _stop(f"{place}: {error.strerror}" if place else str(error), _BAD_INPUT)
    except _input_errors() as error:
        return _stop(str(error), _BAD_INPUT)
    return 0


def _input_errors() -> tuple[type[Exception], ...]:
    """Return the errors that are the user's to mend. Others are bugs, and keep a traceback."""
    from estimate import InputError
    from simulate import ScenarioError
    from studies import StudyError

    return CommandError, InputError, ScenarioError, StudyError


def _stop(message: str, status: int) -> int:
    print(f"resight: {message}", file=sys.stderr)
    return status
