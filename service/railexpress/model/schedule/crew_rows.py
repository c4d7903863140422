"""Which calls compete for a station's crews, and how many crews are left. Solvers and ledgers ask alike."""

from typing import NamedTuple, Self

import numpy as np

from railexpress.common.arrays import Bools, Floats, Indices, Ints, Longs, offsets, owners, ranges
from railexpress.model.schedule.facilities import Facilities


class CrewRows(NamedTuple):
    """The maximal sets of a station's calls that would all hold a crew at once, and could need too many.

    A set is also maximal if the next one is larger but has more crews.
    A call is in the rows from its `first` up to its `end`. At most `spare` of a row's calls may be worked.
    """

    first: Ints
    end: Ints
    spare: Ints

    @classmethod
    def of(cls, facilities: Facilities, candidates: Bools, worked: Bools) -> Self:
        """For the `candidates`, beside the calls that are `worked` anyway. Those are in no row."""
        calls = np.flatnonzero((candidates | worked) & facilities.has_crew_limit)
        start, end = facilities.crew_spans(calls)
        moments, crews = facilities.crew_limits(calls)
        ended = np.searchsorted(np.sort(end), moments, "right")
        is_maximal = np.diff(ended, append=len(end) + 1) > 0
        is_maximal[:-1] |= crews[1:] > crews[:-1]
        moments, crews = moments[is_maximal], crews[is_maximal]
        first, after, is_held = np.searchsorted(moments, start), np.searchsorted(moments, end), worked[calls]
        spare = np.maximum(crews - _covering(first[is_held], after[is_held], len(moments)), 0)
        can_bind = _covering(first[~is_held], after[~is_held], len(moments)) > spare
        row, bounds = offsets(can_bind), np.zeros((2, len(worked)), np.int32)
        bounds[:, calls[~is_held]] = row[first[~is_held]], row[after[~is_held]]
        return cls(bounds[0], bounds[1], spare[can_bind].astype(np.int32))

    def take(self, calls: Indices) -> Self:
        """With only these calls, which are then numbered by their positions."""
        return self._replace(first=self.first[calls], end=self.end[calls])

    def entries(self, calls: Indices) -> tuple[Indices, Longs]:
        """Every (call, row that it is in)."""
        counts = self.end[calls] - self.first[calls]
        return calls[owners(counts)], ranges(self.first[calls], counts)

    def members(self, calls: Indices) -> tuple[Ints, Ints]:
        """Each row's first entry, and the entries: those of these calls that are in it."""
        call, row = self.entries(calls)
        first = offsets(np.bincount(row, minlength=len(self.spare)), np.int32)
        return first, call[np.argsort(row, kind="stable")].astype(np.int32)

    def left(self, worked: Bools) -> Longs:
        """Each row's spare crews once these calls are worked. Below 0 where they need too many."""
        return self.spare - _covering(self.first[worked], self.end[worked], len(self.spare))

    def among(self, rows: Bools) -> Bools:
        """Which calls are in one of these rows."""
        before = offsets(rows)
        found: Bools = before[self.end] > before[self.first]
        return found

    def has_crew(self, worked: Bools) -> Bools:
        """Which calls are `worked`, or could be beside those."""
        return worked | ~self.among(self.left(worked) <= 0)

    def totals(self, values: Floats) -> Floats:
        """For each call, the sum of its rows' values."""
        before = np.append(0, np.cumsum(values, dtype=np.longdouble))
        totals: Floats = (before[self.end] - before[self.first]).astype(np.float64)
        return totals


def _covering(first: Indices, end: Indices, rows: int) -> Longs:
    """How many of these spans hold each row."""
    return np.cumsum(np.bincount(first, minlength=rows + 1) - np.bincount(end, minlength=rows + 1))[:-1]
