"""Following a ledger's runs into a timetable that renames, joins or cuts them, with all that names them."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from railexpress.bookings.domain.booking import BookedLeg, Booking
from railexpress.bookings.domain.feeds import PredictedRun
from railexpress.bookings.domain.service_record import (
    Alias,
    CallName,
    NamedPrices,
    Publication,
    ResourceValue,
    aliases_of,
)
from railexpress.bookings.timetable.carried_updates import CarriedUpdates
from railexpress.bookings.timetable.feeds.carrying import carried_runs
from railexpress.bookings.timetable.live import LiveTimetable
from railexpress.bookings.timetable.matching import Stretch, match_runs
from railexpress.bookings.timetable.splicing import on_days
from railexpress.model.network.network import Network
from railexpress.model.results.types import ResourceKind
from railexpress.model.schedule.call_index import CallIndex, RunName
from railexpress.model.schedule.run_updates import RunUpdate


class Followed(NamedTuple):
    """A booking whose legs have their new names and their old times.

    It is loaded or unloaded at the `cuts`, where a train begins or ends in only one of the two timetables.
    They are positions among the calls that it works.
    """

    booking: Booking
    cuts: tuple[int, ...] = ()


class _Leg(NamedTuple):
    leg: BookedLeg
    boards_at_cut: bool = False
    alights_at_cut: bool = False
    is_followed: bool = False


class Succession:
    """Runs that share a stretch or a name form a group, which is replaced as a whole or not at all.

    A group stays as it was if one of its runs has begun, is on a date that the publication does not cover, is
    `needed` as it is, or would be `resumed` after a cancellation. `kept` and `omitted` say so for the
    publication. `changed` has the old and the new names of the other groups. With no network, nothing
    changes.
    """

    def __init__(
        self,
        old: LiveTimetable,
        network: Network | None = None,
        publication: Publication | None = None,
        needed: Collection[RunName] = (),
    ) -> None:
        self._old = old
        self._new = on_days(network.schedule, old.record.day_starts) if network else old.schedule
        self._index = CallIndex(self._new)
        stretches = match_runs(old.published, self._new, network.spec.trains) if network else []
        self._carried = CarriedUpdates(old, self._new, self._index, stretches)
        self._staying: set[RunName] = set()
        self.resumed: list[RunName] = []
        self.kept: tuple[RunName, ...] = ()
        self.omitted: tuple[RunName, ...] = ()
        if publication:
            self._decide(publication, stretches, needed)
        self._others = [each for each in stretches if self._names(each)[0] in self._staying]
        self._stretches = [each for each in stretches if self._names(each)[0] not in self._staying]
        self.changed = {name for each in self._stretches for name in self._names(each)}
        self.renamed = {old for old, new in map(self._names, self._stretches) if old != new}
        self.overruled = sorted(self._carried.overruled & self.changed)
        self._leaves, self._reaches = dict[int, int](), dict[int, int]()
        for each in self._stretches:
            self._leaves.update(zip(each.old[:-1], each.new[:-1], strict=True))
            self._reaches.update(zip(each.old[1:], each.new[1:], strict=True))

    def _decide(
        self, publication: Publication, stretches: list[Stretch], needed: Collection[RunName]
    ) -> None:
        linked, schedule = defaultdict[RunName, set[RunName]](set), self._old.published.schedule
        for old, new in map(self._names, stretches):
            linked[old].add(new)
            linked[new].add(old)

        def stays_anyway(run: RunName) -> bool:
            loadings = (schedule.loading_start.item(call) for call in self._old.index.calls(*run)[:1])
            has_begun = any(schedule.clock.instant(minute) < publication.at for minute in loadings)
            return has_begun or not publication.covers(run[1])

        fixed = set(filter(stays_anyway, linked))
        self.resumed = sorted(self._carried.resumed - _reached(fixed, linked))
        self._staying = _reached({*fixed, *self.resumed, *linked.keys() & needed}, linked)
        covered = sorted(run for run in self._staying if publication.covers(run[1]))
        self.kept = tuple(run for run in covered if run not in fixed and self._old.index.calls(*run))
        self.omitted = tuple(run for run in covered if self._index.calls(*run))

    def _names(self, stretch: Stretch) -> tuple[RunName, RunName]:
        return self._old.index.run_names[stretch.old_run], self._index.run_names[stretch.new_run]

    def keeps_every_station(self, run: RunName) -> bool:
        """Whether each call of this old run is followed."""
        return all(call in self._leaves or call in self._reaches for call in self._old.index.calls(*run))

    def follow(self, booking: Booking) -> Followed:
        """Legs that have become one ride are joined, and a ride past a new cut is divided."""
        if self.changed.isdisjoint(leg[:2] for leg in booking.legs):
            return Followed(booking)
        legs, scanned, unloaded = list[_Leg](), 0, 0
        for number, leg in enumerate(booking.legs, 1):
            first, *others = self._parts(leg) or [_Leg(leg)]
            if legs and legs[-1].is_followed and first.is_followed and _goes_on(legs[-1].leg, first.leg):
                first = self._joined(legs.pop(), first)
                unloaded = min(unloaded, len(legs))
            if number <= booking.scanned_legs:
                scanned = len(legs) + 1
            legs += [first, *others]
            if number <= booking.unloaded_legs:
                scanned = unloaded = len(legs)
        if booking.scanned_delivery is not None:
            scanned = len(legs)
        at_cut = (end for each in legs for end in (each.boards_at_cut, each.alights_at_cut))
        followed = replace(
            booking, legs=tuple(each.leg for each in legs), scanned_legs=scanned, unloaded_legs=unloaded
        )
        if [leg[:6] for leg in followed.legs] == [leg[:6] for leg in booking.legs]:
            followed = booking
        return Followed(followed, tuple(position for position, is_cut in enumerate(at_cut) if is_cut))

    def _parts(self, leg: BookedLeg) -> list[_Leg]:
        """Empty unless the new runs go all of its way."""
        parts, new_run = [], self._new.call_run.item
        for board, end in self._old.published.route([leg]):
            while board < end:
                if (start := self._leaves.get(board)) is None:
                    return []
                reached = ((call, self._reaches.get(call, -1)) for call in range(end, board, -1))
                on_same_run = (
                    call for call, new in reached if new > start and new_run(new) == new_run(start)
                )
                if (alight := next(on_same_run, None)) is None:
                    return []
                parts.append(self._part(board, alight))
                board = alight
        return parts

    def _part(self, board: int, alight: int) -> _Leg:
        index, start, end = self._index, self._leaves[board], self._reaches[alight]
        (leg,) = self._old.legs(((board, alight),))
        was, now = self._old.index.calls(*leg[:2]), index.calls(*index.run_name(start))
        names = *index.run_name(start), *index.call_name(start), *index.call_name(end)
        leg = BookedLeg._make((*names, *leg[6:]))._replace(km=self._km(start, end))
        return _Leg(
            leg, (board == was[0]) != (start == now[0]), (alight == was[-1]) != (end == now[-1]), True
        )

    def _joined(self, first: _Leg, second: _Leg) -> _Leg:
        end = second.leg
        leg = first.leg._replace(to_station=end.to_station, to_visit=end.to_visit, arrival=end.arrival)
        calls = self._index.calls(*leg[:2])
        board, alight = (self._index.call(calls, *call) or 0 for call in (leg[2:4], leg[4:6]))
        return first._replace(
            leg=leg._replace(km=self._km(board, alight)), alights_at_cut=second.alights_at_cut
        )

    def _km(self, board: int, alight: int) -> float:
        km: float = self._new.km.item(alight) - self._new.km.item(board)
        return km

    def updates(self) -> list[RunUpdate]:
        """All of the ledger's."""
        carried = (each for run, its in self._carried.updates.items() if run in self.changed for each in its)
        return [*(each for each in self._old.record.updates if each[:2] not in self.changed), *carried]

    def predicted_runs(self) -> list[PredictedRun]:
        """All that the ledger's feeds say."""
        old = self._old
        moving = (each for each in old.feeds.runs if each.run in self.changed)
        carried = carried_runs(moving, old.index, self._index, self._reaches, self._leaves)
        return [*(each for each in old.feeds.runs if each.run not in self.changed), *carried]

    def prices(self) -> NamedPrices:
        """All of the ledger's. Where copies become one run, the highest comes last, and so holds."""
        named = self._old.prices.named(self._old.published)
        planned = (call for each in named.planned for call in self._calls_for(each, True, True))
        return named._replace(
            bid_prices=tuple(self._followed(sorted(named.bid_prices, key=lambda each: each.value))),
            planned=tuple(dict.fromkeys(planned)),
            curves=tuple(self._followed(named.curves)),
        )

    def _followed(self, values: Iterable[ResourceValue]) -> Iterator[ResourceValue]:
        for each in values:
            arriving = each.kind in (ResourceKind.UNLOADING, ResourceKind.HANDLING)
            calls = self._calls_for(CallName(*each[:4]), arriving, each.kind != ResourceKind.UNLOADING)
            yield from (each._replace(**call._asdict()) for call in calls)

    def _calls_for(self, name: CallName, arriving: bool, leaving: bool) -> list[CallName]:
        """The calls that have the old one's arrival or its departure, which differ where it is cut."""
        if name[:2] not in self.changed:
            return [name]
        call = self._old.index.call(self._old.index.calls(*name[:2]), *name[2:])
        ends = [self._reaches] * arriving + [self._leaves] * leaving
        found = (each[call] for each in ends if call in each)
        return [CallName(*self._index.run_name(each), *self._index.call_name(each)) for each in found]

    def aliases(self, index: CallIndex) -> tuple[Alias, ...]:
        """All of the ledger's, once it has the runs of this index."""
        successors = defaultdict[RunName, dict[RunName, bool]](dict)
        for each in self._stretches:
            old, new = self._names(each)
            successors[old][new] = self._is_whole(each)

        def links() -> Iterator[tuple[RunName, RunName, bool]]:
            for alias in self._old.record.aliases:
                for name, run in alias.runs():
                    later = successors.get(run, {}) if run in self.changed else {run: True}
                    yield from ((name, new, alias.is_whole and is_whole) for new, is_whole in later.items())
            for old, later in successors.items():
                yield from ((old, new, is_whole) for new, is_whole in later.items())
            for each in self._others:
                old, new = self._names(each)
                yield new, old, self._is_whole(each)

        return aliases_of(each for each in links() if index.calls(*each[1]) and not index.calls(*each[0]))

    def _is_whole(self, stretch: Stretch) -> bool:
        old, new = self._names(stretch)
        return len(stretch.old) == len(self._old.index.calls(*old)) == len(self._index.calls(*new))


def _goes_on(first: BookedLeg, second: BookedLeg) -> bool:
    """Whether the second begins at the very call at which the first ends."""
    return (*first[:2], *first[4:6]) == second[:4]


def _reached(start: Iterable[RunName], linked: dict[RunName, set[RunName]]) -> set[RunName]:
    reached, latest = set[RunName](), set(start)
    while latest:
        reached |= latest
        latest = {other for run in latest for other in linked[run]} - reached
    return reached
