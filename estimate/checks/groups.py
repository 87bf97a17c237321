"""Splitting a catalog's animals into groups that are checked apart."""

import numpy as np
import pandas as pd

from estimate.arrays import Bools
from estimate.data import Catalog
from estimate.data.tables.table import plain_name
from estimate.errors import InputError

MAX_GROUPS = 50


def split(catalog: Catalog, by: str) -> dict[str, Bools]:
    """Return the members of each group, by its label. Animals without a value form the last."""
    animals = catalog.animals
    columns = {
        "sex": animals["female"].map({1: "female", 0: "male"}),
        **{name: animals[name] for name in ("birth_year", *catalog.covariates)},
    }
    usable = [str(name) for name, values in columns.items() if values.notna().any()]
    name = plain_name(by)
    if name not in usable:
        fix = f"Choose from: {', '.join(usable)}." if usable else "Check them as one group."
        raise InputError(f"{catalog.source}: no animal has a value of {by!r} to group by. {fix}")

    codes, levels = pd.factorize(columns[name], sort=True)
    if len(levels) > MAX_GROUPS:
        raise InputError(
            f"{catalog.source}: {name} has {len(levels):,} values, and at most {MAX_GROUPS} groups "
            "can be checked. Add a column that sorts them into a few classes."
        )
    prefix = "" if name == "sex" else f"{name} "
    groups = {
        prefix + str(level).removesuffix(".0"): codes == code for code, level in enumerate(levels)
    }
    if (unknown := codes < 0).any():
        label = f"{prefix}unknown"
        groups[label] = np.logical_or(unknown, groups.get(label, False))
    return groups
