"""Train ids that depend on what a trip is, and not on the dates imported, the feed's ids or its row order."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from hashlib import sha256

from railexpress.formats.cells.times import clock_text
from railexpress.formats.gtfs.fields import name_key
from railexpress.formats.gtfs.stations import Site
from railexpress.formats.gtfs.trips import Trip

_MARK_DIGITS = 4


def named_trips(trips: Iterable[Trip], sites: Mapping[str, Site]) -> dict[str, list[Trip]]:
    """Trips by train id. Those that differ only in their dates have the same one.

    The id is the train's number. Where the feed has several trips of that number, a mark follows that is
    derived from the stops and times: "ICE 1672 #3fa9".
    """
    variants: defaultdict[str, dict[str, list[Trip]]] = defaultdict(dict)
    for trip in trips:
        digest = _digest(trip, sites) if trip.shares_number else ""
        variants[name_key(trip.number)].setdefault(digest, []).append(trip)
    named: dict[str, list[Trip]] = {}
    for by_digest in variants.values():
        marks = Counter(digest[:_MARK_DIGITS] for digest in by_digest)
        for digest, alike in by_digest.items():
            number, mark = min(trip.number for trip in alike), digest[:_MARK_DIGITS]
            name = f"{number} #{mark if marks[mark] == 1 else digest}" if digest else number
            named[unused(name, named)] = alike
    return named


def _digest(trip: Trip, sites: Mapping[str, Site]) -> str:
    calls = [
        (sites[c.stop].stop.name, c.arrival, c.departure, c.no_pickup, c.no_drop_off) for c in trip.calls
    ]
    starts = sorted((each.start, each.stop, each.step) for each in trip.starts)
    return sha256(ascii((calls, starts)).encode()).hexdigest()[:12]


def departure_id(name: str, start: int) -> str:
    """The id of one departure of a trip that repeats at a frequency: "S1 @07:30"."""
    return f"{name} @{clock_text(start)}"


def copy_id(name: str, copy: int) -> str:
    """The id of the second, third ... of trips that are the same in everything, their date included."""
    return name if copy == 1 else f"{name} ({copy})"


def unused(name: str, taken: Mapping[str, object]) -> str:
    """Sets an id apart from a train whose own number happens to look like it."""
    while name in taken:
        name += "'"
    return name
