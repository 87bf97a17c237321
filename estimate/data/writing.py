"""Writing a catalog as a MARK encounter history file."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from estimate.data.catalog import Catalog
from estimate.data.counted import letters_for
from estimate.data.inp import NAMES_COMMENT
from estimate.data.traits import SEXES
from estimate.data.varying import columns_by_occasion
from estimate.files import FilePath, staged


def write_inp(catalog: Catalog, path: FilePath, *, overwrite: bool = False) -> tuple[str, ...]:
    """Write capture histories as an input file for MARK.

    A sighting is written as its code, if it has one, or as a letter that stands for a longer code.
    The groups are those of the covariate ``group`` if it is text, and otherwise the sexes. A
    comment names the groups, covariates and years, which `read_catalog` takes from it.

    Parameters
    ----------
    catalog
        The capture histories, from `read_catalog`.
    path
        The file to write.
    overwrite
        Whether to replace a file that resight did not write, or that was changed since.

    Returns
    -------
    tuple of str
        The names of what the format cannot hold, and so was left out.

    Examples
    --------
    >>> import resight
    >>> birds = resight.read_catalog(resight.simulate("songbird", seed=1).records().histories)
    >>> from estimate import write_inp
    >>> left_out = write_inp(birds, "birds.inp")
    >>> len(resight.read_catalog("birds.inp").animals) == len(birds.animals)
    True
    """
    animals = catalog.animals
    grouped_by, group = _groups(catalog)
    groups = sorted({*group}) if grouped_by else []
    covariates = [
        name
        for name in catalog.covariates
        if animals[name].dtype.kind in "biuf" and animals[name].notna().all()
    ]
    in_group = group[:, None] == np.array(groups or [""], dtype=object)
    counts = in_group * np.where(animals["removed"], -1, 1)[:, None]
    values = animals[covariates].to_numpy(dtype=np.float64)

    names = {"groups": groups, "covariates": covariates, "years": catalog.years.tolist()}
    lines = [f"/* {NAMES_COMMENT} " + json.dumps(names).replace("/", r"\/") + " */"]
    letters = letters_for(catalog.details.codes, catalog.source)
    histories = _histories(catalog, letters)
    for name, history, count, row in zip(animals["id"], histories, counts, values, strict=True):
        numbers = [*map(str, count), *(np.format_float_positional(x, trim="-") for x in row)]
        lines.append(f"/* {_in_a_comment(str(name))} */ {history} {' '.join(numbers)};")
    _write(Path(path), "".join(f"{line}\r\n" for line in lines).encode(), overwrite)

    left_out = [name for name in catalog.covariates if name not in (*covariates, grouped_by)]
    if letters:
        key = "; ".join(f"{letter} is {code}" for code, letter in letters.items())
        left_out.append(f"the codes' names ({key})")
    return (
        *_facts_beyond_sightings(catalog, group),
        *left_out,
        *_details_left_out(catalog, covariates),
    )


def _details_left_out(catalog: Catalog, columns: list[str]) -> list[str]:
    """Name the details that are lost if only the histories and these ``columns`` are written."""
    details = catalog.details
    held = {
        "secondary occasions": details.secondary is not None,
        "counts of marked and unmarked animals": details.encounters is not None,
        "the occasions' names": details.names is not None,
        "the unit of time": details.time_unit not in (None, "year"),
    }
    in_columns = columns_by_occasion(columns, catalog.years)
    held |= {f"{name} by occasion": name not in in_columns for name in details.varying}
    return [name for name, known in held.items() if known]


def _histories(catalog: Catalog, letters: dict[str, str]) -> list[str]:
    if (events := catalog.details.events) is None:
        return catalog.histories()
    return ["".join(letters.get(code, code) for code in row) for row in events.tolist()]


def _write(path: Path, content: bytes, overwrite: bool) -> None:
    if path.exists() and path.stat().st_size == 0:  # made to be filled, as a temporary file is
        path.write_bytes(content)
        return
    with staged(path.parent, overwrite=overwrite) as scratch:
        (scratch / path.name).write_bytes(content)


def _groups(catalog: Catalog) -> tuple[str | None, NDArray[np.object_]]:
    """Return the column that makes the groups, if any does, and each animal's group."""
    animals = catalog.animals
    if "group" in animals and animals["group"].dtype.kind == "O":
        names = ["unknown" if pd.isna(name) else str(name) for name in animals["group"]]
        return "group", np.array(names, dtype=object)
    if animals["female"].notna().any():
        return "sex", catalog.sexes().astype(object)
    return None, np.full(len(animals), "", dtype=object)


def _facts_beyond_sightings(catalog: Catalog, group: NDArray[np.object_]) -> list[str]:
    animals = catalog.animals
    sex_of_group = [SEXES.get(name.lower(), np.nan) for name in group]
    known_longer = catalog.last_alive - catalog.first_alive > catalog.last_seen - catalog.first_seen
    held: dict[str, NDArray[np.bool_] | pd.Series] = {
        "sex": animals["female"].notna() & (animals["female"] != np.array(sex_of_group)),
        "birth years": animals["birth_year"].notna(),
        "first calving years": animals["first_calving_year"].notna(),
        "deaths": catalog.found_dead,
        "other known states": known_longer | (catalog.earliest_entry > 0),
    }
    return [name for name, known in held.items() if known.any()]


def _in_a_comment(text: str) -> str:
    """Return text on one line, without the marks that end a comment or a record."""
    return " ".join(text.split()).replace("*/", "* /").replace("/*", "/ *").replace(";", ",")
