"""Histories of live encounters and dead recoveries, in MARK's LDLD pairs.

Each occasion has two places: L, seen alive on it, and D, found dead before the next. Read as live
recaptures, such histories have a pattern: no animal is new on an even occasion, and none that is
seen on one is ever seen again. Sparse live data can have it too, so it counts only as far as it
would be unlikely in them.
"""

from dataclasses import replace

import numpy as np
from scipy.special import gammaln

from estimate.arrays import Bools
from estimate.data.records import Captures
from estimate.data.wording import Caution, option
from estimate.errors import InputError

DECLARED_LIVE = "Its header says that all encounters are of live animals."
DECLARED_LIVE_DEAD = "Its header says that the histories hold dead recoveries."
FROM_MATRICES = "Its recovery matrices are read as the histories that they sum up."
FOR_OTHER_MODELS = (
    "The models seber, brownie and burnham are made for dead recoveries. Any other takes them as "
    "known deaths but ignores the chance of being found, which biases survival, unless its file "
    "sets recovery = true. Even then, it uses none from after the last occasion. A check uses the "
    "live encounters alone."
)

_CONVINCING, _SUGGESTIVE = 1e-4, 0.1  # chances of the pattern in live data
_MARKING_BY_TURNS = 0.01
"""The chance allowed for a live study that by design marks animals on every other occasion."""
_MOST_MISTYPED = 0.02  # the share of animals that may break the pattern, and still leave a doubt


def as_live_dead(records: Captures, stated: bool | None) -> Captures:
    """Return the records as sightings and deaths if they are LDLD pairs, and else as they are.

    Unless that is ``stated``, the file's header decides, or else the pattern.
    """
    if FROM_MATRICES in records.notes:
        if stated is False:
            raise InputError(
                f"{records.source}: holds a recovery matrix, and no live recaptures. Leave out "
                "--no-live-dead (live_dead=False in Python)."
            )
        return _paired(records)
    if stated is None and {DECLARED_LIVE, DECLARED_LIVE_DEAD} & {*records.notes}:
        stated = DECLARED_LIVE_DEAD in records.notes
    if stated is not None:
        return _paired(records) if stated else records
    if not _could_be_paired(records):
        return records

    seen = records.sightings == 1
    fits = ~np.logical_or.reduce([*_faults(seen).values()])
    if (~fits).mean() > _MOST_MISTYPED:
        return records
    chance = chance_if_live(seen[fits], (records.trait("removed") == 1)[fits])
    if fits.all() and chance < _CONVINCING and seen[:, 1::2].any():
        return _paired(records).noting(
            "The histories have the pattern of LDLD pairs. If they are live recaptures, give "
            "--no-live-dead (live_dead=False in Python)."
        )
    if chance >= (_SUGGESTIVE if fits.all() else _CONVINCING):
        return records
    but = "" if fits.all() else f", except in {records.place(int(fits.argmin()))}"
    return records.noting(
        Caution(
            f"The histories are read as live recaptures on {seen.shape[1]} occasions, but look "
            f"like LDLD pairs{but}. If every second place is a dead recovery, give "
            f"{option('live_dead')}."
        )
    )


def chance_if_live(seen: Bools, removed: Bools) -> float:
    """Return roughly how often live data like these would have the LDLD pattern, as these do.

    It has two factors. An animal first seen after the first occasion is as likely to be new on an
    even occasion as on an odd one. And an animal released on an even occasion is as likely to be
    seen again, in the time that is left, as one released on an odd occasion is in as long a time:
    that none was has the probability of Fisher's exact test.
    """
    n_occasions = seen.shape[1]
    n_late = int((seen.argmax(axis=1) > 0).sum())
    log_chance = max(n_late * np.log(0.5), np.log(_MARKING_BY_TURNS))

    animal, occasion = np.nonzero(seen)
    is_last = np.append(np.diff(animal) > 0, True)[: len(animal)]
    wait = np.where(is_last, np.inf, np.roll(occasion, -1) - occasion)
    released = ~(is_last & removed[animal])
    time_left = n_occasions - 1 - occasion
    on_odd = released & (occasion % 2 == 0)  # counting from 1
    for even in range(1, n_occasions - 1, 2):
        window = n_occasions - 1 - even
        comparable = on_odd & (time_left >= window)
        n_odd, n_back = comparable.sum(), (wait[comparable] <= window).sum()
        n_even = (released & (occasion == even)).sum()
        log_chance += _log_ways(n_odd, n_back) - _log_ways(n_odd + n_even, n_back)
    return float(np.exp(log_chance))


