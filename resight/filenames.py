"""The files that each kind of result is written to, as far as is known before the work starts.

A name may be a pattern, as for `fnmatch`. A test holds the lists to what is written.
"""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from estimate import Model
    from simulate import Scenario
    from studies import Design


@dataclass(frozen=True, slots=True, kw_only=True)
class Files:
    """The names that one kind of result uses.

    Attributes
    ----------
    saved
        Those that its ``save`` writes.
    report
        Those that `write_report` may write.
    unused
        Those of them that only other results of this kind have.
    """

    saved: tuple[str, ...]
    report: tuple[str, ...]
    unused: frozenset[str] = frozenset()

    @property
    def of_any(self) -> tuple[str, ...]:
        """All that any result of this kind may have."""
        return *self.saved, *self.report

    @property
    def needed(self) -> list[str]:
        """Those that this result may have."""
        return [name for name in self.of_any if name not in self.unused]


def _tables(names: str) -> tuple[str, ...]:
    return tuple(f"{name}.csv" for name in names.split())


def _figures(names: str) -> tuple[str, ...]:
    return tuple(f"{name}.png" for name in names.split())


_PAGE = "report.html"
_OF_COUNTS = _figures("abundance abundance-by-sex abundance-by-group deaths")
_OF_RULES = (*_tables("rules survival_by_period"), "rules.png")

FIT = Files(
    saved=(
        *_tables("parameters abundance deaths entries rates"),
        *("catalog.json", "model.toml", "fit.json", "posterior.nc"),
    ),
    report=(_PAGE, *_figures("survival detection"), *_OF_COUNTS, *_OF_RULES),
)
CHECK = Files(
    saved=_tables("tests components m_array counts jolly_seber"),
    report=(_PAGE, *_figures("misfit directions jolly-seber")),
)
COMPARISON = Files(
    saved=_tables("comparison rates abundance"),
    report=(_PAGE, *_figures("weights survival detection abundance")),
)
RETROSPECTIVE = Files(saved=_tables("abundance revisions"), report=(_PAGE, "retrospective.png"))
PROJECTION = Files(
    saved=_tables("projection trend models parameters hindcast hindcast_summary"),
    report=(_PAGE, *_figures("projection models hindcast")),
)
INCIDENTS = Files(
    saved=_tables("effects tests yearly_rates period_rates regression make_up g_tests weights"),
    report=(_PAGE, *_figures("rates cases-and-abundance")),
)
_STUDY_TABLES = _tables("summary replicates problems")
CALIBRATION = Files(saved=_STUDY_TABLES, report=(_PAGE, "verdicts.csv", "ranks_[0-9]*.png"))


def of_simulation(scenario: "Scenario") -> Files:
    """Return the files of a simulation."""
    of_cases = () if scenario.entanglement is None else _tables("cases identified")
    return Files(saved=(*_tables("histories births truth"), *of_cases, "scenario.toml"), report=())


def of_fit(model: "Model", method: str) -> Files:
    """Return the files of a fit."""
    unused = {
        *(_OF_COUNTS if model.family == "cjs" else ()),
        *(_OF_RULES if method == "mle" or not model.rules else ()),
        *(["posterior.nc"] if method == "mle" else ()),
    }
    return replace(FIT, unused=frozenset(unused))


def of_study(design: "Design") -> Files:
    """Return the files of a study, but for its store."""
    from studies import Yearly, is_calibration

    if is_calibration(design):
        return CALIBRATION
    tested = {place: bool(each.test) for place, each in enumerate(design.quantities.values(), 1)}
    variables = {each.variable for each in design.quantities.values() if isinstance(each, Yearly)}
    stems = [*sorted(variables), *range(1, len(variables) + 1)]  # A number stands for an odd name.
    figures = [
        *_figures("answer zip failures"),
        *(f"errors-{place}.png" for place, has_test in tested.items() if has_test or place > 1),
        *(f"power-{place}.png" for place, has_test in tested.items() if has_test and place > 1),
        *(f"{stem}-by-year.png" for stem in stems),
    ]
    of_others = _figures("errors-[0-9]* power-[0-9]*")
    return Files(
        saved=_STUDY_TABLES, report=(_PAGE, *figures, *of_others), unused=frozenset(of_others)
    )
