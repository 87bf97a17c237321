"""From files and tables to a validated catalog.

Every format comes to the same `Records`, so that one piece of code checks them all::

    tables -> layouts -+-> sightings -+-> records -> states -> catalog
                 noaa -+-> histories -+      |                    |
                  inp -+             animals, occasions    births, yearly

`reading` joins these steps. `dates` and `traits` interpret columns, which `roles` names.
"""

from estimate.data.catalog import Catalog
from estimate.data.reading import read_catalog
from estimate.data.saving import load_catalog, save_catalog
from estimate.data.writing import write_inp

__all__ = ["Catalog", "load_catalog", "read_catalog", "save_catalog", "write_inp"]
