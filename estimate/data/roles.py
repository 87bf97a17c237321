"""The parts that a column can play, and the names by which each is recognised."""

from collections.abc import Mapping, Sequence

from estimate.data.tables.table import plain_name
from estimate.data.wording import option
from estimate.errors import InputError

Spellings = Mapping[str, Sequence[str]]

ID: Spellings = {
    "id": [
        *("animal", "animal_id", "individual", "individual_id", "whale", "whale_id"),
        *("catalog_number", "egno"),
    ]
}
LIFE: Spellings = {
    "birth_year": ["birth", "birth_date", "born", "date_of_birth", "year_of_birth", "dob"],
    "death_year": ["death", "death_date", "date_of_death", "year_of_death"],
    "first_calving_year": ["first_calving", "first_calving_date"],
    "absent_until": [],
    "alive_from": [],
    "alive_until": [],
}
TRAITS: Spellings = {"sex": ["female", "gender", "gender_code"], "removed": [], **LIFE}
HISTORY: Spellings = {"history": ["ch", "capture_history", "encounter_history"]}
COUNT: Spellings = {"freq": ["frequency"]}
DATE: Spellings = {
    "date": [
        *("sighting_date", "capture_date", "captdate", "encounter_date", "event_date"),
        *("observation_date", "date_seen", "datetime", "timestamp"),
    ]
}
OCCASION: Spellings = {"occasion": ["session", "occ", "survey_year"]}
YEAR: Spellings = {"year": ["sighting_year", "capture_year"]}
OUTCOME: Spellings = {
    "seen": ["sighted", "detected", "observed", "captured", "caught", "present"],
    "dead": ["found_dead", "carcass"],
}
ALL: Spellings = {**ID, **TRAITS, **HISTORY, **COUNT, **DATE, **OCCASION, **YEAR, **OUTCOME}


def check_named(columns: Mapping[str, str]) -> dict[str, str]:
    """Return a user's choice of a column for each role, with the columns' names made plain."""
    for role in columns:
        if role not in ALL:
            raise InputError(
                f"{option('columns')} has no role {role!r}. Choose from {', '.join(ALL)}."
            )
    return {role: plain_name(name) for role, name in columns.items()}


def has(names: Sequence[str], spellings: Spellings, named: Mapping[str, str]) -> bool:
    """Say whether one of the columns ``names`` fills any of some roles."""
    squeezed = {name.replace("_", "") for name in names}
    return any(
        spelling.replace("_", "") in squeezed
        for role, others in spellings.items()
        for spelling in ([named[role]] if role in named else [role, *others])
    )
