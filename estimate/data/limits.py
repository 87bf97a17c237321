"""How large an input may be: far above real use, and low enough to refuse a wrong file at once."""

MAX_BYTES = 50_000_000  # of a file, and of a compressed file's contents
MAX_ROWS = 500_000
MAX_COLUMNS = 2_000
MAX_CELLS = 20_000_000
MAX_OCCASIONS = 1_000
