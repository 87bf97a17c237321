"""What a stress test found, in sentences."""

from collections.abc import Hashable
from typing import Any, TypeAlias

import pandas as pd

from resight.reports.parts.numbers import LEVEL, capitalised, count, listed, p_phrase, with_error
from studies import Measured, Stress

Row: TypeAlias = dict[Hashable, Any]

RELIABLY = 0.8
"""A violation that the check notices less often than this could have gone unnoticed."""

STATISTICS = {
    "check_c_hat": "c-hat",
    "check_z_3SR": "z of 3.SR (transience)",
    "check_z_2CT": "z of 2.CT (trap dependence)",
}
UNNOTICED, NOTICED, MATCHED, UNBROKEN = KINDS = (
    "Could go unnoticed",
    "Usually noticed",
    "Sized to match the real data",
    "Nothing broken",
)


def ranked(stress: Stress, quantity: str) -> pd.DataFrame:
    """Return a quantity's rows with their ``kind``: the largest bias first, the unbroken last."""
    rows = stress.table[stress.table["quantity"] == quantity]
    kind = (rows["noticed"] < RELIABLY).map({True: UNNOTICED, False: NOTICED})
    kind = kind.mask(rows["sizing"] == "matched", MATCHED).mask(rows["sizing"] == "none", UNBROKEN)
    rank = rows["relative_bias"].abs().fillna(-1).mask(kind == UNBROKEN, -2)
    return rows.assign(kind=kind).loc[rank.sort_values(ascending=False, kind="stable").index]


def bias(row: Row) -> str:
    measured = Measured(row["relative_bias"], row["mcse"], row["n"])
    return with_error(measured, percent=True, signed=True)


def share(row: Row, column: str) -> str:
    return with_error(Measured(row[column], row[f"{column}_mcse"], row["n"]), percent=True)


def answer(stress: Stress, quantity: str) -> str:
    """Return the largest bias of a quantity that could have gone unnoticed."""
    rows, label = ranked(stress, quantity).dropna(subset="relative_bias"), stress.labels[quantity]
    if rows.empty:
        return f"No simulated catalog gave an estimate of {label}; problems.csv may say why."
    hidden = rows[rows["kind"] == UNNOTICED].to_dict("records")
    if not hidden:
        return f"The check usually notices every violation that was tried for {label}."
    worst = hidden[0]
    return (
        f"The largest bias in {label} that could have gone unnoticed is {bias(worst)}, if "
        f"{worst['description']}. The 95% interval then covers the truth {worst['coverage']:.0%} "
        f"of the time, and resight check notices {worst['noticed']:.0%} of the time."
    )


def further_answer(stress: Stress, quantity: str) -> str:
    """Return the answer for a lesser quantity, with the bias that no violation caused."""
    row = ranked(stress, quantity).to_dict("records")[-1]
    return f"{answer(stress, quantity)} With nothing broken its bias is {bias(row)}."


def unbroken(stress: Stress, quantity: str) -> str:
    """Return the model's own error, and the check's type I error."""
    row = ranked(stress, quantity).to_dict("records")[-1]
    if not row["n"]:
        return ""
    text = (
        f"With nothing broken the bias is {bias(row)}, the coverage is {share(row, 'coverage')}, "
        f"and the check wrongly rejects {share(row, 'noticed')} of catalogs."
    )
    if row["rejected"] > 0.5:
        text += (
            f" As printed, it rejects {row['rejected']:.0%} of even these, because it tests a "
            "simpler model than yours. So it is taken to notice only a misfit that is worse than "
            "theirs."
        )
    return text


def real_data(stress: Stress, quantity: str) -> str:
    """Return which tests the real data fail, and what the violations that match them would do."""
    checks = stress.checks
    if checks["real"].isna().all():
        return "The real data are too few for the check to test, so it can notice little."
    if not (failed := checks[checks["failed"]].to_dict("records")):
        if (checks["p_value"] < LEVEL).any():
            return "The real data fail the check, but by no more than data from your model do."
        return "The real data pass the check."
    tests = listed(
        f"the {STATISTICS[row['statistic']]} is {row['real']:.2f} ({p_phrase(row['p_value'])})"
        for row in failed
    )
    opening = f"The real data already fail the check, by more than your model explains: {tests}."
    rows = ranked(stress, quantity)
    if not (matched := rows[rows["kind"] == MATCHED].to_dict("records")):
        return f"{opening} No one violation could be sized to match that."
    biases = "; ".join(f"{bias(row)} if {row['description']}" for row in matched)
    sized = "One violation was" if len(matched) == 1 else "These violations were each"
    return f"{opening} {sized} sized to match. The bias in {stress.labels[quantity]} is {biases}."


def left_out(stress: Stress) -> list[str]:
    return [
        f"{capitalised(name.replace('_', ' '))} was left out, as {reason}."
        for name, reason in stress.left_out.items()
    ]


def extent(stress: Stress) -> str:
    """Return the number of catalogs, and what became of their fits."""
    design, total = stress.results.design, stress.results.tally.sum(numeric_only=True)
    text = (
        f"Each of {len(design.scenarios)} scenarios has {count(design.replicates, 'catalog')}, and "
        "± is a Monte Carlo standard error."
    )
    if total["failed"] or total["warned"]:
        text += (
            f" Of {total['fits']:,.0f} fits, {total['failed']:,.0f} failed and "
            f"{total['warned']:,.0f} warned (see problems.csv). Only failures are left out."
        )
    return text
