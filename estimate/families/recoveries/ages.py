"""Age classes that a formula makes of the time since marking, for reporting a long study."""

from dataclasses import replace

import numpy as np
import pandas as pd

from estimate.model.blocks import RateBlock
from estimate.model.spec import Model

_MOST_CLASSES = 12
"""`estimate.model.reported` averages over a number that has more values than this."""


def with_age_classes(rate: RateBlock, model: Model) -> RateBlock:
    """Return the rate with classes such as "since_marking 2+", if it is the same from then on."""
    table = rate.table
    if "since_marking" not in table or table["since_marking"].nunique() <= _MOST_CLASSES:
        return rate
    since, block = table["since_marking"].to_numpy(), rate.block
    others = table.drop(columns=["since_marking", *model.definitions], errors="ignore")
    terms = np.column_stack([block.matrix, np.zeros(len(table)) + block.offset])
    predictor = pd.Series([row.tobytes() for row in terms + 0.0])
    for oldest in np.unique(since)[:_MOST_CLASSES]:
        age = np.minimum(since, oldest)
        groups = predictor.groupby([age, *(x for _, x in others.items())], observed=True)
        if groups.nunique().max() == 1:
            names = [f"since_marking {x:g}{'+' * int(x == oldest)}" for x in age]
            return replace(rate, table=others.assign(**{f"since_marking_to_{oldest:g}": names}))
    return rate
