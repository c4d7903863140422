"""The trains' stops as columns, with the blanks filled in."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from railexpress.common import limits
from railexpress.common.arrays import Bools, Floats, Ints, Longs, OneOrMany, offsets
from railexpress.common.names import numbers_of
from railexpress.model.inputs.spec import NetworkSpec


@dataclass(frozen=True, kw_only=True, eq=False)
class StopTimes:
    """One row a stop. Train `t` has the rows from `first[t]` up to `first[t + 1]`."""

    first: Longs
    station: Ints
    arrival: Longs
    departure: Longs
    dwell: Longs
    km: Floats
    can_load: Bools
    can_unload: Bools


def dwell_min(stay: OneOrMany, min_dwell_min: int) -> OneOrMany:
    """The time for handling at a stop, from the minutes between its arrival and its departure."""
    return np.maximum(stay, min_dwell_min)


def handling_capacity_g(dwell: Longs, kg_per_min: Floats) -> Longs:
    """What can be loaded at each stop, and likewise what can be unloaded."""
    kg = np.minimum(dwell * kg_per_min, limits.MAX_CAPACITY_KG)
    whole: Longs = np.floor(np.round(kg * 1000, 3)).astype(np.int64)
    return whole


def tabulate(spec: NetworkSpec, km: Sequence[float], stations: Mapping[str, int]) -> StopTimes:
    """The columns of valid trains."""
    stops = [stop for train in spec.trains for stop in train.stops]
    first = offsets(np.array([len(train.stops) for train in spec.trains], dtype=np.int64))
    arrival = np.array([stop.arrival_min for stop in stops], dtype=np.float64)
    departure = np.array([stop.departure_min for stop in stops], dtype=np.float64)
    terminal = spec.rules.terminal_dwell_min
    stay = departure - arrival
    dwell = np.where(np.isnan(stay), terminal, dwell_min(stay, spec.rules.min_dwell_min))
    can_load = ~np.array([stop.no_loading for stop in stops], dtype=np.bool_)
    can_unload = ~np.array([stop.no_unloading for stop in stops], dtype=np.bool_)
    can_load[first[1:] - 1] = can_unload[first[:-1]] = False
    return StopTimes(
        first=first,
        station=numbers_of([stop.station for stop in stops], stations),
        arrival=np.where(np.isnan(arrival), departure - terminal, arrival).astype(np.int64),
        departure=np.where(np.isnan(departure), arrival + terminal, departure).astype(np.int64),
        dwell=dwell.astype(np.int64),
        km=np.array(km, dtype=np.float64),
        can_load=can_load,
        can_unload=can_unload,
    )
