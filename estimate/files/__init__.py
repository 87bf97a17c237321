"""Reading a user's text, and writing files whole and over nothing of the user's.

`studies` and `resight` use it too. It is not part of the public interface.
"""

from estimate.files.ownership import OccupiedError, Ownership
from estimate.files.spreadsheet import save_tables, unguarded, write_csv
from estimate.files.staging import staged
from estimate.files.stamped import parse_stamped
from estimate.files.text import FilePath, read_text

__all__ = [
    "FilePath",
    "OccupiedError",
    "Ownership",
    "parse_stamped",
    "read_text",
    "save_tables",
    "staged",
    "unguarded",
    "write_csv",
]
