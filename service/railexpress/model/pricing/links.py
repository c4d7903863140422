"""Directed links between locations, and the shortest ways over them."""

import time
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from railexpress.common.arrays import Floats, Indices, group_starts, pair_keys, positions
from railexpress.common.threads import Threads
from railexpress_core.shortest_paths import NO_PATH, ContractionHierarchy

_UNITS_PER_KM = 10**9
"""Lengths are added in whole units, so a distance does not depend on the way in which it is found."""
_STEPS_PER_CALL = 3_000_000
"""A step looks at one link. This keeps a call of the kernel short enough for Ctrl-C to be heard."""
_MOST_PAIRS, _MOST_GROWTH, _WITNESS_STEPS = 1000, 20, 300
"""The limits of `ContractionHierarchy.contract`. They affect only the speed."""


class Links:
    """Directed links with a length. Of several between the same ends, the shortest is kept."""

    def __init__(self, tail: Indices, head: Indices, km: Floats, nodes: int) -> None:
        order = np.lexsort((km, head, tail))
        order = order[group_starts(tail[order], head[order])]
        self.tail, self.head, self.km = tail[order], head[order], km[order]
        self.first = np.searchsorted(self.tail, np.arange(nodes + 1))

    def joined(self, other: "Links") -> "Links":
        tail, head = np.append(self.tail, other.tail), np.append(self.head, other.head)
        return Links(tail, head, np.append(self.km, other.km), len(self.first) - 1)

    def direct_km(self, origin: Indices, destination: Indices) -> Floats:
        """The length of each pair's own link, or infinity."""
        link = positions(pair_keys(self.tail, self.head), pair_keys(origin, destination))
        return np.append(self.km, np.inf)[link]

    def shortest_km(self, origin: Indices, destination: Indices) -> Floats:
        """The length of each pair's shortest way, or infinity."""
        if not len(origin):
            return np.empty(0)
        nodes, units = len(self.first) - 1, np.empty(len(origin), np.int64)
        hierarchy = ContractionHierarchy(
            self.tail.astype(np.int32),
            self.head.astype(np.int32),
            np.rint(self.km * _UNITS_PER_KM).astype(np.int64),
            nodes,
        )
        # With the origins shuffled, any task's time is a fair sample of the others'.
        order = np.argsort(np.random.default_rng(0).permutation(nodes)[origin])
        starts, ends = origin[order].astype(np.int32), destination[order].astype(np.int32)
        origins_per_call = max(1, _STEPS_PER_CALL // (nodes + len(self.km)))
        cuts = np.flatnonzero(group_starts(starts))[::origins_per_call].tolist()
        tasks = [slice(*rows) for rows in pairwise([*cuts, len(starts)])]
        _search(hierarchy, lambda rows: hierarchy.find_lengths(starts[rows], ends[rows], units[rows]), tasks)
        km = np.empty(len(origin))
        km[order] = np.where(units < NO_PATH, units / _UNITS_PER_KM, np.inf)
        return km


def _search(hierarchy: ContractionHierarchy, search: Callable[[slice], None], tasks: list[slice]) -> None:
    """Searches and contracts in turn, until contracting has taken as long as the other searches would.

    A grid needs the hierarchy, while in a random graph it costs more than it saves.
    """
    with Threads(None) as threads:
        contracting_s, more = 0.0, True
        while tasks and more:
            began = time.monotonic()
            threads.map(search, tasks[: threads.width])
            tasks = tasks[threads.width :]
            searched = time.monotonic()
            searching_s = (searched - began) * len(tasks) / threads.width
            if contracting_s >= searching_s:
                break
            until = searched + (searching_s - contracting_s) / 4
            while more and time.monotonic() < until:
                more = hierarchy.contract(_STEPS_PER_CALL, _MOST_PAIRS, _MOST_GROWTH, _WITNESS_STEPS)
            contracting_s += time.monotonic() - searched
        threads.map(search, tasks)
