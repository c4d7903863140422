"""A snapshot of a feed, or its withdrawal, as one write to a ledger."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from railexpress.bookings.domain.booking import Booking
from railexpress.bookings.domain.errors import NotFoundError
from railexpress.bookings.domain.feeds import FeedStatus, PredictedRun
from railexpress.bookings.operations.publishing import Inspect
from railexpress.bookings.operations.transaction import Transaction
from railexpress.bookings.realtime.connections import decisive_runs
from railexpress.bookings.realtime.matching import Matches, Unmatched
from railexpress.bookings.realtime.recovering import FeedRecovery
from railexpress.bookings.realtime.revising import Revision
from railexpress.bookings.realtime.snapshot import FeedSnapshot
from railexpress.bookings.realtime.trip_update import Doubt
from railexpress.bookings.store import codec
from railexpress.bookings.timetable.feeds.live_feeds import LiveFeeds
from railexpress.bookings.timetable.live import LiveTimetable
from railexpress.common.arrays import Bools
from railexpress.common.names import counted, names_at, quoted, some_of, suggestion
from railexpress.model.schedule.call_index import RunName

_OLD_S = 15 * 60
_FORGET_AFTER_S = 24 * 3600
"""The word on a run that ended this long ago is dropped, unless a booking rides it."""

_OnRuns = Callable[[Collection[RunName]], list[Booking]]


@dataclass
class SnapshotOutcome:
    """The API's ApplyTripUpdatesResponse says what the fields mean."""

    trips: int = 0
    matched: int = 0
    added: int = 0
    unknown: int = 0
    ignored: int = 0
    examples: list[tuple[str, str]] = field(default_factory=list)
    stale: bool = False
    duplicate: bool = False
    snapshot_time: int | None = None
    changed_runs: int = 0
    warnings: list[str] = field(default_factory=list)


class _NewTimetable(NamedTuple):
    """Without a `recovery`, the trains of `new` are those of `old`."""

    old: LiveTimetable
    new: LiveTimetable
    outcome: SnapshotOutcome
    recovery: FeedRecovery | None = None


class FeedWrite:
    """With no snapshot, it withdraws the feed. `prepare` does all that can be done before the lock."""

    def __init__(
        self, source: str, snapshot: FeedSnapshot | None, pause: Callable[[], None] = lambda: None
    ) -> None:
        self._source, self._snapshot, self._pause = source, snapshot, pause
        self._prepared: _NewTimetable | None = None
        self._encodings = codec.Encodings()

    def prepare(self, inspect: Inspect, now: float, notice_s: float) -> None:
        def on_runs(runs: Collection[RunName]) -> list[Booking]:
            found: list[Booking] = inspect(lambda state: state.live.on_runs(runs))
            return found

        self._prepared = prepared = self._build(
            inspect(lambda state: state.timetable), on_runs, now, self._pause
        )
        self._encodings = codec.Encodings()
        if prepared.new.feeds.runs is not prepared.old.feeds.runs:
            self._encodings.of(prepared.new.feeds.runs, codec.encode_feed_runs)
        if prepared.recovery:
            state = inspect(lambda state: replace(state, live=state.live.copy()))
            if state.timetable is prepared.old:
                prepared.recovery.prepare(state, now, notice_s, self._encodings)

    def apply(self, txn: Transaction) -> SnapshotOutcome:
        prepared, txn.encodings = self._prepared, self._encodings
        if not (prepared and prepared.old is txn.timetable):
            if prepared:
                txn.avoid_long_work()
            prepared = self._build(txn.timetable, txn.on_runs, txn.now, lambda: None)
        if prepared.recovery:
            prepared.recovery.apply(txn)
        else:
            txn.timetable = prepared.new
        return prepared.outcome

    def _build(
        self, old: LiveTimetable, on_runs: _OnRuns, now: float, pause: Callable[[], None]
    ) -> _NewTimetable:
        feeds = {each.source: each for each in old.feeds.feeds}
        last, snapshot = feeds.pop(self._source, None), self._snapshot
        if snapshot is None:
            if last is None:
                hint = suggestion(self._source, feeds)
                raise NotFoundError(f"the ledger follows no feed {quoted(self._source)}{hint}")
            return self._conclude(old, feeds.values(), {}, SnapshotOutcome())
        time = snapshot.time(now)
        matches = Matches(old, snapshot, time, pause)
        outcome = _counted(matches, time)
        outcome.duplicate = bool(last and last.digest == snapshot.digest)
        outcome.stale = bool(last and not outcome.duplicate and snapshot.is_older_than(last, now))
        if outcome.duplicate or outcome.stale:
            return _NewTimetable(old, old, outcome)
        believed = snapshot.believed_stamp(now) or (last.believed_stamp if last else 0)
        counts = outcome.trips, outcome.matched, outcome.added
        feeds[self._source] = FeedStatus(
            self._source, time, snapshot.stamp, believed, snapshot.digest, *counts
        )
        revision = Revision(old, self._source, matches, time, now, is_differential=snapshot.is_differential)
        for count, run in enumerate({**revision.runs, **matches.by_run}):
            if count % 100 == 0:
                pause()
            revision.revise(run)
        runs = revision.runs | self._decisive(old, revision, on_runs)
        over = {run for run in runs if run not in matches.by_run and _end(old, run) < now - _FORGET_AFTER_S}
        over.difference_update(leg[:2] for each in on_runs(over) for leg in each.legs)
        for run in over:
            del runs[run]
        outcome.warnings += [*_header_warnings(snapshot, outcome, now), *_doubt_warnings(revision.doubts)]
        return self._conclude(old, feeds.values(), runs, outcome)

    def _decisive(
        self, old: LiveTimetable, revision: Revision, on_runs: _OnRuns
    ) -> dict[RunName, PredictedRun]:
        """The changes that cannot wait after all. A trip's mere absence is never one."""
        waiting = {run: each.taken for run, each in revision.waiting.items() if each.is_listed}
        if not (bookings := on_runs(waiting) if waiting else []):
            return {}
        latest, taken = self._with_runs(old, revision.runs | waiting), dict[RunName, PredictedRun]()
        while len(taken) < len(waiting):
            found = decisive_runs(bookings, self._with_runs(old, revision.runs | taken), latest)
            if not (more := found.intersection(waiting).difference(taken)):
                break
            taken |= {run: waiting[run] for run in more}
        return taken

    def _with_runs(self, old: LiveTimetable, runs: Mapping[RunName, PredictedRun]) -> LiveTimetable:
        return old.under(old.record, feeds=self._live_feeds(old, old.feeds.feeds, runs))

    def _live_feeds(
        self, old: LiveTimetable, feeds: Iterable[FeedStatus], runs: Mapping[RunName, PredictedRun]
    ) -> LiveFeeds:
        others = (each for each in old.feeds.runs if each.source != self._source)
        in_order = tuple(sorted([*others, *runs.values()], key=lambda each: each[:3]))
        if in_order == old.feeds.runs:
            return old.feeds.with_feeds(sorted(feeds))
        return LiveFeeds(old.published, sorted(feeds), in_order)

    def _conclude(
        self,
        old: LiveTimetable,
        feeds: Iterable[FeedStatus],
        runs: Mapping[RunName, PredictedRun],
        outcome: SnapshotOutcome,
    ) -> _NewTimetable:
        """The changed runs lose their allowances, which the recovery gives anew where they are needed."""
        new = self._live_feeds(old, feeds, runs)
        retimed = _runs_at(old, (new.delays != old.feeds.delays).any(axis=1))
        restricted = (new.barred != old.feeds.barred).any(axis=1) | (new.cancelled != old.feeds.cancelled)
        if not (changed := retimed | _runs_at(old, restricted)):
            return _NewTimetable(old, old.following(new), outcome)
        kept = tuple(each for each in old.record.allowances if each[:2] not in changed)
        record = old.record if kept == old.record.allowances else replace(old.record, allowances=kept)
        timetable, outcome.changed_runs = old.under(record, feeds=new), len(changed)
        outcome.warnings += _overruled_warning(timetable, retimed.intersection(runs))
        return _NewTimetable(old, timetable, outcome, FeedRecovery(timetable, changed, retimed))


