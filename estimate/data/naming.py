"""What messages and reports call an occasion."""

from estimate.data.catalog import Catalog


def occasion_name(catalog: Catalog, label: int) -> str:
    """Return the name of the occasion with this label, or the label if it has none."""
    names = catalog.details.names
    found = [] if names is None else names[catalog.years == label].tolist()
    return str(found[0] if found and found[0] else label)
