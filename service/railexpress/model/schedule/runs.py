"""Which trains run on which days, and with what capacity."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from railexpress.common import limits
from railexpress.common.arrays import Floats, Longs, offsets
from railexpress.common.clock import DAY_MIN, Clock
from railexpress.common.faults import Fault, InvalidInputError
from railexpress.common.names import numbered
from railexpress.model.inputs.spec import NetworkSpec, RunChange
from railexpress.model.schedule.stop_times import StopTimes
from railexpress.model.validation.spec import stretch


@dataclass(frozen=True, kw_only=True, eq=False)
class Runs:
    """Sorted by day, then by train. `start` is the minute that a run's stop times count from."""

    train: Longs
    day: Longs
    start: Longs
    first_call: Longs


def _day(change: RunChange, clock: Clock) -> int | None:
    return None if change.service_date is None else (change.service_date - clock.first_day).days


def schedule(spec: NetworkSpec, stop_times: StopTimes, clock: Clock) -> Runs:
    """The runs of the horizon, and those of earlier dates that reach into it, less the cancelled ones."""
    by_weekday = np.zeros((8, len(spec.trains)), dtype=np.bool_)
    by_date, cancelled = defaultdict(list), defaultdict(list)
    for number, train in enumerate(spec.trains):
        by_weekday[
            [int(day) for day in train.weekdays] if train.weekdays or train.dates else slice(None), number
        ] = True
        for service_date in train.dates:
            by_date[service_date].append(number)
    trains = numbered(train.id for train in spec.trains)
    for change in spec.run_changes:
        if change.cancelled:
            cancelled[_day(change, clock)].append(trains[change.train])

    stops, last_arrival = np.diff(stop_times.first), stop_times.arrival[stop_times.first[1:] - 1]
    days = range(-int(last_arrival.max()) // DAY_MIN - 1, int(spec.rules.days))
    starts = [clock.service_start(day) for day in days]
    running, calls = [], 0
    for day, start in zip(days, starts, strict=True):
        runs = by_weekday[clock.date_of(day).isoweekday()].copy()
        runs[by_date[clock.date_of(day)]] = True
        runs[cancelled[day] + cancelled[None]] = False
        running.append(np.flatnonzero(runs & ((day >= 0) | (start + last_arrival > 0))))
        calls += int(stops[running[-1]].sum())
        if calls > limits.MAX_CALLS:
            message = (
                f"the runs make more than {limits.MAX_CALLS:,} calls, the limit; plan fewer days or trains"
            )
            raise InvalidInputError([Fault(("rules", "days"), message)])
    counts, run_train = [len(each) for each in running], np.concatenate(running)
    return Runs(
        train=run_train,
        day=np.repeat(days, counts),
        start=np.repeat(starts, counts),
        first_call=offsets(stops[run_train]),
    )


def section_capacity_kg(spec: NetworkSpec, runs: Runs, clock: Clock) -> Floats:
    """For each call, the capacity of the section that follows it."""
    modes = spec.rules.modes
    own = [modes[t.mode].capacity_kg if t.capacity_kg is None else t.capacity_kg for t in spec.trains]
    capacity = np.repeat(np.array(own, dtype=np.float64)[runs.train], np.diff(runs.first_call))
    capacity[runs.first_call[1:] - 1] = 0
    trains = numbered(train.id for train in spec.trains)
    by_train = np.argsort(runs.train, kind="stable")
    first = np.searchsorted(runs.train[by_train], np.arange(len(trains) + 1))
    for change in spec.run_changes:
        if change.capacity_kg is None:
            continue
        train, day = trains[change.train], _day(change, clock)
        changed = by_train[first[train] : first[train + 1]]
        if day is not None:
            changed = changed[runs.day[changed] == day]
        capacity[runs.first_call[changed, None] + stretch(change, spec.trains[train])] = change.capacity_kg
    return capacity
