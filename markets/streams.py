"""Named random streams, so that switching one channel leaves the others' draws alone."""

import hashlib

import numpy as np


def stream(seed: int, name: str, path: int = 0) -> np.random.Generator:
    """The generator for one purpose on one Monte Carlo path. Equal arguments give equal draws."""
    key = int.from_bytes(hashlib.sha256(name.encode()).digest()[:4])
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(key, path)))
