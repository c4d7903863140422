"""A ledger's feeds, and their effect on the trains as the dispatcher has reported them."""

from collections.abc import Sequence
from copy import copy

import numpy as np

from railexpress.bookings.domain.feeds import FeedStatus, PredictedRun
from railexpress.bookings.timetable.feeds.prediction import Prediction
from railexpress.bookings.timetable.published import PublishedTimetable
from railexpress.common.arrays import Ints
from railexpress.model.schedule.run_updates import cancel_sections, changeable_copy, set_times
from railexpress.model.schedule.schedule import Schedule


class LiveFeeds:
    """It never changes, and holds for one published timetable.

    `delays` and `barred` have a row for each call, with its arrival and its departure. `cancelled` is said of
    the section that begins at a call.
    """

    def __init__(
        self,
        published: PublishedTimetable,
        feeds: Sequence[FeedStatus] = (),
        runs: Sequence[PredictedRun] = (),
    ) -> None:
        self.feeds, self.runs, self.published = tuple(feeds), tuple(runs), published
        index, count = published.index, len(published.schedule.call_run)
        self.delays, self.barred = np.zeros((count, 2), np.int32), np.zeros((count, 2), np.bool_)
        self.cancelled = np.zeros(count, np.bool_)
        for each in self.runs:
            if each.calls and (calls := index.calls(*each.run)):
                self._add(calls, Prediction.of(each.calls, index, calls))

    def _add(self, calls: range, prediction: Prediction) -> None:
        rows, delays = slice(calls.start, calls.stop), np.array(prediction.delays, np.int32).reshape(-1, 2)
        self.delays[rows] = later_of(self.delays[rows], delays)
        for event in prediction.barred:
            self.barred[calls[event // 2], event % 2] = True
        for event in prediction.cancelled:
            self.cancelled[calls[event // 2]] = True

    def with_feeds(self, feeds: Sequence[FeedStatus]) -> "LiveFeeds":
        """With the same runs."""
        other = copy(self)
        other.feeds = tuple(feeds)
        return other

    def applied_to(self, reported: Schedule) -> Schedule:
        """A copy of the schedule under what the feeds say, or the schedule itself if they say nothing."""
        if not self.runs:
            return reported
        on_time, schedule = self.published.schedule, changeable_copy(reported)
        is_retimed = np.zeros(len(on_time.run_day), np.bool_)
        is_retimed[on_time.call_run[self.delays.any(axis=1)]] = True
        calls = np.flatnonzero(is_retimed[on_time.call_run])
        planned = np.column_stack([on_time.arrival[calls], on_time.departure[calls]])
        typed = np.column_stack([reported.arrival[calls], reported.departure[calls]]) - planned
        set_times(schedule, calls, planned + later_of(typed, self.delays[calls]))
        schedule.can_unload[self.barred[:, 0]] = schedule.can_load[self.barred[:, 1]] = False
        cancel_sections(schedule, np.flatnonzero(self.cancelled))
        return schedule


def later_of(first: Ints | int, second: Ints | int) -> Ints:
    """The delays that hold where two parties give some. A delay of 0 yields to any other."""
    delays: Ints = np.where((first == 0) | (second == 0), first + second, np.maximum(first, second))
    return delays
