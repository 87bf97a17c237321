"""From files and tables to a validated catalog.

Every format comes to a table, and every table to `Captures`, so that one piece of code checks all::

    formats -> assignment -+-> sightings -+-> records -> states -> catalog
                           +-> histories -+

`reading` joins these steps.

- `formats` knows a file by its content: `programs` (MARK, E-SURGE), `noaa` or `layouts`.
- `assignment` decides the role of each column, from the names in `roles` and from its values.
- `ids`, `marks`, `fates`, `traits` and `timing` (with `dates` and `periods`) each read one kind.
- `animals`, `occasions`, `live_dead` and `varying` change records; `births` and `yearly` add more.
"""

from estimate.data.catalog import Catalog
from estimate.data.reading import read_catalog
from estimate.data.saving import load_catalog, save_catalog
from estimate.data.writing import write_inp

__all__ = ["Catalog", "load_catalog", "read_catalog", "save_catalog", "write_inp"]
