"""Backup levels, after Snyder and Daskin (2005): the first working site of a ranked list serves."""

import numpy as np

from rlp.core.instance import Array


def level_chances(failure_probability: float, levels: int) -> Array:
    """That the sites before each level are down, and the one at that level is up."""
    return (1 - failure_probability) * failure_probability ** np.arange(levels)


def first_working(down: Array, ranked: Array) -> Array:
    """[state, list]: the level of each list's first site that works, or its length if none does."""
    return np.cumprod(down[:, ranked], axis=2, dtype=bool).sum(axis=2)
