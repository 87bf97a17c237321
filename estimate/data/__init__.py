"""From files and tables to a validated catalog.

Every format is first put as a histories `Table`, so that one piece of code interprets and checks
them all::

    text -> table -+-> histories -> states -+-> catalog
            noaa --+                        |
            table ---> births --------------+
"""

from estimate.data.catalog import Catalog
from estimate.data.reading import read_catalog

__all__ = ["Catalog", "read_catalog"]
