"""The files that each kind of result is written to, as far as is known before the work starts.

A name may be a pattern, as for `fnmatch`. A test holds the lists to what is written.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING
from zlib import crc32

if TYPE_CHECKING:
    from estimate import Model
    from simulate import Scenario
    from studies import Design


FIGURE_FORMATS = ("png", "pdf", "svg")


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

    @property
    def figures(self) -> list[str]:
        return [name for name in self.report if name.endswith(FIGURE_FORMATS)]

    def in_formats(self, formats: Collection[str]) -> "Files":
        """Add each figure's names in the other formats, which are unused unless asked for."""
        others = {
            f"{name.removesuffix('png')}{form}": form in formats and name not in self.unused
            for name in self.figures
            for form in FIGURE_FORMATS[1:]
        }
        unused = self.unused | {name for name, is_used in others.items() if not is_used}
        return replace(self, report=(*self.report, *others), unused=unused)


def _tables(names: str) -> tuple[str, ...]:
    return tuple(f"{name}.csv" for name in names.split())


def _figures(names: str) -> tuple[str, ...]:
    return tuple(f"{name}.png" for name in names.split())


USUAL_RATES = ("survival", "detection")
"""Each always has a figure, of its own name."""

_PAGE = "report.html"
_OF_ANY_RATE = "rate-*.png"
_LONGEST_RATE = 40
_OF_STATES = ("states.csv", "states.png")
_BY_STATE = "abundance-by-state.png"
_OF_COUNTS = _figures("abundance abundance-by-sex abundance-by-group deaths")
_OF_RULES = (*_tables("rules survival_by_period"), "rules.png")

FIT = Files(
    saved=(
        *_tables("parameters abundance deaths entries rates growth total_abundance"),
        *("catalog.json", "model.toml", "fit.json", "posterior.nc", "abundance_errors.npz"),
    ),
    report=(
        _PAGE,
        *_figures("survival detection"),
        _OF_ANY_RATE,
        *_OF_COUNTS,
        *_OF_RULES,
        *_OF_STATES,
        _BY_STATE,
    ),
)
CHECK = Files(
    saved=_tables("tests components m_array counts jolly_seber"),
    report=(_PAGE, *_figures("misfit directions jolly-seber")),
)
COMPARISON = Files(
    saved=_tables("comparison rates abundance"),
    report=(_PAGE, *_figures("weights survival detection abundance"), _OF_ANY_RATE, _BY_STATE),
    unused=frozenset([_OF_ANY_RATE, _BY_STATE]),
)
RETROSPECTIVE = Files(
    saved=_tables("abundance revisions scores"),
    report=(_PAGE, *_figures("retrospective revisions")),
)
PROJECTION = Files(
    saved=_tables("projection trend models parameters hindcast hindcast_summary"),
    report=(_PAGE, *_figures("projection models hindcast")),
)
INCIDENTS = Files(
    saved=_tables("effects tests yearly_rates period_rates regression make_up g_tests weights"),
    report=(_PAGE, *_figures("rates cases-and-abundance")),
)
_STUDY_TABLES = _tables("summary replicates problems")
STRESS = Files(saved=(*_STUDY_TABLES, *_tables("stress checks")), report=(_PAGE, "stress.png"))
POWER = Files(
    saved=(*_STUDY_TABLES, "power.csv", "design.toml"),
    report=(_PAGE, *_figures("power precision cost")),
)
CALIBRATION = Files(saved=_STUDY_TABLES, report=(_PAGE, "verdicts.csv", "ranks_[0-9]*.png"))


def of_simulation(scenario: "Scenario") -> Files:
    """Return the files of a simulation."""
    of_cases = () if scenario.entanglement is None else _tables("cases identified")
    is_plain = scenario.time.is_yearly and not scenario.marks.leaves_some_unmarked
    of_occasions = () if is_plain else _tables("occasions")
    tables = (*_tables("histories births truth"), *of_cases, *of_occasions)
    return Files(saved=(*tables, "scenario.toml"), report=())


def of_fit(model: "Model", method: str) -> Files:
    """Return the files of a fit."""
    rates = model.reported_rates
    # A preset that takes its states from the data has none as yet, but has the moves among them.
    has_states, counts_animals = bool(model.states) or "transition" in rates, model.counts_animals
    has_growth = counts_animals or bool({*rates} & {"growth", "recruitment", "seniority"})
    unused = {
        _OF_ANY_RATE,
        *(() if counts_animals else _OF_COUNTS),
        *(() if has_states else _OF_STATES),
        *(() if has_states and counts_animals else [_BY_STATE]),
        *(_OF_RULES if method == "mle" or not model.rules else ()),
        "posterior.nc" if method == "mle" else "abundance_errors.npz",
        *(() if has_growth else ["growth.csv", "abundance_errors.npz"]),
        *(() if model.share_marked else ["total_abundance.csv"]),
    }
    return _with_rates(replace(FIT, unused=frozenset(unused)), rates)


def of_comparison(models: Sequence["Model"]) -> Files:
    """Return the files of a comparison of fitted models."""
    unused = COMPARISON.unused - {_BY_STATE for model in models if model.states}
    rates = {rate for model in models for rate in model.reported_rates}
    return _with_rates(replace(COMPARISON, unused=unused), rates)


def figure_of_rate(rate: str) -> str:
    """Return the stem of a rate's figure. Any system can hold it, and tell it from another's."""
    if rate in USUAL_RATES:
        return rate
    if rate.islower() and len(rate) <= _LONGEST_RATE:
        return f"rate-{rate}"
    return f"rate-{rate[:_LONGEST_RATE]}-{crc32(rate.encode()):08x}"


def _with_rates(files: Files, rates: Iterable[str]) -> Files:
    """Add the figures of some rates. Entry has none, as it is reported in numbers of animals."""
    others = sorted({*rates} - {*USUAL_RATES, "entry"})
    return replace(files, report=(*files.report, *(f"{figure_of_rate(x)}.png" for x in others)))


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
