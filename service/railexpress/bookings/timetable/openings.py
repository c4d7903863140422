"""The runs, calls and stations' days that a ledger's bookings hold open, and the crews that those take.

A call is worked if its loading or its unloading has less room than capacity. The room therefore says all of
this, and nothing else has to be kept in step with the bookings.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from railexpress.common.arrays import Bools, Floats, Indices, Longs, offsets
from railexpress.model.schedule.crew_rows import CrewRows
from railexpress.model.schedule.facilities import Opened
from railexpress.model.schedule.resources import Route
from railexpress.model.schedule.schedule import Schedule

_NO_CALLS = np.zeros(0, np.int64)


class _Spans(NamedTuple):
    """The calls' `crew_spans`, and the calls in the `order` of their starts, with the latest end so far."""

    start: Longs
    end: Longs
    order: Indices
    starts: Longs
    latest_end: Longs


def calls_of(route: Route) -> list[int]:
    """Those that it works, in the order of travel."""
    return [call for leg in route for call in leg]


class OpenFacilities:
    """Threads may share it. A worked call is *short* of a crew if its station needs too many during its span.

    What is asked about one route takes no time that grows with the timetable.
    """

    def __init__(self, schedule: Schedule, capacity: Longs) -> None:
        self._schedule, self._capacity = schedule, capacity

    @cached_property
    def limits_crews(self) -> bool:
        return self._schedule.has_facilities and bool(self.has_crew_limit.any())

    @property
    def has_crew_limit(self) -> Bools:
        return self._schedule.facilities.has_crew_limit

    @cached_property
    def has_fixed_costs(self) -> bool:
        if not self._schedule.has_facilities:
            return False
        facilities = self._schedule.facilities
        return any(each.any() for each in (facilities.run_cost, facilities.call_cost, facilities.days.cost))

    def worked(self, room: Longs, calls: Indices | slice = slice(None)) -> Bools:
        resources, capacity = self._schedule.resources, self._capacity
        loading, unloading = resources.loading[calls], resources.unloading[calls]
        worked: Bools = (room[loading] < capacity[loading]) | (room[unloading] < capacity[unloading])
        return worked

    def opened(self, room: Longs) -> Opened:
        calls = np.flatnonzero(self.worked(room))
        return self._schedule.facilities.opened(calls, calls)

    def fixed_cost(self, route: Route, room: Longs, planned: Opened | None) -> float:
        """Of what the route would open, unless that is `planned`."""
        if not self.has_fixed_costs:
            return 0.0
        facilities, first = self._schedule.facilities, self._schedule.run_first
        calls = np.unique(calls_of(route))
        calls = calls[~self.worked(room, calls)]
        runs = np.unique(facilities.call_run[calls])
        runs = runs[[not self.worked(room, slice(*first[run : run + 2])).any() for run in runs.tolist()]]
        days = np.unique(facilities.days.of_call[calls])
        days = days[[not self.worked(room, self._calls_on(day)).any() for day in days.tolist()]]
        if planned:
            runs, calls, days = (
                new[~paid[new]] for new, paid in zip((runs, calls, days), planned, strict=True)
            )
        costs = facilities.run_cost[runs], facilities.call_cost[calls], facilities.days.cost[days]
        return float(sum(each.sum() for each in costs))

    def fixed_costs(self, room: Longs, planned: Opened | None) -> tuple[Floats, Floats, Floats]:
        """By call: what working it alone would cost for its run, for itself and for its station's day."""
        facilities, paid = self._schedule.facilities, self.opened(room)
        if planned:
            paid = Opened._make(map(np.logical_or, paid, planned))
        return (
            (facilities.run_cost * ~paid.runs)[facilities.call_run],
            facilities.call_cost * ~paid.calls,
            (facilities.days.cost * ~paid.days)[facilities.days.of_call],
        )

    def short(self, room: Longs) -> Indices:
        """The worked calls that are short of a crew."""
        if not self.limits_crews:
            return _NO_CALLS
        return self._short_among(self._limited[self.worked(room, self._limited)])

    def would_be_short(self, calls: Sequence[int], room: Longs) -> list[int]:
        """Which of these calls would be short of a crew if all of them were worked too."""
        if not (self.limits_crews and any(map(self._is_limited.item, calls))):
            return []
        rivals = np.concatenate(list(map(self.rivals, calls)))
        short = self._short_among(np.union1d(rivals[self.worked(room, rivals)], calls)).tolist()
        return [call for call in calls if call in short]

    def crewless(self, room: Longs) -> Indices:
        """The calls of which each would be short of a crew, if it alone were worked too."""
        rows, worked = self._crew_rows, self.worked(room, self._limited)
        left = rows.left(worked)
        return self._limited[np.where(worked, rows.among(left < 0), rows.among(left <= 0))]

    @cached_property
    def at_changeover(self) -> frozenset[int]:
        """The calls during whose spans their station gets another number of crews."""
        if not self.limits_crews:
            return frozenset()
        facilities = self._schedule.facilities
        moments, crews = facilities.crew_limits(self._limited)
        first, last = map(moments.searchsorted, facilities.crew_spans(self._limited))
        changes = offsets(crews[1:] != crews[:-1])
        return frozenset(self._limited[changes[np.maximum(last - 1, first)] > changes[first]].tolist())

    def rivals(self, call: int) -> Indices:
        """The calls at its station whose spans overlap its own, whether or not they are worked."""
        spans = self._spans
        start, end = spans.start[call], spans.end[call]
        near = spans.order[spans.latest_end.searchsorted(start, "right") : spans.starts.searchsorted(end)]
        rivals: Indices = near[spans.end[near] > start]
        return rivals

    def _short_among(self, calls: Indices) -> Indices:
        start, end = self._spans.start[calls], self._spans.end[calls]
        lacking = self._schedule.facilities.crew_shortages(calls)[0].moments
        short: Indices = calls[lacking.searchsorted(end) > lacking.searchsorted(start)]
        return short

    @cached_property
    def _spans(self) -> _Spans:
        start, end = self._schedule.facilities.crew_spans(np.arange(len(self._schedule.call_run)))
        order = np.argsort(start, kind="stable")
        return _Spans(start, end, order, start[order], np.maximum.accumulate(end[order]))

    @cached_property
    def _is_limited(self) -> Bools:
        """By call: whether its station ever limits its crews."""
        station = self._schedule.call_station
        return np.isin(station, station[self.has_crew_limit])

    @cached_property
    def _limited(self) -> Indices:
        return np.flatnonzero(self._is_limited)

    @cached_property
    def _crew_rows(self) -> CrewRows:
        """Of the `_limited` calls."""
        limited = self._is_limited
        return CrewRows.of(self._schedule.facilities, limited, np.zeros_like(limited)).take(self._limited)

    @cached_property
    def _by_day(self) -> tuple[Indices, Longs]:
        days = self._schedule.facilities.days
        return np.argsort(days.of_call), offsets(np.bincount(days.of_call, minlength=len(days.cost)))

    def _calls_on(self, day: int) -> Indices:
        calls, first = self._by_day
        return calls[first[day] : first[day + 1]]
