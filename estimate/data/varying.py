"""Covariates that change with time, from a column for each occasion."""

from estimate.data.records import Records


def with_varying(records: Records) -> Records:
    return records
