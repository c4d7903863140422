"""Giving a ledger a timetable, and letting its oldest days go."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from railexpress.bookings.domain.booking import Booking, BookingKey
from railexpress.bookings.domain.service_record import Publication, ServiceRecord
from railexpress.bookings.operations.switching import Switch
from railexpress.bookings.operations.transaction import LedgerState, Transaction
from railexpress.bookings.timetable import splicing
from railexpress.bookings.timetable.feeds.live_feeds import LiveFeeds
from railexpress.bookings.timetable.live import LiveTimetable
from railexpress.bookings.timetable.openings import calls_of
from railexpress.bookings.timetable.prices import BidPrices
from railexpress.bookings.timetable.published import PublishedTimetable
from railexpress.bookings.timetable.succession import Succession
from railexpress.common import limits
from railexpress.common.checks import Checks
from railexpress.common.clock import to_local
from railexpress.common.names import counted, names_at, quoted, some_of
from railexpress.model.network.network import Network
from railexpress.model.schedule.call_index import RunName
from railexpress.model.schedule.run_updates import RunUpdate
from railexpress.model.schedule.schedule import Schedule
from railexpress.model.schedule.station_rules import StationUpdate

Inspect = Callable[[Callable[[LedgerState], Any]], Any]
"""Calls a function on the latest state of the ledger, whose bookings stay as they are meanwhile."""


class NewTimetable(NamedTuple):
    """The API's PublishTimetableRequest says what the fields mean."""

    network_id: str
    network: Network
    effective: date | None = None
    keep_later_days: bool = False


class PublishingOutcome(NamedTuple):
    warnings: list[str]
    removed_runs: int
    removed_dates: list[str]
    renamed_runs: int


class _Basis(NamedTuple):
    """All that the new timetable depends on.

    `named` are the locations that the remaining bookings need, and `needed` the runs that they need uncut and
    unjoined.
    """

    old: LiveTimetable
    record: ServiceRecord
    named: frozenset[str]
    needed: frozenset[RunName]


class _Prepared(NamedTuple):
    """It holds until a run that it changes begins to load, since such a run keeps its old timetable."""

    basis: _Basis
    switch: Switch
    holds_until: float

    def serves(self, basis: _Basis, now: float) -> bool:
        same = basis._replace(named=self.basis.named) == self.basis
        has_all = basis.named.issubset(self.switch.new.schedule.locations)
        return same and has_all and int(now) <= self.holds_until


