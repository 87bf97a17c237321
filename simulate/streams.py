"""One random stream for each process, so that changing one leaves the others' draws alone.

Two scenarios run from one seed then share all the randomness that they can (common random
numbers), and a paired comparison of them is far more precise than an independent one.
"""

import zlib
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, slots=True)
class Streams:
    """The family of independent streams that descends from ``seed``."""

    seed: np.random.SeedSequence

    def start(self, process: str) -> np.random.Generator:
        """Return the stream of ``process``, from its beginning.

        `SeedSequence.spawn` would mutate the seed and tie a stream to the order of the calls.
        Keyed by name, a stream stays the same when another process is added.
        """
        key = (*self.seed.spawn_key, zlib.crc32(process.encode()))
        return np.random.default_rng(
            np.random.SeedSequence(self.seed.entropy, spawn_key=key, pool_size=self.seed.pool_size)
        )
