"""A small design whose estimators take no time and whose errors are known."""

import csv

import numpy as np
import pandas as pd

from simulate import Scenario
from studies import Design, Yearly

LAST_YEAR = 2005
POND = Scenario.from_mapping(
    {
        "name": "pond",
        "first_year": 2000,
        "last_year": LAST_YEAR,
        "population": {"founders": 80},
        "survival": {"base": 0.9},
        "births": {"per_capita": {"base": 0.1}},
        "detection": {"base": 0.7},
        "fieldwork": {"delayed_identification": False},
    }
)


def terminal(estimate, **parts):
    row = {"variable": "abundance", "year": LAST_YEAR, "estimate": estimate, **parts}
    return pd.DataFrame([row])


def count_seen(records):
    return terminal(records.histories[str(LAST_YEAR)].sum())


def count_with_noise(records, seed):
    estimate = records.histories[str(LAST_YEAR)].sum() / 0.7 + np.random.default_rng(seed).normal()
    return terminal(estimate, se=6.0, lower=estimate - 12, upper=estimate + 12)


def fail_on_odd_counts(records):
    if records.histories[str(LAST_YEAR)].sum() % 2:
        raise ArithmeticError("an odd count")
    return count_seen(records)


def small_design(**changes):
    parts = {
        "name": "small",
        "scenarios": {"pond": POND, "murky": POND.with_values({"detection.base": 0.4})},
        "estimators": {"seen": count_seen, "noisy": count_with_noise},
        "quantities": {"terminal_abundance": Yearly("abundance")},
        "replicates": 6,
    }
    return Design(**parts | changes)


def read_rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))
