"""The random streams of a study, each addressed by name and number and never by turn.

No stream can then depend on the number of workers, the order of the work, an interruption, or on
what else the design holds.
"""

import zlib

import numpy as np

_SIMULATION, _ESTIMATION = 0, 1


def simulation_seed(seed: int, replicate: int) -> np.random.SeedSequence:
    """Return the seed of a replicate's population, which is the same in every scenario.

    Scenarios that differ only in their fieldwork thus observe the same animals.
    """
    return np.random.SeedSequence(seed, spawn_key=(_SIMULATION, replicate))


def estimation_seed(
    seed: int, replicate: int, scenario: str, estimator: str
) -> np.random.SeedSequence:
    """Return the seed of one fit."""
    names = (zlib.crc32(name.encode()) for name in (scenario, estimator))
    return np.random.SeedSequence(seed, spawn_key=(_ESTIMATION, replicate, *names))
