"""Case lists and abundances, made from yearly numbers."""

import numpy as np
import pandas as pd

from estimate import analyse_incidents

YEARS = np.arange(2000, 2017)
COUNTS = np.array([9, 14, 6, 11, 15, 8, 12, 10, 13, 7, 0, 9, 5, 11, 6, 10, 8])
ABUNDANCE = pd.DataFrame({"year": YEARS, "abundance": 700 + 20 * np.arange(17) + 30 * (YEARS % 3)})


def cases_of(counts=COUNTS, years=YEARS, **columns):
    """Return that many cases in each year, with weight 1 unless ``columns`` say otherwise."""
    dates = [f"{year}-08-01" for year in np.repeat(years, counts)]
    plain = {"date": dates, "area": "core", "gear": "commercial", "matched": 0}
    return pd.DataFrame(plain | {name: np.resize(v, len(dates)) for name, v in columns.items()})


def analyse(cases=None, abundance=ABUNDANCE, **options):
    return analyse_incidents(cases_of() if cases is None else cases, abundance, **options)


def rows(table, method, rate="per_capita"):
    """Return one method's effects by contrast, or its tests by comparison."""
    return table[(table["rate"] == rate) & (table["method"] == method)].set_index(table.columns[2])
