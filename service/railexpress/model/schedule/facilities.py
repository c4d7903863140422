"""What a plan opens at a fixed cost: runs, calls and stations' days, with the calls' hours and crews."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from railexpress.common.arrays import Bools, Floats, Indices, Ints, Longs, offsets, pair_keys
from railexpress.common.clock import DAY_MIN, Clock
from railexpress.model.inputs.hours import open_minutes
from railexpress.model.schedule.station_rules import StationRules

_SHIFT = 2**29
"""Makes every minute of a network positive."""


class Opened(NamedTuple):
    """Which runs carry freight, which calls are worked, and which stations' days have such a call."""

    runs: Bools
    calls: Bools
    days: Bools


class StationDays(NamedTuple):
    """Each station and local date on which a call's window begins. `day` counts from the first day."""

    of_call: Ints
    station: Longs
    day: Longs
    cost: Floats


class CrewLimits(NamedTuple):
    """Distinct `moments` in order, numbered as in `crew_spans`, with the `crews` that there are at each."""

    moments: Longs
    crews: Floats


class Facilities:
    """A call's window is its dwell: the minutes from its `start` up to its `end`.

    If the call is worked, it holds a crew from `crew_start` up to its `end`. `crews` is how many its station
    has when it takes one, and `crew_changes` are the moments at which temporary crews begin or end.
    """

    def __init__(
        self,
        clock: Clock,
        rules: StationRules,
        run_cost: Floats,
        run: Ints,
        station: Ints,
        start: Ints,
        end: Ints,
    ) -> None:
        self._clock, self._rules, self._station = clock, rules, station
        self.run_cost, self.call_run, self.start, self.end = run_cost, run, start, end
        self.call_cost: Floats = rules.cost_per_stop[station]
        self.crew_start: Ints = start - rules.crew_lead_min[station]
        self.crews = self._crews_at(station, self.crew_start, rules.crews[station])
        self.crew_changes = self.changes_between(lambda station, _: rules.crews[station])

    def _spans(self, by_station: NDArray[np.object_], *further: str) -> tuple[Longs, ...]:
        """As columns: the station, the first minute, the minute of the end, and the `further` values."""
        spans = [(station, *span) for station, own in enumerate(by_station) for span in own]
        station, start, end, *rest = np.array(spans, np.int64).reshape(-1, 3 + len(further)).T
        return station, *(self._clock.minutes(each).astype(np.int64) for each in (start, end)), *rest

    def _crews_at(self, station: Indices, minute: Indices, usual: Floats) -> Floats:
        at, start, end, crews = self._spans(self._rules.temporary_crews, "crews")
        if not len(at):
            return usual
        moment = self._keys(station, minute)
        last = np.searchsorted(self._keys(at, start), moment, "right") - 1
        return np.where((last >= 0) & (moment < self._keys(at, end)[last]), crews[last], usual)

    def changes_between(self, usual: Callable[[Longs, Longs], Floats]) -> CrewLimits:
        """`crew_changes`, if these are the crews at a station and a minute that has no temporary ones."""
        at, start, end, _ = self._spans(self._rules.temporary_crews, "crews")
        station, minute = np.append(at, at), np.append(start, end)
        moments, first = np.unique(self._keys(station, minute), return_index=True)
        return CrewLimits(moments, self._crews_at(station, minute, usual(station, minute))[first])

    @cached_property
    def _wall_start(self) -> Longs:
        return self._clock.wall_minutes(self.start)

    @cached_property
    def days(self) -> StationDays:
        day = self._wall_start // DAY_MIN
        keys, of_call = np.unique(pair_keys(self._station, day + _SHIFT), return_inverse=True)
        station, shifted = np.divmod(keys, 2**32)
        return StationDays(
            of_call.astype(np.int32), station, shifted - _SHIFT, self._rules.cost_per_day[station]
        )

    @cached_property
    def is_closed(self) -> Bools:
        """By call: whether some of its window lies outside its station's hours, or in a closure."""
        return self.outside_hours | self.in_closure

    @cached_property
    def outside_hours(self) -> Bools:
        outside = np.zeros(len(self._station), np.bool_)
        if not self._rules.hours.any():
            return outside
        distinct, kind = np.unique(self._rules.hours, return_inverse=True)
        closed = ~np.array(list(map(open_minutes, distinct)))
        before, kind = np.array(list(map(offsets, closed))), kind[self._station]

        def closed_until(wall: Longs) -> Longs:
            minutes: Longs = wall // DAY_MIN * before[kind, -1] + before[kind, wall % DAY_MIN]
            return minutes

        first, dwell = self._wall_start, self.end - self.start
        outside = closed_until(first + dwell) > closed_until(first)
        for call in np.flatnonzero(self._clock.wall_minutes(self.end) != first + dwell).tolist():
            # The clocks change within the window.
            walls = self._clock.wall_minutes(np.arange(self.start[call], self.end[call]))
            outside[call] = closed[kind[call], walls % DAY_MIN].any()
        return outside

    @cached_property
    def in_closure(self) -> Bools:
        station, *minutes = self._spans(self._rules.closures)
        if not len(station):
            return np.zeros(len(self._station), np.bool_)
        start, end = (self._keys(station, each) for each in minutes)
        latest_end = np.append(0, np.maximum.accumulate(end))
        begun = np.searchsorted(start, self._keys(self._station, self.end))
        overlaps: Bools = latest_end[begun] > self._keys(self._station, self.start)
        return overlaps

    @staticmethod
    def _keys(station: Indices, minute: Indices) -> Longs:
        return pair_keys(station, minute + _SHIFT)

    def crew_spans(self, calls: Indices) -> tuple[Longs, Longs]:
        """When these calls take a crew and give it back, as numbers that sort by station and then by time."""
        station = self._station[calls]
        return self._keys(station, self.crew_start[calls]), self._keys(station, self.end[calls])

    def opened(self, board: Indices, alight: Indices) -> Opened:
        """What these legs need."""
        runs, calls, days = (
            np.zeros(len(of), np.bool_) for of in (self.run_cost, self.start, self.days.cost)
        )
        calls[board] = calls[alight] = runs[self.call_run[board]] = True
        days[self.days.of_call[calls]] = True
        return Opened(runs, calls, days)

    def cost(self, opened: Opened) -> float:
        costs = self.run_cost[opened.runs], self.call_cost[opened.calls], self.days.cost[opened.days]
        return float(sum(each.sum() for each in costs))

    @cached_property
    def has_crew_limit(self) -> Bools:
        """By call: whether its station's crews are limited at any time while it would hold one."""
        limited, changes = np.isfinite(self.crews), self.crew_changes.moments
        if len(changes):
            start, end = self.crew_spans(np.arange(len(limited)))
            limited |= changes.searchsorted(end) > changes.searchsorted(start, "right")
        return limited

    def crew_limits(self, calls: Indices) -> CrewLimits:
        """These calls can come to lack a crew only when one of them takes one, or when the crews change."""
        changes, start = self.crew_changes, self._keys(self._station[calls], self.crew_start[calls])
        moments, first = np.unique(np.append(changes.moments, start), return_index=True)
        return CrewLimits(moments, np.append(changes.crews, self.crews[calls])[first])

    def crew_shortages(self, calls: Indices) -> tuple[CrewLimits, Longs]:
        """Those of their `crew_limits` that these calls exceed, and how many crews they need at each."""
        moments, crews = self.crew_limits(calls)
        taken, given_back = (np.sort(each).searchsorted(moments, "right") for each in self.crew_spans(calls))
        is_short = taken - given_back > crews
        return CrewLimits(moments[is_short], crews[is_short]), (taken - given_back)[is_short]
