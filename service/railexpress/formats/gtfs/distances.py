"""The km along each trip: the feed's own where their unit is clear, else straight lines between stops."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from itertools import accumulate, pairwise
from statistics import median

from railexpress.common.names import quoted
from railexpress.formats.gtfs.feed import Feed
from railexpress.formats.gtfs.geography import great_circle_km
from railexpress.formats.gtfs.stations import Site
from railexpress.formats.gtfs.trips import FeedCall

_KM_PER_UNIT = {"kilometres": 1.0, "metres": 0.001, "miles": 1.609344, "feet": 0.0003048}
_LEAST_DETOUR, _USUAL_DETOUR, _MOST_DETOUR = 0.95, 1.5, 3.0
"""Track length over straight lines. Between the first two, at most one of the units can fit."""


class TripDistances:
    """Measures trips, and counts how it did so.

    GTFS does not state the unit of shape_dist_traveled. It is clear if it makes the feed's median trip a
    little longer than the straight lines between its stops.
    """

    def __init__(self, feed: Feed, sites: Mapping[str, Site], trips: Iterable[Sequence[FeedCall]]) -> None:
        self._feed = feed
        self._sites = sites
        self._hop_km = cache(self._straight_km)
        self._unlocated: set[str] = set()
        ratios = [ratio for calls in trips if (ratio := self._units_per_straight_km(calls))]
        self._stated = bool(ratios)
        typical = median(ratios) if ratios else 0.0
        fitting = (
            unit for unit, km in _KM_PER_UNIT.items() if _LEAST_DETOUR <= typical * km <= _USUAL_DETOUR
        )
        self._unit = next(fitting, None)
        self._by_shape = self._by_coordinates = 0

    def km(self, calls: Sequence[FeedCall]) -> list[float]:
        """From the first call to each. Coordinates that are needed and missing are a fault."""
        if self._unit and (stated := _stated(calls)):
            scale, ratio = _KM_PER_UNIT[self._unit], self._units_per_straight_km(calls)
            if ratio is None or _LEAST_DETOUR <= ratio * scale <= _MOST_DETOUR:
                self._by_shape += 1
                return [(each - stated[0]) * scale for each in stated]
        self._by_coordinates += 1
        for call in calls:
            if self._sites[call.stop].point is None and call.stop not in self._unlocated:
                self._reject_unlocated(call.stop)
        return self._straight(calls)

    def source(self) -> str:
        """Says where the km came from."""
        shape = f"shape_dist_traveled, read as {self._unit}"
        straight = "the stops' coordinates: straight lines, which are shorter than the track"
        if not self._by_coordinates:
            return f"km come from {shape}"
        if self._by_shape:
            return f"km come from {shape}, but for {self._by_coordinates:,} of the trips from {straight}"
        unclear = "; the unit of shape_dist_traveled is not clear" if self._stated and not self._unit else ""
        return f"km come from {straight}{unclear}"

    def _reject_unlocated(self, stop: str) -> None:
        self._unlocated.add(stop)
        site = self._sites[stop]
        message = f"{quoted(site.station)} needs coordinates to measure km; add them, or use --drop-station"
        self._feed.fault("stops.txt", site.stop.row, "stop_lat and stop_lon", message)

    def _straight_km(self, origin: str, destination: str) -> float:
        a, b = self._sites[origin].point, self._sites[destination].point
        return great_circle_km(a, b) if a and b else 0.0

    def _straight(self, calls: Sequence[FeedCall]) -> list[float]:
        return list(accumulate((self._hop_km(a.stop, b.stop) for a, b in pairwise(calls)), initial=0.0))

    def _units_per_straight_km(self, calls: Sequence[FeedCall]) -> float | None:
        stated = _stated(calls)
        if not stated or not all(self._sites[call.stop].point for call in calls):
            return None
        straight = self._straight(calls)[-1]
        return (stated[-1] - stated[0]) / straight if straight else None


def _stated(calls: Sequence[FeedCall]) -> list[float] | None:
    """The trip's shape_dist_traveled, if every stop has one and it grows."""
    if not calls or calls[0].travelled is None:
        return None
    stated = [call.travelled for call in calls if call.travelled is not None]
    return (
        stated if len(stated) == len(calls) and stated == sorted(stated) and stated[-1] > stated[0] else None
    )
