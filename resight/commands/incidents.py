"""``resight incidents``."""

import re
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

from resight import filenames
from resight.commands.options import (
    DateOrder,
    Encoding,
    Figures,
    Overwrite,
    parse_list,
    parse_range,
    parse_rules,
)
from resight.output import choose_folder, reserve

if TYPE_CHECKING:
    from estimate import CaseCriteria

_CODE_LISTS = ("core_areas", "outside_areas", "counted_gear", "excluded_gear")


@Parameter(name="*", group="Which cases count")
@dataclass(frozen=True, kw_only=True)
class CriteriaOptions:
    """The options that make a `CaseCriteria`, which holds their defaults.

    Parameters
    ----------
    season
        The peak season. By default, "22 June to 7 October".
    in_season_weight
        The weight of a case from the core area in that season. By default, 1.
    off_season_weight
        The same in the rest of the year. By default, two thirds.
    outside_weight
        The weight of a case from outside the core area. By default, 0.455.
    exempt_matched
        Give an animal matched to the catalog weight 1, wherever and whenever it was found.
    core_areas
        Further codes for the core area, separated by commas.
    outside_areas
        Further codes for places outside it.
    counted_gear
        Further codes for gear that counts.
    excluded_gear
        Further codes for gear whose cases are dropped.
    """

    season: str | None = None
    in_season_weight: float | None = None
    off_season_weight: float | None = None
    outside_weight: float | None = None
    exempt_matched: Annotated[bool, Parameter(negative="--no-exempt-matched")] = True
    core_areas: str | None = None
    outside_areas: str | None = None
    counted_gear: str | None = None
    excluded_gear: str | None = None

    def parse(self) -> "CaseCriteria":
        from estimate import CaseCriteria

        given: dict[str, Any] = {k: v for k, v in asdict(self).items() if v is not None}
        given |= {name: parse_list(given.get(name)) for name in _CODE_LISTS}
        if self.season is not None:
            given["season"] = tuple(re.split(r"\s+to\s+|\s*[,\N{EN DASH}-]\s*", self.season))
        return CaseCriteria(**given)


def incidents(
    cases: Path,
    /,
    *,
    abundance: Path,
    rules: str | None = None,
    identified: Path | None = None,
    span: str | None = None,
    by: str | None = None,
    date_order: DateOrder | None = None,
    encoding: Encoding = None,
    out: Path | None = None,
    overwrite: Overwrite = False,
    figures: Figures = None,
    criteria: CriteriaOptions | None = None,
) -> None:
    """Test whether reported entanglements, or other incidents, became rarer after a rule.

    Parameters
    ----------
    cases
        A row for each case, with its date, area, gear, matched and found_by_survey.
    abundance
        A table of year and abundance, or a folder from `resight fit` or `resight simulate`.
    rules
        Each rule's first year, with or without a name. By default,
        ground_line=2009,vertical_line=2015.
    identified
        A table of the animals identified by the survey in each year. By default, that column of
        the abundance table, or the identified.csv beside a cases.csv.
    span
        The years for which cases were listed, as in 2000-2016. By default, from the first case to
        the last.
    by
        The columns whose make-up is compared between periods. By default, all categories.
    date_order
        Whether 01/02/2024 is in February or January, if the other dates do not show it.
    out
        The folder for the results. By default, out/incidents- and the file's name.
    """
    from estimate import analyse_incidents

    folder = choose_folder(out, f"incidents-{cases.stem}")
    inputs = [cases, abundance, identified]
    output = reserve(
        folder, filenames.INCIDENTS, overwrite=overwrite, figures=figures, inputs=inputs
    )
    result = analyse_incidents(
        cases,
        abundance,
        rules=None if rules is None else parse_rules(rules),
        identified=identified,
        criteria=(criteria or CriteriaOptions()).parse(),
        span=None if span is None else parse_range("--span", span),
        by=None if by is None else parse_list(by),
        date_order=date_order,
        encoding=encoding,
    )
    output.deliver(result)
