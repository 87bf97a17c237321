"""The refusal of state codes by the methods that know only seen and not seen."""

from estimate.data.catalog import Catalog
from estimate.data.wording import some
from estimate.errors import InputError


def refuse_states(catalog: Catalog, method: str) -> None:
    """Refuse a catalog whose sightings have several codes, which ``method`` cannot tell apart."""
    if len(codes := catalog.details.codes) > 1:
        raise InputError(
            f"{catalog.source}: its sightings have {len(codes)} codes ({some(codes)}), and "
            f"{method} has no states or sites. To count them all as seen, give --marks seen "
            '(marks="seen" in Python).'
        )
