"""Knowing resight's files by their contents, where no manifest lists them.

The first release wrote no manifest, and this is a description of what it wrote: it does not follow
later changes. The evidence is a file's exact form, the company that it keeps, and its age. A value
that was changed without disturbing any of those cannot be noticed.
"""

import csv
import json
import re
import tomllib
from collections.abc import Callable, Collection
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path
from statistics import median_low

import tomli_w

from estimate.files.manifest import is_plain_file

_Test = Callable[[Path], bool]

_WRITTEN_TOGETHER = 300  # seconds. A file that is younger than its fellows by more was edited.
_SUMMARY = "mean,sd,lower,median,upper"
_PROJECTED = (
    "model,year,mean,median,lower,upper,nmin,closed,q80,"
    "threshold,p_below_threshold,nmin_threshold,p_below_nmin_threshold"
)
_CONVERTED = "id,sex,birth_year,death_year,first_calving_year,alive_from,alive_until,absent_until"
_INP_NAMES = re.compile(rb"/\* resight: \{.*\} \*/\r\n")
_INP_RECORD = re.compile(rb"/\* .* \*/ [01.]+ [-\d. ]+;\r\n")
_PAGE_END = re.compile(r"<footer>Written by resight \S+</footer>\n</main>\n</body>\n</html>\n?\Z")
# RGBA, 1350 pixels wide at 150 to the inch, and no word of the software that drew it.
_FIGURE_START = re.compile(
    rb"\x89PNG.{8}IHDR\0\0\x05\x46.{4}\x08\x06.{11}pHYs(\0\0\x17\x12){2}.{9}IDAT", re.DOTALL
)
_FIGURE_END = b"IEND\xaeB`\x82"


def _is_table(header: str, path: Path) -> bool:
    """Say whether a CSV file has this header, full rows, and our line endings."""
    with path.open(encoding="utf-8", newline="") as file:
        first = file.readline()
        if "\r" in first or not re.fullmatch(header + "\n", first):
            return False
        (names,) = csv.reader([first])
        return all(len(row) == len(names) for row in csv.reader(file))


def _table(header: str) -> _Test:
    return partial(_is_table, header)


def _is_toml(path: Path) -> bool:
    """Say whether a TOML file is laid out by machine, with no comment but a scenario's notes."""
    text = re.sub(r"\A(# [- ] .*\n)+\n", "", path.read_text("utf-8"))
    return text.startswith("format = 1\nname = ") and tomli_w.dumps(tomllib.loads(text)) == text


def _is_fit_record(path: Path) -> bool:
    text = path.read_text("utf-8")
    record = json.loads(text)
    return "resight" in record["versions"] and json.dumps(record, indent=2) + "\n" == text


def _fit_record_beside(path: Path) -> dict[str, object]:
    return json.loads(path.with_name("fit.json").read_bytes())


def _is_fitted_model(path: Path) -> bool:
    name = tomllib.loads(path.read_text("utf-8"))["name"]
    return _is_toml(path) and name == _fit_record_beside(path)["model"]


def _is_posterior(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) == b"\x89HDF" and _fit_record_beside(path)["method"] != "mle"


def _is_catalog(path: Path) -> bool:
    return json.loads(path.read_bytes())["format"] == "resight catalog 1"


def _is_page(path: Path) -> bool:
    return bool(_PAGE_END.search(path.read_text("utf-8")))


def _is_figure(path: Path) -> bool:
    with path.open("rb") as file:
        return bool(_FIGURE_START.match(file.read(64))) and file.read().endswith(_FIGURE_END)


def _is_inp(path: Path) -> bool:
    with path.open("rb") as file:
        return bool(_INP_NAMES.fullmatch(file.readline())) and all(map(_INP_RECORD.fullmatch, file))


