"""How late the runs are that have been reported on, and which are cancelled."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from railexpress.bookings.timetable.live import LiveTimetable
from railexpress.common.arrays import Bools, Indices, Ints, offsets, owners, ranges
from railexpress.model.schedule.call_index import RunName
from railexpress.model.schedule.run_updates import RunUpdate
from railexpress.model.schedule.schedule import Schedule


class RunStatus(NamedTuple):
    """As the message of this name. `cancelled_from` is empty unless it is cancelled."""

    run: RunName
    delay_min: int
    station: str
    dispatcher_delay_min: int | None
    feed_delay_min: int | None
    cancelled_from: str
    capacity_g: int | None
    ended: bool


class RunStatuses(NamedTuple):
    """`late` and `cancelled` count the runs that have not ended."""

    worst: list[RunStatus]
    total: int
    late: int
    cancelled: int


class _StopsAhead:
    """The arrivals and departures that some runs have yet to make. A run's last arrival always counts."""

    def __init__(self, timetable: LiveTimetable, runs: Sequence[RunName], now: float) -> None:
        of_runs = (timetable.index.calls(*run) for run in runs)
        starts, counts = np.array([(each.start, len(each)) for each in of_runs], np.int64).reshape(-1, 2).T
        self._timetable, self._calls, first = timetable, ranges(starts, counts), offsets(counts)
        self._first, self._run = 2 * first[:-1], owners(2 * counts)
        self._is_ahead = timetable.clock.instants(self._times(timetable.schedule)) >= now
        last_arrival = 2 * first[1:] - 2
        self.ended: Bools = ~self._is_ahead[last_arrival]
        self._is_ahead[last_arrival], self._is_ahead[last_arrival + 1] = True, False

    def _times(self, schedule: Schedule) -> Ints:
        return np.column_stack([schedule.arrival[self._calls], schedule.departure[self._calls]]).ravel()

    def delays(self, schedule: Schedule) -> tuple[Ints, Indices]:
        """Each run's greatest delay in this schedule, or else its greatest lead, and where that first is."""
        late = self._times(schedule) - self._times(self._timetable.published.schedule)
        worst = np.lexsort((-np.abs(late), late <= 0, ~self._is_ahead, self._run))[self._first]
        return late[worst], self._calls[worst // 2]


def run_statuses(timetable: LiveTimetable, now: float, limit: int) -> RunStatuses:
    record, index = timetable.record, timetable.index
    by_dispatcher, cancelled_from = _by_run(record.updates), _cancellations(timetable)
    by_feed = {each.run for each in timetable.feeds.runs if each.calls}
    runs = sorted(run for run in by_dispatcher.keys() | by_feed if index.calls(*run))
    is_cancelled = np.array([run in cancelled_from for run in runs], np.bool_)
    ahead = _StopsAhead(timetable, runs, now)
    delay, call = ahead.delays(timetable.schedule)
    rows = np.lexsort((-delay, ~is_cancelled, ahead.ended))[:limit].tolist()
    shown = [runs[row] for row in rows]
    typed = [run for run in shown if any(each.times for each in by_dispatcher.get(run, ()))]
    dispatcher = _delays_by(timetable, timetable.reported, typed, now)
    predicted = [run for run in shown if timetable.feeds.delays[index.calls(*run)].any()]
    on_time = timetable.published.schedule
    feed = _delays_by(
        timetable, timetable.feeds.applied_to(on_time) if predicted else on_time, predicted, now
    )
    worst = [
        RunStatus(
            run,
            delay.item(row),
            index.stations[call.item(row)],
            dispatcher.get(run),
            feed.get(run),
            cancelled_from.get(run, ""),
            _least_capacity_g(by_dispatcher.get(run, ())),
            ahead.ended.item(row),
        )
        for row, run in zip(rows, shown, strict=True)
    ]
    late, cancelled = (
        int((each & ~ahead.ended).sum()) for each in ((delay > 0) & ~is_cancelled, is_cancelled)
    )
    return RunStatuses(worst, len(runs), late, cancelled)


def _by_run(updates: Iterable[RunUpdate]) -> dict[RunName, list[RunUpdate]]:
    by_run = defaultdict[RunName, list[RunUpdate]](list)
    for each in updates:
        by_run[each.train, each.service_date].append(each)
    return by_run


def _delays_by(
    timetable: LiveTimetable, schedule: Schedule, runs: Sequence[RunName], now: float
) -> dict[RunName, int]:
    """The delays that these runs have in the schedule of one source alone."""
    return dict(zip(runs, _StopsAhead(timetable, runs, now).delays(schedule)[0].tolist(), strict=True))


def _least_capacity_g(updates: Iterable[RunUpdate]) -> int | None:
    return min((each.capacity_g for each in updates if each.capacity_g is not None), default=None)


def _cancellations(timetable: LiveTimetable) -> dict[RunName, str]:
    """The first stop from which the dispatcher or a feed has cancelled each run."""
    index, ends = timetable.index, np.flatnonzero(timetable.feeds.cancelled).tolist()
    for each in timetable.record.updates:
        if each.cancelled and (calls := index.calls(each.train, each.service_date)):
            ends.append(each.first_call(index, calls))
    return {index.run_name(call): index.stations[call] for call in sorted(ends, reverse=True)}
