"""The parts that a column can play, and the names by which each is recognised.

A name alone does not always settle the matter: `assignment` looks at the values too.
"""

from collections.abc import Mapping, Sequence

from estimate.data.tables.table import plain_name
from estimate.data.wording import option
from estimate.errors import InputError

Spellings = Mapping[str, Sequence[str]]

ID: Spellings = {
    "id": [
        *("animal", "animal_id", "individual", "individual_id", "whale", "whale_id"),
        *("catalog_number", "egno", "row_labels"),
    ]
}
TAG: Spellings = {
    "id": [
        *("organism_id", "tag", "tag_id", "tag_number", "pit", "pit_tag", "pit_tag_id"),
        *("band_number", "ring_number"),
    ]
}
"""What names the animal in a table of sightings that has no `ID`."""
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
WHEN: Spellings = {  # in order of preference
    "occasion": ["session", "occ", "survey_year", "primary"],
    **DATE,
    "year": ["sighting_year", "capture_year"],
}
FLAGS: Spellings = {
    "seen": [
        *("sighted", "detected", "observed", "captured", "caught", "present", "presence"),
        *("detection", "encountered", "found", "is_seen", "was_seen", "obs"),
        "occurrence_status",
    ],
    "missed": ["absent", "not_seen", "unseen", "undetected", "not_detected", "not_found"],
    "dead": ["found_dead", "carcass", "died", "deceased", "is_dead", "mortality", "mort"],
    "alive": ["is_alive", "live"],
    "released": ["release", "released_alive"],
    "removed": [
        *("lost", "loss", "lost_on_capture", "loss_on_capture", "not_released", "killed"),
        *("trap_death", "trap_mortality", "euthanized", "euthanised", "censored"),
    ],
}
"""Columns of yes and no that change what a row means."""
FATE: Spellings = {
    "fate": [
        *("status", "condition", "cond", "outcome", "disposition", "event", "capture_status"),
        *("vitality", "alive_dead", "dead_alive", "live_dead", "alive_or_dead", "dead_or_alive"),
    ]
}
"""A column that says the same in words."""
MAYBE_COUNT: Spellings = {
    "n": [
        *("count", "counts", "number", "numbers", "num", "no", "nb", "nr", "total", "tally"),
        *("animals", "individuals", "n_animals", "n_individuals", "n_ind", "n_obs", "nobs"),
        *("number_of_animals", "number_of_individuals", "no_of_animals", "num_animals"),
        *("freqs", "frequencies", "quantity", "qty", "effectif", "anzahl", "sample_size"),
    ]
}
ALL = (*ID, *TRAITS, *HISTORY, *COUNT, *WHEN, *FLAGS, *FATE, "state", "secondary")


def check_named(columns: Mapping[str, str]) -> dict[str, str]:
    """Return a user's choice of a column for each role, with the columns' names made plain."""
    for role in columns:
        if role not in ALL:
            raise InputError(
                f"{option('columns')} has no role {role!r}. "
                f"Choose from {', '.join(dict.fromkeys(ALL))}."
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


def role_of(name: str, spellings: Spellings) -> str | None:
    """Return the one of some roles that a column's name suggests, if any."""
    return next((role for role in spellings if has([name], {role: spellings[role]}, {})), None)
