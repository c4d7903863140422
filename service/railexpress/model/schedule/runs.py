"""Which trains run on which days."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from railexpress.common import limits
from railexpress.common.arrays import Longs, offsets
from railexpress.common.clock import DAY_MIN, Clock
from railexpress.common.faults import Fault, InvalidInputError
from railexpress.common.names import numbered
from railexpress.model.inputs.spec import NetworkSpec
from railexpress.model.schedule.run_updates import RunUpdate
from railexpress.model.schedule.stop_times import StopTimes


@dataclass(frozen=True, kw_only=True, eq=False)
class Runs:
    """Sorted by day, then by train. `start` is the minute that a run's stop times count from."""

    train: Longs
    day: Longs
    start: Longs
    first_call: Longs


def list_runs(spec: NetworkSpec, stop_times: StopTimes, clock: Clock, updates: Iterable[RunUpdate]) -> Runs:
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
    for update in updates:
        if update.cancelled:
            cancelled[update.service_date].append(trains[update.train])

    stops, last_arrival = np.diff(stop_times.first), stop_times.arrival[stop_times.first[1:] - 1]
    days = range(-int(last_arrival.max()) // DAY_MIN - 1, int(spec.rules.days))
    starts = [clock.service_start(day) for day in days]
    running, calls = [], 0
    for day, start in zip(days, starts, strict=True):
        runs = by_weekday[clock.date_of(day).isoweekday()].copy()
        runs[by_date[clock.date_of(day)]] = True
        runs[cancelled[clock.date_of(day).isoformat()] + cancelled[""]] = False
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
