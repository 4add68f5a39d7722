"""Builders of the ``failures`` table. Join their tables with ``pandas.concat``."""

from collections import Counter
from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from rlp.core.errors import InputError
from rlp.core.fields import as_text

__all__ = ["each_link", "each_site", "random_sets"]


def each_link(links: pd.DataFrame) -> pd.DataFrame:
    """One scenario for each row of the ``links`` table."""
    return _table((f"link {id}", "link", id) for id in _ids(links))


def each_site(sites: pd.DataFrame) -> pd.DataFrame:
    """One scenario for each row of the ``sites`` table."""
    return _table((f"site {id}", "site", id) for id in sites["id"])


def random_sets(
    links: pd.DataFrame,
    sites: pd.DataFrame,
    *,
    count: int,
    failed_links: int,
    failed_sites: int = 0,
    seed: int = 0,
    two_way: bool = False,
) -> pd.DataFrame:
    """Scenarios F1, F2, ..., each with that many failed links and sites.

    A link is spared if its loss would split the network, so that customers stay connected.
    ``two_way`` is as the instance's parameter.
    """
    if min(count, failed_links, failed_sites) < 0 or failed_sites > len(sites):
        raise InputError(f"the counts cannot be negative, and there are only {len(sites)} sites")
    rng = np.random.default_rng(seed)
    rows = []
    for name in (f"F{k}" for k in range(1, count + 1)):
        rows += [(name, "link", id) for id in _dispensable(links, failed_links, two_way, rng)]
        rows += [(name, "site", id) for id in rng.choice(sites["id"], failed_sites, replace=False)]
    return _table(rows)


def _dispensable(
    links: pd.DataFrame, wanted: int, two_way: bool, rng: np.random.Generator
) -> list[str]:
    numbers, nodes = pd.factorize(pd.concat([links["from"], links["to"]]))
    ends, works = numbers.reshape(2, -1), np.ones(len(links), dtype=bool)

    def parts() -> int:
        graph = sparse.coo_array((np.ones(works.sum()), ends[:, works]), (len(nodes),) * 2)
        return connected_components(graph, directed=not two_way, connection="strong")[0]

    whole = parts()
    for link in rng.permutation(len(links)):
        if (~works).sum() < wanted:
            works[link] = False
            works[link] = parts() > whole
    if (~works).sum() < wanted:
        raise InputError(f"found no {wanted} links whose failure leaves the network connected")
    return [id for id, kept in zip(_ids(links), works, strict=True) if not kept]


def ids_by_ends(tails: Iterable[object], heads: Iterable[object]) -> list[str]:
    """For links that have no ids: "A > B", and "A > B (2)" for a parallel one."""
    seen, ids = Counter[str](), []
    for tail, head in zip(tails, heads, strict=True):
        seen[id := f"{as_text(tail)} > {as_text(head)}"] += 1
        ids.append(id if seen[id] == 1 else f"{id} ({seen[id]})")
    return ids


def _ids(links: pd.DataFrame) -> list[str]:
    return list(links["id"]) if "id" in links else ids_by_ends(links["from"], links["to"])


def _table(rows: Iterable[tuple[str, str, str]]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=["scenario", "kind", "id"])
