"""A ledger's runs under the dispatcher's reports and a live feed, in plain Python.

Times are minutes from 00:00 of day 0. A run's events are its arrivals and departures: those at its n-th stop
are 2n and 2n + 1. A section has the number of its first stop.
"""

from dataclasses import dataclass, field, replace
from itertools import accumulate
from typing import NamedTuple


class PlainPrediction(NamedTuple):
    """What a feed says of a run: each event's delay, those that handle no freight, and sections not run."""

    delays: tuple
    barred: frozenset = frozenset()
    cancelled: frozenset = frozenset()


class PlainTrip(NamedTuple):
    """A trip update: a delay from one stop on with the stops that it skips, or else a cancellation."""

    stop: int = 0
    delay: int = 0
    skipped: frozenset = frozenset()
    cancelled: bool = False


@dataclass(frozen=True)
class PlainRun:
    """A run as published, then what the dispatcher has reported of it, and last what the feed says."""

    stations: str
    timetabled: tuple
    capacity_kg: int
    no_freight: str
    cold_kg: int | None = None
    cost: int = 0
    reported: dict = field(default_factory=dict)
    limits: dict = field(default_factory=dict)
    cancelled_at: int | None = None
    feed: PlainPrediction | None = None

    def __post_init__(self):
        """Where both give a delay for an event, the greater holds."""
        planned = [time for pair in self.timetabled for time in pair]
        pairs = (self.reported.get(stop, pair) for stop, pair in enumerate(self.timetabled))
        typed = list(accumulate((time for pair in pairs for time in pair), max))
        feed = self.feed or PlainPrediction((0,) * len(planned))
        delays = [
            max(filter(None, (own - time, said)), default=0)
            for time, own, said in zip(planned, typed, feed.delays, strict=True)
        ]
        times = list(accumulate(map(sum, zip(planned, delays, strict=True)), max))
        vars(self).update(feed=feed, planned=planned, typed=typed, arrival=times[::2], departure=times[1::2])

    @property
    def last(self):
        """The last stop that it reaches, by the dispatcher's reports."""
        return len(self.stations) - 1 if self.cancelled_at is None else self.cancelled_at

    @property
    def is_reported(self):
        return bool(self.reported or self.limits) or self.cancelled_at is not None

    def loading(self, stop):
        return min(self.arrival[stop], self.departure[stop] - 1)

    def loads(self, stop):
        return self.stations[stop] not in self.no_freight and 2 * stop + 1 not in self.feed.barred

    def unloads(self, stop):
        return self.stations[stop] not in self.no_freight and 2 * stop not in self.feed.barred

    def runs(self, section):
        return section < self.last and section not in self.feed.cancelled

    def capacity(self, section):
        return min(self.capacity_kg, self.limits.get(section, self.capacity_kg)) * self.runs(section)

    def next_stop(self, now):
        return next((stop for stop in range(self.last) if self.departure[stop] >= now), self.last)

    def withdrawn(self):
        return replace(self, reported={}, limits={}, cancelled_at=None)

    def after_report(self, now, *, merge, stop, delay, capacity_kg, cancelled):
        """None if its time would go backwards. The feed's times never become part of a report."""
        stop, times = self.next_stop(now) if stop is None else stop, []
        for each, planned in enumerate(self.timetabled):
            present = tuple(self.typed[2 * each : 2 * each + 2])
            if each < stop:
                times.append(present if merge or self.departure[each] < now else planned)
            else:
                times.append(present if merge and delay is None else tuple(t + (delay or 0) for t in planned))
        if stop and times[stop][0] < times[stop - 1][1]:
            return None
        reported = {each: pair for each, pair in enumerate(times) if pair != self.timetabled[each]}
        stop = max(stop, replace(self, reported=reported).next_stop(now))
        run = replace(self if merge else self.withdrawn(), reported=reported)
        if capacity_kg is not None:
            run = replace(run, limits=run.limits | dict.fromkeys(range(stop, len(times)), capacity_kg))
        return replace(run, cancelled_at=min(stop, run.last)) if cancelled else run

    def predicted(self, earlier, trip, now):
        """What the feed says after a full data set, in which `trip` is None if it is not listed.

        Silence puts a run back on time only if it has not begun, and changes nothing that has passed.
        """
        planned, end = self.planned, len(self.planned) - 1
        has_begun = planned[1] + min(0, earlier.delays[1]) < now
        delays = [each * has_begun for each in earlier.delays]
        if trip is None:
            return earlier if has_begun else PlainPrediction(tuple(delays))
        if not trip.cancelled:
            first = 2 * trip.stop
            latest = (planned[first] + trip.delay - time for time in planned[:first])
            delays = [*map(min, delays, latest), *[trip.delay] * (len(planned) - first)]
            delays[0] = delays[1]
        passed = {event for event, delay in enumerate(delays) if planned[event] + delay < now}
        barred = {event for event in range(1, end) if event // 2 in trip.skipped}
        stops = (
            [] if trip.cancelled else [stop for stop in range(len(self.stations)) if stop not in trip.skipped]
        )
        not_run = {
            each for each in range(len(self.stations) - 1) if not (stops and stops[0] <= each < stops[-1])
        }
        barred |= {event for event in earlier.barred & passed if trip.cancelled or event // 2 != trip.stop}
        leaves = replace(self, feed=PlainPrediction(tuple(delays))).departure
        cancelled = {each for each in not_run if leaves[each] >= now or each in earlier.cancelled}
        cancelled |= {each for each in earlier.cancelled if 2 * each + 1 in passed}
        return PlainPrediction(tuple(delays), frozenset(barred), frozenset(cancelled))
