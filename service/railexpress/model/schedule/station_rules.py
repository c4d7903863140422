"""Each station's terms: its own where it has any, and otherwise those of the rules."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from railexpress.common.arrays import Bools, Floats
from railexpress.common.clock import round_down, round_up, to_instant, zone
from railexpress.model.inputs.spec import NetworkSpec


class StationUpdate(NamedTuple):
    """From the instant `start` up to `end`, a station has so many `crews`, or is closed if that is None.

    Both instants are on whole minutes.
    """

    station: str
    start: int
    end: int
    crews: int | None = None

    @property
    def closes(self) -> bool:
        return self.crews is None

    def overlaps(self, other: "StationUpdate") -> bool:
        return self.station == other.station and self.start < other.end and other.start < self.end


@dataclass(frozen=True, kw_only=True, eq=False)
class StationRules:
    """The working rules, with a row a station."""

    cost_per_stop: Floats
    cost_per_day: Floats
    crews: Floats
    """Infinite where there is no limit."""
    crew_lead_min: NDArray[np.int32]
    shared_handling: Bools
    hours: NDArray[np.object_]
    """As text that `open_minutes` can read."""
    closures: NDArray[np.object_]
    """A tuple of (from, until), as instants on whole minutes."""
    temporary_crews: NDArray[np.object_]
    """A tuple of (from, until, crews), in order and apart. These take the place of `crews` meanwhile."""

    def under(self, updates: Iterable[StationUpdate], stations: Mapping[str, int]) -> "StationRules":
        """With these updates too, of which one for a station that it lacks is passed over."""
        closures, crews = self.closures.copy(), self.temporary_crews.copy()
        spans = defaultdict[tuple[int, bool], list[tuple[int | None, ...]]](list)
        for each in updates:
            if (station := stations.get(each.station, len(crews))) < len(crews):
                spans[station, each.closes].append(each[1:3] if each.closes else each[1:])
        for (station, closes), added in spans.items():
            column = closures if closes else crews
            column[station] = tuple(sorted((*column[station], *added)))
        return replace(self, closures=closures, temporary_crews=crews)


def no_spans(stations: int) -> NDArray[np.object_]:
    return np.fromiter([()] * stations, object, stations)


def station_column(spec: NetworkSpec, stations: Mapping[str, int], count: int, name: str, dtype: type) -> Any:
    """The term of this name, which a station and the rules state alike. No limit is infinity."""
    general = getattr(spec.rules, name)
    column: NDArray[Any] = np.full(count, np.inf if general is None else general, dtype)
    for station in spec.stations:
        if (own := getattr(station, name)) is not None:
            column[stations[station.name]] = own
    return column


def station_rules(spec: NetworkSpec, stations: Mapping[str, int], count: int) -> StationRules:
    closed, local = defaultdict(list), zone(spec.rules.timezone)
    for closure in spec.closures:
        start, end = to_instant(closure.from_time, local), to_instant(closure.until_time, local)
        closed[stations[closure.station]].append((int(round_down(start)), int(round_up(end))))
    types = dict.fromkeys(("cost_per_stop", "cost_per_day", "crews"), np.float64)
    others = {"crew_lead_min": np.int32, "shared_handling": np.bool_, "hours": object}
    return StationRules(
        closures=np.fromiter((tuple(sorted(closed.get(each, ()))) for each in range(count)), object, count),
        temporary_crews=no_spans(count),
        **{
            name: station_column(spec, stations, count, name, kind) for name, kind in (types | others).items()
        },
    )
