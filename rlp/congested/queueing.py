"""The M/G/1 queue: its expected wait, the arrival rate that a limit allows, and a simulation."""

import numpy as np
from scipy.special import stdtrit

from rlp.core.instance import Array


def expected_wait(arrivals: Array, rate: Array, cv: Array) -> Array:
    """(3): the mean time in queue and service, infinite if arrivals outrun service."""
    with np.errstate(divide="ignore"):
        return (1 + cv**2) / 2 * (arrivals / rate) / np.maximum(rate - arrivals, 0) + 1 / rate


def capacity(rate: Array, cv: Array, max_wait: Array) -> Array:
    """The arrival rate at which the expected wait reaches its limit."""
    spare = np.maximum(max_wait * rate - 1, 0)
    return 2 * rate * spare / (1 + cv**2 + 2 * spare)


def simulate_wait(
    arrivals: float, rate: float, cv: float, seed: int = 0, visits: int = 100_000, runs: int = 20
) -> tuple[float, float]:
    """The mean wait over independent runs, and the half-width of its 99 % confidence interval.

    Service times are gamma distributed. A queue close to saturation needs many more visits than
    1 / (1 - utilisation)² to forget that it started empty.
    """
    rng = np.random.default_rng(seed)
    means = np.zeros(runs)
    for run in range(runs):
        service = rng.gamma(cv**-2, cv**2 / rate, visits) if cv > 0 else np.full(visits, 1 / rate)
        gaps = rng.exponential(1 / arrivals, visits - 1)
        # Lindley's recursion, queue = max(0, queue + service - gap), for all visits at once.
        backlog = np.append(0, np.cumsum(service[:-1] - gaps))
        waits = backlog - np.minimum.accumulate(backlog) + service
        means[run] = waits[visits // 10 :].mean()
    return float(means.mean()), float(stdtrit(runs - 1, 0.995) * means.std(ddof=1) / np.sqrt(runs))
