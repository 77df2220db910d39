"""Seeded random streams, one for each named thing, so that adding a flow or a link disturbs no other."""

import hashlib

import numpy as np


def stream(seed: int, *name: object) -> np.random.Generator:
    digest = hashlib.sha256(repr((seed, *name)).encode()).digest()
    return np.random.default_rng(int.from_bytes(digest[:16]))
