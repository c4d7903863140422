"""A changed run, and its effect on a schedule. A case's run changes and a ledger's disruptions are both."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from railexpress.common.arrays import Indices, Longs, grams
from railexpress.model.inputs.spec import RunChange
from railexpress.model.schedule.call_index import CallIndex
from railexpress.model.schedule.schedule import Schedule
from railexpress.model.schedule.stop_times import dwell_min, handling_capacity_g

_CHANGING = ("arrival", "departure", "loading_start", "can_load", "can_unload", "capacity_g")


class CallTimes(NamedTuple):
    """When a run is at one of its calls, as instants."""

    station: str
    visit: int
    arrival: int
    departure: int


class RunUpdate(NamedTuple):
    """A run's `times` where they are not the timetable's, and any cancellation or capacity.

    Those two hold from this `visit` to the `station`, or from the start if the run makes no such call. A
    capacity ends at the next call at `to_station`, if that is given. An update with no `service_date` has no
    times, and holds for every run of a train whose runs are all alike. A capacity that `is_limit` does not
    raise a lower one of the timetable.
    """

    train: str
    service_date: str
    station: str
    visit: int
    cancelled: bool
    capacity_g: int | None
    times: tuple[CallTimes, ...] = ()
    to_station: str = ""
    is_limit: bool = False

    @classmethod
    def of(cls, change: RunChange) -> "RunUpdate":
        return cls(
            change.train,
            change.service_date.isoformat() if change.service_date else "",
            change.from_station or "",
            visit=1,
            cancelled=change.cancelled,
            capacity_g=None if change.capacity_kg is None else grams(change.capacity_kg),
            to_station=change.to_station or "",
        )

    def first_call(self, index: CallIndex, calls: range) -> int:
        return index.call(calls, self.station, self.visit) or calls.start


def changeable_copy(schedule: Schedule) -> Schedule:
    """It has its own copy of each column that an update can change."""
    return replace(schedule, **{name: getattr(schedule, name).copy() for name in _CHANGING})


def apply_updates(schedule: Schedule, index: CallIndex, updates: Iterable[RunUpdate]) -> Schedule:
    """A copy of the schedule under these updates. Where they overlap, the later wins."""
    updated = changeable_copy(schedule)
    for update in updates:
        day, by_date = update.service_date, index.runs_of(update.train)
        if runs := [by_date[day]] if day in by_date else [] if day else list(by_date.values()):
            if update.times:
                _retime(updated, index, runs[0], update.times)
            _restrict(updated, index, runs, update, schedule.capacity_g)
    return updated


def _retime(schedule: Schedule, index: CallIndex, calls: range, times: Iterable[CallTimes]) -> None:
    run = np.arange(calls.start, calls.stop)
    after = np.column_stack([schedule.arrival[run], schedule.departure[run]])
    for station, visit, *instants in times:
        if (call := index.call(calls, station, visit)) is not None:
            after[call - calls.start] = schedule.clock.minutes(np.array(instants)).round()
    set_times(schedule, run, after)


def set_times(schedule: Schedule, calls: Indices, times: Indices) -> None:
    """Sets each arrival and departure, and where a stay changes, the dwell and what can be handled in it.

    The calls are those of whole runs, in order. A time that is before the one ahead of it is raised to that,
    as when a later timetable has given a run stops that its update does not know.
    """
    before = np.column_stack([schedule.arrival[calls], schedule.departure[calls]])
    apart = schedule.call_run[calls, None].astype(np.int64) << 32
    after = np.maximum.accumulate((times + apart).ravel()).reshape(-1, 2) - apart
    schedule.arrival[calls], schedule.departure[calls] = after.T
    schedule.loading_start[calls] += after[:, 1] - before[:, 1]
    changed = calls[np.flatnonzero(np.diff(after) != np.diff(before))]
    dwell = dwell_min(schedule.departure[changed] - schedule.arrival[changed], schedule.min_dwell_min)
    schedule.loading_start[changed] = schedule.departure[changed] - dwell
    kg_per_min = schedule.station_handling_kg_per_min[schedule.call_station[changed]]
    for handling in (schedule.resources.unloading, schedule.resources.loading):
        schedule.capacity_g[handling[changed]] = handling_capacity_g(dwell, kg_per_min)


def _restrict(
    schedule: Schedule, index: CallIndex, runs: list[range], update: RunUpdate, timetabled_g: Longs
) -> None:
    calls = runs[0]
    first = update.first_call(index, calls)
    last = index.call(range(first + 1, calls.stop), update.to_station) or calls[-1]
    leaving = np.add.outer([run.start - calls.start for run in runs], np.arange(first, last))
    sections = schedule.resources.section[leaving]
    if update.cancelled:
        cancel_sections(schedule, leaving)
    elif update.capacity_g is not None:
        most_g = timetabled_g[sections] if update.is_limit else update.capacity_g
        schedule.capacity_g[sections] = np.minimum(update.capacity_g, most_g)


def cancel_sections(schedule: Schedule, leaving: Indices) -> None:
    """Cancels the sections that begin at these calls."""
    resources = schedule.resources
    schedule.capacity_g[resources.section[leaving]] = 0
    schedule.capacity_g[resources.in_dimension[:, leaving]] = 0
    schedule.can_load[leaving] = schedule.can_unload[leaving + 1] = False
