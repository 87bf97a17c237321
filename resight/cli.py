"""The ``resight`` command: its subcommands, and how it ends when something is wrong."""

import io
import sys
from collections.abc import Callable, Sequence
from importlib.metadata import version

from cyclopts import App, CycloptsError

from resight.commands import (
    check,
    compare,
    convert,
    fit,
    incidents,
    lessons,
    power,
    presets,
    project,
    retrospective,
    scenario,
    simulate,
    stress,
    study,
)
from resight.errors import CommandError, ReportError

__all__ = ["main"]

_FAILED, _BAD_INPUT, _INTERRUPTED = 1, 2, 130

app = App(
    name="resight",
    help="Simulate populations, fit capture-recapture models, and measure how wrong they are.",
    version=lambda: f"resight {version('resight')}",
    result_action="return_value",
    suppress_keyboard_interrupt=False,
)
_COMMANDS: dict[str, Callable[..., None]] = {
    "study": study.study,
    "rerun": study.rerun,
    "power": power.power,
    "simulate": simulate.simulate,
    "check": check.check,
    "fit": fit.fit,
    "compare": compare.compare,
    "stress": stress.stress,
    "scenario": scenario.scenario,
    "convert": convert.convert,
    "retrospective": retrospective.retrospective,
    "project": project.project,
    "incidents": incidents.incidents,
    "lessons": lessons.lessons,
    "list": presets.list_presets,
    "show": presets.show,
}
for _place, (_name, _function) in enumerate(_COMMANDS.items()):
    app.command(_function, name=_name, sort_key=_place)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line.

    Parameters
    ----------
    arguments
        The words after ``resight``. By default, those that the program was started with.

    Returns
    -------
    int
        The exit status: 0 for success, 2 for bad input, and 1 if a fit or a report failed.

    Examples
    --------
    >>> from resight.cli import main
    >>> main(["--version"])
    resight 0...
    0
    """
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name may not fit the terminal's encoding
        sys.stdout.reconfigure(errors="replace")
    try:
        app(arguments, exit_on_error=False, print_error=False)
    except KeyboardInterrupt as interrupt:
        return _stop("; ".join(("stopped", *interrupt.args)), _INTERRUPTED)
    except CycloptsError as error:
        return _stop(f"{error} See resight --help.", _BAD_INPUT)
    except ReportError as error:
        return _stop(str(error), _FAILED)
    except MemoryError:
        return _stop(
            "out of memory; ask for fewer draws or years, or use a smaller model or fewer data",
            _BAD_INPUT,
        )
    except OSError as error:
        place = error.filename2 or error.filename
        return _stop(f"{place}: {error.strerror}" if place else str(error), _BAD_INPUT)
    except _input_errors() as error:
        return _stop(str(error), _BAD_INPUT)
    return 0


def _input_errors() -> tuple[type[Exception], ...]:
    """Return the errors that are the user's to fix. Others are bugs, and keep a traceback."""
    from estimate import InputError
    from simulate import ScenarioError
    from studies import StudyError

    return CommandError, InputError, ScenarioError, StudyError


def _stop(message: str, status: int) -> int:
    print(f"resight: {message}", file=sys.stderr)
    return status
