"""The numbering of resources. Capacities, loads, costs and prices are columns with a row a resource."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from railexpress.common.arrays import Indices, Longs, offsets, owners, ranges
from railexpress.model.results.types import ResourceKind

Route = tuple[tuple[int, int], ...]
"""An itinerary by number: the boarding and the alighting call of each leg."""

KINDS = (ResourceKind.UNLOADING, ResourceKind.LOADING, ResourceKind.SECTION)


class ResourceTable:
    """By call: the resource of its `unloading`, of its `loading`, and of the `section` to the next call.

    By resource: its `call`, and its `kind` as a position in KINDS. A run's last call has a section too, with
    no capacity. The kernel and the report are handed these columns, so no other code knows the numbering.
    """

    def __init__(self, calls: int) -> None:
        numbers = np.arange(len(KINDS) * calls, dtype=np.int32)
        self.call, self.kind = numbers // len(KINDS), (numbers % len(KINDS)).astype(np.int8)
        self.of_kind = dict(zip(KINDS, numbers.reshape(calls, len(KINDS)).T.copy(), strict=True))
        self.unloading, self.loading, self.section = self.of_kind.values()

    def __len__(self) -> int:
        return len(self.call)

    def __reduce__(self) -> tuple[type, tuple[int]]:
        return ResourceTable, (len(self.section),)

    def kind_of(self, resource: int) -> ResourceKind:
        return KINDS[self.kind[resource]]

    def column(self, *, unloading: Any, loading: Any, section: Any) -> NDArray[Any]:
        """A value for each resource, from those for each call."""
        values = np.empty(len(self), np.result_type(unloading, loading, section))
        values[self.unloading], values[self.loading], values[self.section] = unloading, loading, section
        return values

    def loads(self, board: Indices, alight: Indices, load_g: Longs) -> Longs:
        """The grams that these legs put on each resource."""
        loaded, unloaded = np.zeros((2, len(self.section)), dtype=np.int64)
        np.add.at(loaded, board, load_g)
        np.add.at(unloaded, alight, load_g)
        return self.column(unloading=unloaded, loading=loaded, section=np.cumsum(loaded - unloaded))

    def of_legs(self, board: Indices, alight: Indices) -> tuple[Longs, Indices]:
        """Each use of a resource by these legs, as (leg, resource), in the order of travel."""
        counts = alight - board + 2
        resource, first = self.section[ranges(board - 1, counts)], offsets(counts)
        resource[first[:-1]], resource[first[1:] - 1] = self.loading[board], self.unloading[alight]
        return owners(counts), resource

    def of_route(self, route: Route) -> list[int]:
        """`of_legs` for a single route. No sound route uses a resource twice."""
        used, loading, unloading = [], self.loading.item, self.unloading.item
        for board, alight in route:
            used += [loading(board), *self.section[board:alight].tolist(), unloading(alight)]
        return used
