"""What has been reported of runs, restated for the runs that they become in a new timetable."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from railexpress.bookings.timetable.live import LiveTimetable
from railexpress.bookings.timetable.matching import Stretch
from railexpress.model.schedule.call_index import CallIndex, RunName
from railexpress.model.schedule.run_updates import CallTimes, RunUpdate
from railexpress.model.schedule.schedule import Schedule


class _Limit(NamedTuple):
    """What the updates say of one section."""

    cancelled: bool = False
    capacity_g: int | None = None
    is_limit: bool = False

    @property
    def allows_g(self) -> float:
        return -1 if self.cancelled else math.inf if self.capacity_g is None else self.capacity_g


class CarriedUpdates:
    """The `updates` of each new run that these stretches lead to.

    A delay goes on past a cut, unless the next part has times of its own. A capacity stays with its sections.
    Where copies become one run, it gets the limits of the copy whose name it has, or else the mildest, and
    the others are `overruled`. A run update can only end a run, so none can state a run that is cancelled in
    one part and `resumed` in the next.
    """

    def __init__(
        self, old: LiveTimetable, new: Schedule, index: CallIndex, stretches: Sequence[Stretch]
    ) -> None:
        self._old, self._new, self._index = old, new, index
        self._reported = defaultdict[RunName, list[RunUpdate]](list)
        for update in old.record.updates:
            self._reported[update[:2]].append(update)
        names = old.index.run_names
        runs = {each.new_run for each in stretches if names[each.old_run] in self._reported}
        self._leaving, self._reaching = defaultdict[int, list[int]](list), defaultdict[int, list[int]](list)
        concerned = (each for each in stretches if each.new_run in runs)
        for each in sorted(concerned, key=lambda s: names[s.old_run] != index.run_names[s.new_run]):
            for at in range(len(each.old) - 1):
                self._leaving[each.new[at]].append(each.old[at])
                self._reaching[each.new[at + 1]].append(each.old[at + 1])
        self.resumed: set[RunName] = set()
        self.overruled: set[RunName] = set()
        self.updates = {name: self._updates(name) for name in (index.run_names[run] for run in sorted(runs))}

    def _updates(self, run: RunName) -> list[RunUpdate]:
        """In the order in which a report leaves them: the first has the times, and a cancellation is last."""
        calls, updates, before = self._index.calls(*run), [], _Limit()
        for call in calls[:-1]:
            limit = self._limit(run, call) or before
            if before.cancelled:
                if not limit.cancelled:
                    self.resumed.add(run)
            elif limit != before:
                stated = limit
                if limit.capacity_g is None and before.capacity_g is not None:
                    sections = self._new.resources.section[call : calls.stop]
                    stated = _Limit(limit.cancelled, int(self._new.capacity_g[sections].max()), is_limit=True)
                updates.append(RunUpdate(*run, *self._index.call_name(call), **stated._asdict()))
                before = limit
        if times := self._times(calls):
            first, *others = updates or [RunUpdate(*run, *times[0][:2], cancelled=False, capacity_g=None)]
            return [first._replace(times=times), *others]
        return updates

    def _limit(self, run: RunName, call: int) -> _Limit | None:
        """None if no old run had the section that begins at this call."""
        limits = {self._old.index.run_name(each): self._old_limit(each) for each in self._leaving[call]}
        chosen = limits.get(run) or max(limits.values(), key=lambda each: each.allows_g, default=None)
        self.overruled.update(
            name for name, its in limits.items() if chosen and its.allows_g < chosen.allows_g
        )
        return chosen

    def _old_limit(self, call: int) -> _Limit:
        index, limit = self._old.index, _Limit()
        run = index.run_name(call)
        for update in self._reported.get(run, ()):
            if update.first_call(index, index.calls(*run)) <= call:
                if update.capacity_g is not None:
                    limit = _Limit(limit.cancelled, update.capacity_g, update.is_limit)
                limit = limit._replace(cancelled=limit.cancelled or update.cancelled)
        return limit

    def _times(self, calls: range) -> tuple[CallTimes, ...]:
        """`waited` is how much longer than reported a later part must wait for the one before it."""
        new, times, delay, waited = self._new, [], 0, 0
        for call in calls:
            arrival, departure = new.arrival.item(call), new.departure.item(call)
            reaching, leaving = self._timed(self._reaching[call]), self._timed(self._leaving[call])
            arrives_late = delay if reaching is None else self._delays(reaching)[0] + waited
            if leaving is None:
                delay = max(arrives_late, 0)
                if call == calls[-1]:
                    is_end = reaching is not None and reaching == self._old_calls(reaching)[-1]
                    delay = self._delays(reaching or 0)[1] + waited if is_end else arrives_late
            else:
                own_arrival, delay = self._delays(leaving)
                if call == calls[0]:
                    arrives_late = own_arrival if leaving == self._old_calls(leaving)[0] else delay
                elif leaving != reaching:
                    waited = max(arrival + arrives_late - departure - delay, 0)
                delay += waited
            if arrives_late or delay:
                instants = map(new.clock.instant, (arrival + arrives_late, departure + delay))
                times.append(CallTimes(*self._index.call_name(call), *instants))
        return tuple(times)

    def _timed(self, calls: list[int]) -> int | None:
        """The first of these old calls whose run has reported times."""
        updates = (self._reported.get(self._old.index.run_name(call), ()) for call in calls)
        return next(
            (call for call, its in zip(calls, updates, strict=True) if any(u.times for u in its)), None
        )

    def _old_calls(self, call: int) -> range:
        return self._old.index.calls(*self._old.index.run_name(call))

    def _delays(self, call: int) -> tuple[int, int]:
        """Of an old call's arrival and its departure, in minutes."""
        present, on_time = self._old.reported, self._old.published.schedule
        return (
            present.arrival.item(call) - on_time.arrival.item(call),
            present.departure.item(call) - on_time.departure.item(call),
        )
