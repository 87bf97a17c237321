"""The options that say how to read capture data, for every command that takes them."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from cyclopts import Parameter

if TYPE_CHECKING:
    from estimate import Catalog


@Parameter(name="*", group="Reading the data")
@dataclass(frozen=True, kw_only=True)
class DataOptions:
    """How to read the data.

    Parameters
    ----------
    births
        A table of the calves counted each year.
    """

    births: Path | None = None

    def read(self, data: Path) -> "Catalog":
        from estimate import read_catalog

        return read_catalog(data, births=self.births)