def _counted(matches: Matches, time: int) -> SnapshotOutcome:
    added, unknown, ignored = (matches.unmatched[kind] for kind in Unmatched)
    return SnapshotOutcome(
        matches.trips, matches.matched, added, unknown, ignored, matches.examples, snapshot_time=time
    )


def _runs_at(timetable: LiveTimetable, is_concerned: Bools) -> set[RunName]:
    """The runs of the calls that are concerned."""
    return set(names_at(timetable.index.run_names, np.unique(timetable.schedule.call_run[is_concerned])))


def _end(timetable: LiveTimetable, run: RunName) -> int:
    return timetable.clock.instant(timetable.schedule.arrival.item(timetable.index.calls(*run)[-1]))


def _header_warnings(snapshot: FeedSnapshot, outcome: SnapshotOutcome, now: float) -> Iterator[str]:
    if not snapshot.stamp:
        yield "the snapshot has no timestamp, so it is taken to be the latest"
    elif snapshot.is_in_future(now):
        yield f"the snapshot's timestamp {snapshot.stamp} is ahead of the ledger's clock, whose time is used"
    elif now - snapshot.stamp > _OLD_S:
        yield f"the snapshot is {counted(int(now - snapshot.stamp) // 60, 'minute')} old"
    if not outcome.trips and any(not each.is_deleted for each in snapshot.entities):
        yield "the snapshot has no trip updates; vehicle positions and alerts are not used"
    elif outcome.unknown and not outcome.matched:
        yield "no trip is in the ledger's timetable; publish an import of the feed's own GTFS timetable"


def _doubt_warnings(doubts: Iterable[tuple[Doubt, str]]) -> Iterator[str]:
    trips = defaultdict[Doubt, list[str]](list)
    for doubt, trip_id in doubts:
        trips[doubt].append(trip_id)
    for doubt in Doubt:
        if found := sorted(trips[doubt]):
            yield f"the snapshot has {doubt.value}, in {counted(len(found), 'trip')}: {some_of(found)}"


def _overruled_warning(timetable: LiveTimetable, runs: set[RunName]) -> Iterator[str]:
    typed = timetable.reported.departure - timetable.published.schedule.departure
    if later := runs & _runs_at(timetable, (typed > 0) & (typed > timetable.feeds.delays[:, 1])):
        listed = some_of([f"{train} of {day}" for train, day in sorted(later)])
        yield f"a report has later times than the feed, and holds until it is withdrawn: {listed}"
