"""Which trains run on which days."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from railexpress.common import limits
from railexpress.common.arrays import Longs
from railexpress.common.clock import DAY_MIN, Clock
from railexpress.common.faults import Fault, InvalidInputError
from railexpress.common.names import numbered
from railexpress.model.inputs.spec import NetworkSpec
from railexpress.model.schedule.run_updates import RunUpdate
from railexpress.model.schedule.stop_times import StopTimes


def list_runs(
    spec: NetworkSpec, stop_times: StopTimes, clock: Clock, updates: Iterable[RunUpdate]
) -> tuple[Longs, Longs, Longs]:
    """The runs of the horizon, and those of earlier dates that reach into it, less the cancelled ones.

    Gives each run's train, its day, and the minute that its stop times count from, by day and then by train.
    """
    by_weekday = np.zeros((8, len(spec.trains)), dtype=np.bool_)
    by_date, cancelled = defaultdict(list), defaultdict(list)
    for number, train in enumerate(spec.trains):
        weekdays = train.weekdays if train.weekdays or train.dates else range(1, 8)
        by_weekday[list(map(int, weekdays)), number] = True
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
            cause = f"the runs make more than {limits.MAX_CALLS:,} calls, the limit"
            raise InvalidInputError([Fault(("rules", "days"), f"{cause}; plan fewer days or trains")])
    counts = list(map(len, running))
    return np.concatenate(running), np.repeat(days, counts), np.repeat(starts, counts)