_COUNTS = _table(f"year,group,{_SUMMARY}(,status)?")
_RESULTS: tuple[dict[str, _Test], ...] = (  # each holds the files of one `save`
    {
        "fit.json": _is_fit_record,
        "model.toml": _is_fitted_model,
        "catalog.json": _is_catalog,
        "posterior.nc": _is_posterior,
        "parameters.csv": _table(f"parameter,{_SUMMARY},rhat,ess(,status)?"),
        "rates.csv": _table(f"rate,year,group,{_SUMMARY}(,status)?"),
        **dict.fromkeys(("abundance.csv", "deaths.csv", "entries.csv"), _COUNTS),
    },
    {
        "rules.csv": _table(f"rule,year,{_SUMMARY},probability_rose,identifiable"),
        "survival_by_period.csv": _table(f"group,first_year,last_year,{_SUMMARY},identifiable"),
    },
    {
        "tests.csv": _table("group,test,chi_square,df,p_value,c_hat,z"),
        "components.csv": _table("group,test,year,chi_square,df,p_value,z,method"),
        "m_array.csv": _table(r"group,year,released(,-?\d+)*,never"),
        "counts.csv": _table("group,year,seen,already_marked,released,seen_again,missed"),
        "jolly_seber.csv": _table("group,quantity,year,estimate,se,lower,upper"),
    },
    {
        "comparison.csv": _table("model,(n_parameters,neg2loglik|elpd).*,difference,weight"),
        "rates.csv": _table("rate,year,group,mean,sd,lower,upper"),
        "abundance.csv": _table("year,group,mean,sd,lower,upper"),
    },
    {
        "abundance.csv": _table(f"as_of,year,{_SUMMARY}(,status)?"),
        "revisions.csv": _table("year,then,lower,upper,now,relative_error"),
    },
    {
        "projection.csv": _table(_PROJECTED),
        "trend.csv": _table("model,year,mean,median,lower,upper,nmin"),
        "models.csv": _table("model,weight,elpd,elpd_se,.*,max_pareto_k"),
        "parameters.csv": _table(f"model,parameter,{_SUMMARY},q05,q95"),
    },
    {
        "hindcast.csv": _table(f"fit,horizon,{_PROJECTED},estimate,squared_error,percentile"),
        "hindcast_summary.csv": _table("fit,horizon,model,first_year,last_year,.*,closure_years"),
    },
    {
        "effects.csv": _table("rate,method,contrast,effect,se,.*,ratio_upper"),
        "tests.csv": _table("rate,method,comparison,f,df,residual_df,dispersion,p_value"),
        "yearly_rates.csv": _table("year,period,reported,excluded,.*,per_(capita|observed)"),
        "period_rates.csv": _table("rate,period,first_year,last_year,n_years,cases,mean,sd,pooled"),
        "regression.csv": _table("slope,se,lower,upper,p_value,intercept,r_squared"),
        "make_up.csv": _table("category,level,period,cases"),
        "g_tests.csv": _table("category,comparison,g,df,p_value,uncorrected,least_expected"),
        "weights.csv": _table("line,date,core,in_season,counted,matched,found_by_survey,weight"),
    },
    {
        "summary.csv": _table("scenario,estimator,quantity,measure,value,mcse,n(,.*)?"),
        "replicates.csv": _table("scenario,estimator,quantity,replicate,year,truth,.*,status"),
        "problems.csv": _table("scenario,estimator,replicate,status,message"),
    },
    {"verdicts.csv": _table("scenario,quantity,n,passed,shape,p_value,adjusted_p,.*,coverage")},
    dict.fromkeys(("scenario.toml", "model.toml", "design.toml"), _is_toml),
)
_REPORT: dict[str, _Test] = {"report.html": _is_page, "*.png": _is_figure}
_CONVERSIONS: dict[str, _Test] = {"*.csv": _table(f"{_CONVERTED},removed,.*"), "*": _is_inp}


def recognise(folder: Path, unlisted: Collection[str], wanted: Collection[str]) -> set[str]:
    """Return those of the ``unlisted`` files that are resight's, to judge by their contents.

    Only the ``wanted`` names are looked at, with the other files of the results that they are from.
    """
    found = {name for name in wanted if name in unlisted and _passes(_CONVERSIONS, folder / name)}
    report = {name for name in unlisted if _passes(_REPORT, folder / name)}
    has_company = bool(report) or "study.sqlite" in unlisted
    for tests in _RESULTS:
        if tests.keys().isdisjoint(wanted) and report.isdisjoint(wanted):
            continue
        alike = [name for name in tests if name in unlisted and _passes(tests, folder / name)]
        # A table or a figure on its own is a copy that someone chose to keep.
        if len(alike) > 1 or (alike and has_company):
            found |= report
            if not tests.keys().isdisjoint(wanted):
                found |= _of_one_age(folder, alike)
    return found | report if "report.html" in report else found


def _passes(tests: dict[str, _Test], path: Path) -> bool:
    """Say whether a plain file passes one of the tests whose pattern its name matches."""
    for pattern, test in tests.items():
        try:
            if fnmatchcase(path.name, pattern) and is_plain_file(path) and test(path):
                return True
        except (OSError, ValueError, KeyError, TypeError, csv.Error):
            continue
    return False


def _of_one_age(folder: Path, names: list[str]) -> set[str]:
    """Return the files of one result, less any that was saved again later."""
    times = {name: (folder / name).stat().st_mtime for name in names}
    written = median_low(times.values())
    return {name for name, time in times.items() if time <= written + _WRITTEN_TOGETHER}