def _log_ways(n: int, chosen: int) -> float:
    return float(gammaln(n + 1) - gammaln(chosen + 1) - gammaln(n - chosen + 1))


def _could_be_paired(records: Captures) -> bool:
    """Say whether the occasions are merely numbered, and come in pairs."""
    n_places, details = len(records.years), records.details
    if n_places % 2 or n_places < 4 or not len(records.ids):
        return False
    is_numbered = np.array_equal(records.years, np.arange(1, n_places + 1))
    is_dated = records.times is not None or details.names is not None or details.secondary
    unsurveyed = np.isnan(records.sightings)
    return is_numbered and not is_dated and not (unsurveyed[:, 1::2] > unsurveyed[:, ::2]).any()


def _faults(seen: Bools) -> dict[str, Bools]:
    """Return the animals whose histories cannot be LDLD pairs, by the reason."""
    live, dead = seen[:, ::2], seen[:, 1::2]
    died_earlier = dead.cumsum(axis=1) > dead
    return {
        "is found dead before it is marked": (dead & (live.cumsum(axis=1) == 0)).any(axis=1),
        "is found dead twice": dead.sum(axis=1) > 1,
        "is seen alive after it is found dead": (live & died_earlier).any(axis=1),
    }


def _paired(records: Captures) -> Captures:
    n_places = len(records.years)
    if n_places % 2:
        raise InputError(
            f"{records.source}: its histories have {n_places} places, but LDLD pairs need an even "
            f"number. Correct them, or leave out {option('live_dead')}."
        )
    seen = records.sightings == 1
    for fault, animals in _faults(seen).items():
        if animals.any():
            fix = "Correct its history, or give --no-live-dead if these are live recaptures."
            raise records.error(int(animals.argmax()), f"{fault}, if read as LDLD pairs. {fix}")

    places, dead = np.arange(0, n_places, 2), seen[:, 1::2]
    details = records.details.of_occasions(places)
    if (events := records.details.events) is not None:
        if (other := dead & (events[:, 1::2] != "1")).any():
            problem = "has a code other than 1 for a death, as in Barker's model. Only 1 is read."
            raise records.error(int(other.any(axis=1).argmax()), problem)
        details = details if len(details.codes) > 1 else replace(details, events=None)
    is_consecutive = (np.diff(records.years) == 1).all()
    years = records.years[: len(places)] if is_consecutive else records.years[places]
    died = np.where(dead.any(axis=1), years[dead.argmax(axis=1)], np.nan)
    paired = replace(
        records,
        years=years,
        times=None if records.times is None else records.times[places],
        sightings=records.sightings[:, places],
        details=details,
    )
    # A recovery dates the death to one interval, so the animal was alive when that began.
    return paired.with_traits(
        death_year=np.fmin(records.trait("death_year"), died),
        alive_until=np.fmax(records.trait("alive_until"), died),
    ).noting(*_on_recoveries(seen[:, ::2], dead))


def _on_recoveries(live: Bools, dead: Bools) -> list[str]:
    read = f"Read as LDLD pairs on {live.shape[1]} occasions, with {dead.sum():,} found dead."
    if not dead.any():
        return [read]
    cautions = [f"{read} {FOR_OTHER_MODELS}"]
    is_resighted = live.sum(axis=1) > 1
    if (dead <= live).all() and (is_resighted & dead.any(axis=1)).any():
        cautions.append(
            "Every death directly follows a live encounter, as in known-fate data, whose censored "
            "animals the models here would take for missed or dead."
        )
    return [*map(Caution, cautions)]
