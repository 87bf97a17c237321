"""How large an input may be: far above real use, and low enough to refuse a wrong file at once."""

from estimate.errors import InputError

MAX_ROWS = 500_000
MAX_COLUMNS = 2_000
MAX_CELLS = 20_000_000
MAX_OCCASIONS = 1_000


def check_table_size(n_rows: int, n_columns: int, source: str) -> None:
    """Refuse a table that is too large."""
    if n_rows > MAX_ROWS or n_columns > MAX_COLUMNS or n_rows * n_columns > MAX_CELLS:
        raise InputError(
            f"{source}: is over the limit of {MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns or "
            f"{MAX_CELLS:,} cells. Check that it is the right table, or analyse it in parts."
        )


def check_study_size(n_animals: int, n_occasions: int, source: str) -> None:
    """Refuse a study that is too large, before a few counts or dates are spread into a matrix."""
    if n_occasions > MAX_OCCASIONS:
        raise InputError(
            f"{source}: has {n_occasions:,} occasions, over the limit of {MAX_OCCASIONS:,}. "
            "Pool them, or check that rows are animals and that the years are right."
        )
    if n_animals > MAX_ROWS or n_animals * n_occasions > MAX_CELLS:
        raise InputError(
            f"{source}: has {n_animals:,} animals on {n_occasions:,} occasions, over the limit of "
            f"{MAX_ROWS:,} animals or {MAX_CELLS:,} cells. Check the counts, or split it."
        )
