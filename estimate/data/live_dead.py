"""Histories of live encounters and dead recoveries, in MARK's LDLD pairs."""

from estimate.data.records import Records


def as_live_dead(records: Records, stated: bool | None) -> Records:
    return records
