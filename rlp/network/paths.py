"""Shortest paths towards the sites, over the links that work."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from rlp.core.instance import Array


class Paths:
    """``distance[k, node]`` is the length from a node to the k-th target."""

    def __init__(
        self, nodes: int, tail: Array, head: Array, length: Array, usable: Array, targets: Array
    ) -> None:
        links = np.flatnonzero(usable)
        longest_first = links[np.argsort(-length[links], kind="stable")].tolist()
        # Of parallel links the shortest stays. SciPy would add their lengths up.
        self._link = {(int(tail[k]), int(head[k])): k for k in longest_first}
        kept = np.array(list(self._link.values()), dtype=int)
        ends = head[kept].astype(np.int32), tail[kept].astype(np.int32)
        backwards = sparse.csr_array((length[kept], ends), shape=(nodes, nodes))
        self.distance, self._next = dijkstra(backwards, indices=targets, return_predecessors=True)

    def links(self, node: int, target: int) -> list[int]:
        path = []
        while (following := int(self._next[target, node])) >= 0:
            path.append(self._link[int(node), following])
            node = following
        return path
