"""Between names and a schedule's calls: one at a time for the ledger, and by the column for plans."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from railexpress.common.arrays import Bools, Dates, Indices, Ints, Longs, group_starts, pair_keys, positions
from railexpress.common.names import names_at, numbered, numbers_of
from railexpress.model.schedule.schedule import Schedule

RunName = tuple[str, str]
"""A train and an ISO service date."""


class CallIndex:
    """A run has its RunName, and a call is named by its station and visit, from 1.

    The index holds no times, so it also serves the schedule under any run updates.
    """

    def __init__(self, schedule: Schedule) -> None:
        self._schedule = schedule

    @cached_property
    def stations(self) -> list[str]:
        """By call."""
        return names_at(self._schedule.locations, self._schedule.call_station)

    @cached_property
    def run_names(self) -> list[RunName]:
        """By run."""
        schedule = self._schedule
        dates = schedule.clock.dates(schedule.run_day).astype(str).tolist()
        return list(zip(names_at(schedule.train_ids, schedule.run_train), dates, strict=True))

    @cached_property
    def _calls(self) -> dict[str, dict[str, range]]:
        first, calls = self._schedule.run_first.tolist(), defaultdict[str, dict[str, range]](dict)
        for run, (train, service_date) in enumerate(self.run_names):
            calls[train][service_date] = range(first[run], first[run + 1])
        return calls

    def runs_of(self, train: str) -> dict[str, range]:
        """The calls of each of a train's runs, by service date."""
        return self._calls.get(train, {})

    def calls(self, train: str, service_date: str) -> range:
        """Empty if there is no such run."""
        return self.runs_of(train).get(service_date, range(0))

    def call(self, calls: range, station: str, visit: int = 1) -> int | None:
        found = calls.start - 1
        try:
            for _ in range(visit):
                found = self.stations.index(station, found + 1, calls.stop)
        except ValueError:
            return None
        return found

    def call_at(self, calls: range, station: str, times: Ints, minute: int) -> int | None:
        """The first of these calls at the station whose entry in `times` is this minute."""
        return next((c for c in calls if self.stations[c] == station and times.item(c) == minute), None)

    def run_name(self, call: int) -> RunName:
        return self.run_names[int(self._schedule.call_run.item(call))]

    def call_name(self, call: int) -> tuple[str, int]:
        schedule, station = self._schedule, self.stations[call]
        first = schedule.run_first.item(schedule.call_run.item(call))
        return station, self.stations[first : call + 1].count(station)

    def find_runs(self, trains: Sequence[str], service_dates: Dates) -> Longs:
        """Each row's run, or -1."""
        schedule, train = self._schedule, numbers_of(trains, numbered(self._schedule.train_ids))
        day = (service_dates.astype("datetime64[D]") - schedule.clock.dates(0)).astype(np.int64)
        day = np.where(train < 0, -(2**30), np.clip(day, -(2**30), 2**30))
        return positions(pair_keys(schedule.run_day, schedule.run_train), pair_keys(day, train))

    @cached_property
    def _by_station(self) -> Longs:
        station = self._schedule.call_station
        return np.append(np.sort(pair_keys(station, np.arange(len(station)))), np.iinfo(np.int64).max)

    @cached_property
    def has_twin(self) -> Bools:
        """By call: whether its run has another call at the same station."""
        station, call = np.divmod(self._by_station[:-1], 2**32)
        again = np.flatnonzero(~group_starts(station, self._schedule.call_run[call]))
        twin = np.zeros(len(call), np.bool_)
        twin[call[again]] = twin[call[again - 1]] = True
        return twin

    def find_calls(self, station: Ints, start: Indices, end: Indices) -> Longs:
        """Each row's first call at its station from `start` up to `end`, or -1."""
        keys = self._by_station[np.searchsorted(self._by_station, pair_keys(station, start))]
        found_station, call = np.divmod(keys, 2**32)
        return np.where((found_station == station) & (call < end), call, -1)
