"""The versions that can change a result."""

from functools import cache

PACKAGES = ("rlp", "numpy", "scipy", "cvxpy", "pyscipopt", "highspy", "numba")


@cache
def versions() -> dict[str, str]:
    from importlib.metadata import version

    return {name: version(name) for name in PACKAGES}