class Publishing:
    """Lays out a ledger's runs anew, retires what ended before yesterday, and repairs what that breaks.

    With no `new` timetable, it only retires, and takes on this machine's time-zone data. `prepare` does the
    work that grows with the timetable or the ledger, so that `apply` holds the lock only briefly.

    Only rerouting shows whether joining or cutting a train harms a booking. If it does, `apply` starts again,
    and leaves that train's runs as they were.
    """

    def __init__(self, new: NewTimetable | None = None) -> None:
        self._new = new
        self._prepared: _Prepared | None = None
        self._harmed: set[BookingKey] = set()
        self._needed: set[RunName] = set()

    def prepare(self, inspect: Inspect, now: float, pause: Callable[[], None]) -> None:
        self._prepared = prepared = self._build(inspect(lambda state: self._basis(state, now)), now)
        for count, booking in enumerate(inspect(prepared.switch.doubtful)):
            if count % 100 == 0:
                pause()
            prepared.switch.check(booking)

    def apply(self, txn: Transaction) -> PublishingOutcome:
        while True:
            basis, prepared = self._basis(txn.state, txn.now), self._prepared
            if not (prepared and prepared.serves(basis, txn.now)):
                if prepared:
                    txn.avoid_long_work()
                prepared = self._build(basis, txn.now)
            if not (harmed := prepared.switch.make(txn)):
                return self._outcome(prepared.switch, txn.now)
            self._harmed.update(harmed)
            self._needed.update(*harmed.values())
            txn.discard()

    def _basis(self, state: LedgerState, now: float) -> _Basis:
        old = state.timetable
        if self._new:
            _check(old, self._new.network, self._new.effective)
        record = _without_history(state, now) if old.record.publications else old.record
        retired = (each.terms for each in state.retired_by(record.since))
        named = state.live.locations - Counter(
            name for each in retired for name in (each.origin, each.destination)
        )
        return _Basis(old, record, frozenset(named), frozenset(self._needed))

    def _build(self, basis: _Basis, now: float) -> _Prepared:
        old, record, known = basis.old, replace(basis.record, allowances=(), day_starts=()), {}
        succession = Succession(old)
        if new := self._new:
            publication = _publication(old, new, now)
            succession = Succession(old, new.network, publication, basis.needed)
            publication = publication._replace(kept=succession.kept, omitted=succession.omitted)
            record = replace(record, publications=(*record.publications, publication))
            known[new.network_id] = new.network
        load = (old.published.networks | known).__getitem__
        published = PublishedTimetable(record, load)
        if obsolete := _obsolete(published, basis.named):
            record = replace(record, publications=record.publications[obsolete:])
            published = PublishedTimetable(record, load)
        starts = splicing.day_starts(published.schedules)
        updates = (each for each in succession.updates() if published.index.calls(*each[:2]))
        moved = _moved(updates, dict(old.record.day_starts), dict(starts))
        record = replace(
            record, updates=moved, day_starts=starts, aliases=succession.aliases(published.index)
        )
        # The last snapshot may say more of a new timetable, so it no longer counts as a duplicate.
        feeds = [each._replace(digest="") if self._new else each for each in old.feeds.feeds]
        predicted = [each for each in succession.predicted_runs() if published.index.calls(*each.run)]
        prices = BidPrices.numbered(published, succession.prices())
        timetable = LiveTimetable(published, record, prices, LiveFeeds(published, feeds, predicted))
        switch = Switch(old, timetable, succession)
        return _Prepared(basis, switch, switch.renumbering.next_change(int(now)))

    def _outcome(self, switch: Switch, now: float) -> PublishingOutcome:
        old, timetable, runs = switch.old, switch.new, switch.renumbering.removed
        ends = old.clock.instants(old.schedule.arrival[old.schedule.run_first[runs + 1] - 1])
        removed = names_at(old.index.run_names, runs[ends >= now] if old.record.publications else runs[:0])
        removed = [each for each in removed if not switch.succession.keeps_every_station(each)]
        dates = sorted({day for _, day in removed}.difference(day for _, day in timetable.index.run_names))
        warnings = list(self._new.network.warnings) if self._new else []
        if dates and self._new:
            span = dates[0] if len(dates) == 1 else f"from {dates[0]} to {dates[-1]}"
            can_keep = dates[-1] > _last_day(self._new.network).isoformat()
            hint = "; to keep the days after its own, publish with --keep-later-days (keep_later_days)"
            warnings.append(f"this timetable removes {counted(len(dates), 'day')}, {span}{hint * can_keep}")
        warnings += self._succession_warnings(switch.succession)
        if timetable.last_loading is None or timetable.last_loading < now:
            warnings.append(
                f"nothing can be booked: no loading is left after {timetable.clock.instant_text(now)}, the "
                "ledger's time; to replay another day, start the server with --now"
            )
        return PublishingOutcome(warnings, len(removed), dates, len(switch.succession.renamed))

    def _succession_warnings(self, succession: Succession) -> Iterator[str]:
        def listed(runs: Iterable[RunName]) -> str:
            return some_of([f"{train} of {day}" for train, day in sorted(runs)])

        keeps = "the ledger keeps its earlier runs in place of"
        if self._harmed:
            references = some_of(sorted(reference for _, reference in self._harmed))
            yield (
                f"{keeps} {listed(self._needed)}, as the stop where they are joined or cut would not do "
                f"for {counted(len(self._harmed), 'booking')}: {references}"
            )
        if succession.resumed:
            yield f"{keeps} {listed(succession.resumed)}, as only an earlier part is cancelled"
        if succession.overruled:
            yield (
                "the cancellation or capacity of these runs is dropped, as each has become one with a run "
                f"that has no such report: {listed(succession.overruled)}"
            )


def zone_has_changed(state: LedgerState) -> bool:
    """Whether this machine's time-zone data puts runs at other instants than the ledger has them."""
    timetable = state.timetable
    if stored := timetable.record.day_starts:
        own = dict(splicing.day_starts(timetable.published.schedules))
        return any(own.get(day, instant) != instant for day, instant in stored)
    # Before schema 4 only the bookings can tell.
    for leg in {leg for each in state.live.by_key.values() for leg in each.legs}:
        if (route := timetable.published.route([leg])) and timetable.legs(route) != (leg,):
            return True
    return False


