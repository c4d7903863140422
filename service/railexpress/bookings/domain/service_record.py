"""What a ledger knows of the trains: timetables, run updates, and bid prices."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import NamedTuple

from railexpress.common.names import quoted
from railexpress.model.results.types import ResourceKind
from railexpress.model.schedule.call_index import RunName
from railexpress.model.schedule.run_updates import RunUpdate
from railexpress.model.schedule.station_rules import StationUpdate


class Publication(NamedTuple):
    """A network that holds from the service date `effective` on. It was published at the instant `at`.

    A ledger's first one also `reaches_back` to the runs of earlier dates that are still under way. One with a
    `last_date` leaves the days after that as they were. Where it renames, joins or cuts runs that must stay
    as they are, those are `kept` even though they have not begun, and its own versions of them are `omitted`.
    """

    network_id: str
    effective: str
    at: int
    reaches_back: bool
    last_date: str = ""
    kept: tuple[RunName, ...] = ()
    omitted: tuple[RunName, ...] = ()

    def covers(self, day: str) -> bool:
        return (self.reaches_back or self.effective <= day) and (not self.last_date or day <= self.last_date)


def in_force(publications: Sequence[Publication], day: str) -> int | None:
    """The position of the publication whose rules hold on that day, if any has begun by then."""
    begun = [at for at, each in enumerate(publications) if each.effective <= day]
    return max([at for at in begun if publications[at].covers(day)] or begun, default=None)


def changeover_days(publications: Sequence[Publication]) -> list[str]:
    """The days on which another of them may come into force, in order."""
    ends = (date.fromisoformat(each.last_date) for each in publications if each.last_date)
    return sorted({*(each.effective for each in publications), *(str(each + timedelta(1)) for each in ends)})


class Alias(NamedTuple):
    """On its `service_dates`, the ledger has this train's run as a run of the train `known_as`.

    That run's service date is `days_later`. Unless the alias `is_whole`, the two have only a part in common.
    """

    train: str
    known_as: str
    days_later: int
    is_whole: bool
    service_dates: tuple[str, ...]

    def runs(self) -> Iterator[tuple[RunName, RunName]]:
        """Each other name, with the ledger's."""
        for day in self.service_dates:
            yield (
                (self.train, day),
                (self.known_as, str(date.fromisoformat(day) + timedelta(self.days_later))),
            )


def aliases_of(links: Iterable[tuple[RunName, RunName, bool]]) -> tuple[Alias, ...]:
    """From each other name, the ledger's name, and whether the two are the same run as a whole."""
    dates = defaultdict[tuple[str, str, int, bool], set[str]](set)
    for (train, day), (known_as, its_day), is_whole in links:
        dates[train, known_as, (date.fromisoformat(its_day) - date.fromisoformat(day)).days, is_whole].add(
            day
        )
    return tuple(Alias(*key, tuple(sorted(days))) for key, days in sorted(dates.items()))


class DayStart(NamedTuple):
    """The instant from which the stop times of a service date count."""

    service_date: str
    instant: int


class ResourceValue(NamedTuple):
    """A number that belongs to one resource."""

    train: str
    service_date: str
    station: str
    visit: int
    kind: ResourceKind
    value: float
    dimension: str = ""


class CallName(NamedTuple):
    train: str
    service_date: str
    station: str
    visit: int


class CurveTable(NamedTuple):
    """The columns of the value curves, as little-endian arrays."""

    points: int
    grid_g: bytes
    first: bytes
    until: bytes
    values: bytes


class NamedPrices(NamedTuple):
    """The bid prices, and the calls that the last replan has `planned` to work for its forecast.

    The value of each of the `curves` is its row in the table. A curve replaces its resource's bid price.
    """

    bid_prices: tuple[ResourceValue, ...] = ()
    planned: tuple[CallName, ...] = ()
    curves: tuple[ResourceValue, ...] = ()
    curve_table: CurveTable | None = None


@dataclass(frozen=True)
class ServiceRecord:
    """Bookings that ended before `since`, and runs that ended before `runs_since`, are history.

    The `kept_runs` are not, as a live booking rides them or they are late. `day_starts` are by the time-zone
    data of the server that last published, so that all servers lay out the same runs whatever their own data.

    `allowances` raise a capacity to the grams of freight that had no choice: what was already aboard when the
    capacity was cut, or had to be unloaded where its train ended. In a further dimension they are millionths.

    Stranded freight may not have been offered the loadings before `withheld_until`, because of a long notice.

    `aliases` are the names that the ledger's runs had, or have in another timetable, and that no run has now.
    """

    publications: tuple[Publication, ...] = ()
    updates: tuple[RunUpdate, ...] = ()
    allowances: tuple[ResourceValue, ...] = ()
    since: int = 0
    runs_since: int = 0
    kept_runs: tuple[RunName, ...] = ()
    day_starts: tuple[DayStart, ...] = ()
    withheld_until: int = 0
    aliases: tuple[Alias, ...] = ()
    station_updates: tuple[StationUpdate, ...] = ()
    """In order. A station's closures do not overlap, and neither do its crews."""

    def present_name(self, run: RunName) -> RunName:
        """The name given, unless it is an alias of a whole run."""
        return next((known for known, is_whole in self._known_as(run) if is_whole), run)

    def alias_hint(self, run: RunName) -> str:
        """To end a message that says that there is no such run."""
        names = dict.fromkeys(f"{quoted(train)} of {day}" for (train, day), _ in self._known_as(run))
        return f"; that train runs as {' and '.join(names)}" if names else ""

    def _known_as(self, run: RunName) -> Iterator[tuple[RunName, bool]]:
        for alias in self.aliases:
            if alias.train == run[0]:
                yield from ((known, alias.is_whole) for name, known in alias.runs() if name == run)

    def has_runs_of(self, other: "ServiceRecord") -> bool:
        """Whether the two differ only in what has been reported of the runs and the stations."""
        reported = replace(
            self, updates=other.updates, station_updates=other.station_updates, allowances=other.allowances
        )
        return replace(reported, withheld_until=other.withheld_until) == other
