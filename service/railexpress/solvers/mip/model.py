"""The paper's mixed-integer model over some columns: one binary variable for each."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from railexpress.common.arrays import Bools, Floats, Ints, Longs, group_starts, offsets, owners, ranges
from railexpress.solvers.runtime.state import SolveState
from railexpress_core.columns import Columns


class Matrix(NamedTuple):
    """Whole-number constraints `lower <= A x <= upper`, with `A` by columns.

    The rows are: one column for each of `items`, the grams on each of `resources`, and last the rank carried.
    """

    first: Longs
    row: Longs
    value: Longs
    lower: Floats
    upper: Floats
    items: Longs
    resources: Longs

    def coarsened(self, largest: int) -> "Matrix":
        """Counts each resource in a unit that keeps its coefficients within `largest`, rounding all down.

        Every solution stays one. Where the unit does not divide the weights, slight overloads become so too.
        """
        weighed = np.zeros(len(self.lower), np.bool_)
        weighed[len(self.items) :][: len(self.resources)] = True
        common = max(int(np.gcd.reduce(self.value[weighed[self.row]])), 1)
        heaviest = np.ones(len(weighed), np.int64)
        np.maximum.at(heaviest, self.row, self.value)
        unit = np.where(weighed, common * -(-heaviest // (common * largest)), 1)
        upper = self.upper.copy()
        upper[weighed] //= unit[weighed]
        return self._replace(value=self.value // unit[self.row], upper=upper)


@dataclass(frozen=True, kw_only=True, eq=False)
class MipModel:
    """Maximise `offset` plus the `gain` of the chosen columns, which must carry at least `least_rank`.

    Its arrays are those of `Columns`, so that it can be sent to another process. A solution is the rising
    list of its chosen columns.
    """

    first: Ints
    gain: Floats
    row: Ints
    row_first: Ints
    row_resource: Ints
    weight_g: Longs
    rank: Longs
    capacity_g: Longs
    least_rank: int
    offset: float

    @classmethod
    def of(cls, state: SolveState, columns: Columns, least_rank: int) -> Self:
        """Its objective is the profit less change costs."""
        return cls(
            first=columns.first,
            gain=columns.gain,
            row=columns.row,
            row_first=columns.row_first,
            row_resource=columns.row_resource,
            weight_g=state.items.weight_g,
            rank=state.items.rank,
            capacity_g=state.capacity,
            least_rank=least_rank,
            offset=state.idle_objective,
        )

    def owner(self, chosen: Longs) -> Longs:
        return np.searchsorted(self.first, chosen, side="right") - 1

    def objective(self, chosen: Longs) -> float:
        return self.offset + float(self.gain[chosen].sum())

    def uses(self, chosen: Longs) -> tuple[Longs, Ints]:
        """Every (column, resource that it uses)."""
        row = self.row[chosen]
        counts = self.row_first[row + 1] - self.row_first[row]
        return np.repeat(chosen, counts), self.row_resource[ranges(self.row_first[row], counts)]

    def overloaded(self, chosen: Longs) -> Bools:
        """Which resources these columns overload, counted in whole grams."""
        column, resource = self.uses(chosen)
        load = np.zeros(len(self.capacity_g), np.int64)
        np.add.at(load, resource, self.weight_g[self.owner(column)])
        return load > self.capacity_g

    def admits(self, chosen: Longs) -> bool:
        """Whether a solution keeps every constraint, with no tolerance."""
        owner = self.owner(chosen)
        ranked = int(self.rank[owner].sum()) >= self.least_rank
        return ranked and bool(np.diff(owner).all()) and not self.overloaded(chosen).any()

    def matrix(self) -> Matrix:
        """A resource gets a row only if the columns could overload it."""
        chosen, owner = np.arange(len(self.gain)), owners(np.diff(self.first))
        items, item_row = np.unique(owner, return_inverse=True)
        can_bind = self.overloaded(chosen)
        resources = np.flatnonzero(can_bind)
        user, resource = self.uses(chosen)
        user, resource = user[can_bind[resource]], resource[can_bind[resource]]
        once = np.flatnonzero(group_starts(user, resource))
        grams = self.weight_g[owner[user[once]]] * np.diff(once, append=len(user))
        resource_row = len(items) + (np.cumsum(can_bind) - 1)[resource[once]]

        # Where every rank must be carried, each item's own row says so, which is the tighter form.
        all_ranks = self.least_rank == self.rank[items].sum()
        lower = [np.where((self.rank[items] > 0) & all_ranks, 1.0, -np.inf), np.full(len(resources), -np.inf)]
        upper = [np.ones(len(items)), self.capacity_g[resources].astype(np.float64)]
        entries = [(chosen, item_row, np.ones_like(chosen)), (user[once], resource_row, grams)]
        if self.least_rank and not all_ranks:
            ranked = np.flatnonzero(self.rank[owner])
            rank_row = np.full_like(ranked, len(items) + len(resources))
            entries.append((ranked, rank_row, self.rank[owner[ranked]]))
            lower.append(np.array([float(self.least_rank)]))
            upper.append(np.array([np.inf]))
        column, row, value = (np.concatenate(each) for each in zip(*entries, strict=True))
        order = np.argsort(column, kind="stable")
        first = offsets(np.bincount(column, minlength=len(chosen)))
        bounds = np.concatenate(lower), np.concatenate(upper)
        return Matrix(first, row[order], value[order], *bounds, items, resources)
