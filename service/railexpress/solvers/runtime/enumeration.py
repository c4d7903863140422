"""Lists many routes for each item, in batches short enough that a stop or a time limit is kept."""

import time
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from railexpress.common.arrays import Floats, Ints, offsets
from railexpress.solvers.runtime.budget import UNLIMITED, Budget
from railexpress.solvers.runtime.state import SolveState
from railexpress_core.columns import Columns

_ROUTES_PER_BATCH = 100_000
_FEWEST_BATCHES = 32
_SMALLEST_BATCH = 256
_FEWEST_ROUTES = 4
"""Fewer would save next to no time, since the scans cost the same."""


class RouteBatch(NamedTuple):
    """What the search found for `items`: pairs of `owner` and `path`, by owner and best first.

    `best` and `rest` are those of `FoundRoutes`, for these items alone.
    """

    items: Ints
    owner: Ints
    path: Ints
    best: Floats
    rest: Floats


def profit_to_beat(state: SolveState) -> Floats:
    """A route that earns no more than this is of no use: an item with no rank may as well stay behind."""
    return np.where(state.items.rank > 0, -np.inf, state.items.idle_value)


def search_in_batches(
    state: SolveState,
    budget: Budget,
    items: Ints,
    floor: Floats,
    limit: int,
    prices: Floats | None = None,
    pace: Budget = UNLIMITED,
) -> Iterator[RouteBatch]:
    """Adds to the pool each item's `limit` best routes whose reduced profit is above its floor.

    It lists fewer where that is needed to finish within `pace`, and ends when the budget runs out.
    """
    done, width, stop = 0, float(limit), budget.should_stop
    while done < len(items) and not stop():
        began = time.monotonic()
        size = min(_ROUTES_PER_BATCH // int(width), max(_SMALLEST_BATCH, len(items) // _FEWEST_BATCHES))
        batch = items[done : done + max(1, size)]
        groups, full = state.search.group(batch), width == limit
        found = state.search.find(groups, floor, prices=prices, limit=int(width), thorough=full, stop=stop)
        by_owner = np.argsort(found.item, kind="stable")
        path = state.pool.add(found.item, found.routes)
        yield RouteBatch(batch, found.item[by_owner], path[by_owner], found.best[batch], found.rest[batch])
        done += len(batch)
        needed = (time.monotonic() - began) / len(batch) * (len(items) - done)
        width = min(max(width * min(2.0, pace.remaining / max(needed, 1e-9)), _FEWEST_ROUTES), limit)


def including(batch: RouteBatch, path: Ints) -> tuple[Ints, Ints]:
    """The batch's (owner, path), with each of its items' own entry in `path` added unless that is -1."""
    others = batch.path != path[batch.owner]
    owners = batch.items[path[batch.items] >= 0]
    owner = np.concatenate([batch.owner[others], owners])
    by_owner = np.argsort(owner, kind="stable")
    return owner[by_owner], np.concatenate([batch.path[others], path[owners]])[by_owner]


def as_columns(state: SolveState, lists: Iterable[tuple[Ints, Ints]]) -> Columns:
    """Joins lists of (owner, path) whose owners never fall. Each is handled as it comes."""
    counts, none = np.zeros(len(state.items), np.int32), np.empty(0, np.int32)
    arrays = [(none, np.empty(0), none, np.zeros(1, np.int32), none)]
    rows = entries = 0
    for owner, path in lists:
        own = np.bincount(owner)
        counts[: len(own)] += own
        new = state.pool.columns(offsets(own, np.int32), path)
        arrays.append((path, new.gain, new.row + rows, new.row_first[1:] + entries, new.row_resource))
        rows, entries = rows + len(new.row_first) - 1, entries + len(new.row_resource)
    return Columns(offsets(counts, np.int32), *state.threads.map(np.concatenate, zip(*arrays, strict=True)))