def _last_day(network: Network) -> date:
    return network.schedule.clock.date_of(int(network.rules.days) - 1)


def _publication(old: LiveTimetable, new: NewTimetable, now: float) -> Publication:
    first, last = not old.record.publications, _last_day(new.network)
    keeps = new.keep_later_days and any(_last_day(each) > last for each in old.published.networks.values())
    day = (new.effective or new.network.rules.first_day).isoformat()
    return Publication(new.network_id, day, int(now), first and not new.effective, last.isoformat() * keeps)


def _moved(
    updates: Iterable[RunUpdate], before: dict[str, int], after: dict[str, int]
) -> tuple[RunUpdate, ...]:
    """Reported times are local times too, so they move with the start of their service date."""
    moved = []
    for update in updates:
        day = update.service_date
        by = after[day] - before.get(day, after[day])
        times = (
            each._replace(arrival=each.arrival + by, departure=each.departure + by) for each in update.times
        )
        moved.append(update._replace(times=tuple(times)))
    return tuple(moved)


def _obsolete(published: PublishedTimetable, named: frozenset[str]) -> int:
    """How many of the oldest publications give no run, price list or location that is still needed."""
    obsolete = published.oldest_in_use
    while obsolete and named.difference(*(each.locations for each in published.schedules[obsolete:])):
        obsolete -= 1
    return obsolete


def _check(old: LiveTimetable, network: Network, effective: date | None) -> None:
    checks, rules = Checks(), network.rules
    for field in ("timezone", "currency"):
        own = getattr(old.published.latest.rules, field)
        cause = f"the ledger's is {quoted(own)} and cannot change; publish to another ledger"
        checks.that(getattr(rules, field) == own, ("rules", field), cause)
    modes = len({*rules.modes, *old.schedule.modes})
    checks.at_most(("rules", "modes"), modes, limits.MAX_MODES, "modes, with those of the ledger,")
    dimensions = len({*rules.dimensions, *old.resources.dimensions})
    checks.at_most(
        ("rules", "dimensions"), dimensions, limits.MAX_DIMENSIONS, "dimensions, with those of the ledger,"
    )
    last_day = _last_day(network)
    inside = effective is None or rules.first_day <= effective <= last_day
    cause = f"must be one of the network's dates, {rules.first_day} to {last_day}"
    checks.that(inside, ("effective_date",), cause)
    checks.raise_any()


def first_live_day(now: float, zone: ZoneInfo) -> date:
    """Yesterday. What ended since it began is neither retired nor purged."""
    return to_local(now, zone).date() - timedelta(days=1)


def _without_history(state: LedgerState, now: float) -> ServiceRecord:
    """What ended before yesterday leaves the memory and the exports. Its bookings stay in the database."""
    timetable = state.timetable
    record, zone = timetable.record, timetable.clock.zone
    since = max(record.since, int(datetime.combine(first_live_day(now, zone), time(), zone).timestamp()))
    staying = [
        each for each in (*state.started_before(since), *state.live.stranded.values()) if each.is_live(since)
    ]
    needed = {leg[:2] for each in staying for leg in each.legs}
    changed = (*(each[:2] for each in record.updates), *(each.run for each in timetable.feeds.runs))
    needed.update(run for run in changed if _end(timetable.schedule, timetable, run) >= since)
    kept = (run for run in needed if _end(timetable.published.schedule, timetable, run) < since)
    stations = _station_updates_in_use(timetable, since, staying)
    return replace(
        record, since=since, runs_since=since, kept_runs=tuple(sorted(kept)), station_updates=stations
    )


def _station_updates_in_use(
    timetable: LiveTimetable, since: int, staying: list[Booking]
) -> tuple[StationUpdate, ...]:
    """One that ended earlier stays as long as any booking that was handled during it."""
    updates = timetable.record.station_updates
    if all(each.end >= since for each in updates):
        return updates
    worked = {call for each in staying for call in calls_of(timetable.published.route(each.legs))}
    return tuple(
        each
        for each in updates
        if each.end >= since or not worked.isdisjoint(timetable.calls_during(each).tolist())
    )


def _end(schedule: Schedule, timetable: LiveTimetable, run: RunName) -> int:
    """The run's last arrival by this schedule of the timetable, or 0 if it has no such run."""
    calls = timetable.index.calls(*run)
    return timetable.clock.instant(schedule.arrival.item(calls[-1])) if calls else 0
