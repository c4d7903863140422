"""The pieces of items, in lots that are routed together."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from railexpress.common.arrays import Floats, Indices, Ints, Longs, group_starts, offsets, owners, pair_keys
from railexpress.solvers.problem.items import Items

_LEAST_EXTRA_LOTS = 1000
_ITEMS_PER_EXTRA_LOT = 4


@dataclass(frozen=True, eq=False)
class Lots:
    """Lot `i` is `pieces[i]` pieces of `item[i]`. The items never fall, and each piece is in one lot."""

    items: Items
    item: Ints
    pieces: Longs

    @classmethod
    def whole(cls, items: Items) -> Self:
        return cls(items, np.arange(len(items), dtype=np.int32), items.pieces)

    def __len__(self) -> int:
        return len(self.item)

    @cached_property
    def all(self) -> Ints:
        return np.arange(len(self), dtype=np.int32)

    @cached_property
    def weight_g(self) -> Longs:
        return self.items.weight_g[self.item] * self.pieces

    @cached_property
    def kg(self) -> Floats:
        return self.items.kg[self.item] * self.pieces

    @cached_property
    def rank(self) -> Longs:
        return self.items.rank[self.item] * self.pieces


class Assignment(NamedTuple):
    """A plan in the solvers' terms: each lot's path in the pool, or -1."""

    lots: Lots
    path: Ints

    @classmethod
    def of(cls, whole: Lots, item: Indices, pieces: Indices, path: Ints) -> Self:
        """The fewest lots that put so many pieces of these items on these paths, and leave the rest idle."""
        carried, items = (path >= 0) & (pieces > 0), whole.items
        item, pieces, path = item[carried], pieces[carried], path[carried]
        if not items.have_pieces:
            paths = np.full(len(whole), -1, np.int32)
            paths[item] = path
            return cls(whole, paths)
        idle = items.pieces - np.bincount(item, pieces, len(items)).astype(np.int64)
        left = np.flatnonzero(idle)
        item, pieces = np.append(item, left), np.append(pieces, idle[left])
        path = np.append(path, np.full(len(left), -1, np.int32))
        order = np.argsort(pair_keys(item, path), kind="stable")
        first = np.flatnonzero(group_starts(item[order], path[order]))
        lots = Lots(items, item[order[first]].astype(np.int32), np.add.reduceat(pieces[order], first))
        return cls(lots, path[order[first]])

    def cut(self) -> "Assignment":
        """The same plan in a limited number of further lots. The heaviest are cut, into nearly equal ones."""
        lots = self.lots
        counts, extra = lots.pieces, max(_LEAST_EXTRA_LOTS, len(lots.items) // _ITEMS_PER_EXTRA_LOT)
        if (counts - 1).sum() > extra:
            heaviest = lots.weight_g[counts > 1].sum() / extra
            counts = np.minimum(counts, np.ceil(lots.weight_g / heaviest).astype(np.int64))
        if (counts == 1).all():
            return self
        lot = owners(counts)
        pieces, spare = np.divmod(lots.pieces, counts)
        pieces = pieces[lot] + (np.arange(len(lot)) - offsets(counts)[lot] < spare[lot])
        return Assignment(Lots(lots.items, lots.item[lot], pieces), self.path[lot])
