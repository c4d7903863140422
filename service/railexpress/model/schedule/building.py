"""From a spec to a network."""

from collections.abc import Iterator, Mapping

import numpy as np

from railexpress.common import limits
from railexpress.common.arrays import Bools, Floats, Indices, Longs, grams, group_starts, owners, ranges
from railexpress.common.checks import KM, Checks
from railexpress.common.clock import Clock, zone
from railexpress.common.names import counted, numbered, numbers_of, some_of, suggestion
from railexpress.model.inputs.spec import NetworkSpec
from railexpress.model.schedule.identity import network_id
from railexpress.model.schedule.network import Network
from railexpress.model.schedule.runs import Runs, schedule, section_capacity_kg
from railexpress.model.schedule.stop_times import PairKm, StopTimes, check_trains, tabulate
from railexpress.model.schedule.tariff import Distances, Links, Tariff
from railexpress.model.validation.rules import check_rules
from railexpress.model.validation.spec import both_ways, check_size, check_tables


def build_network(spec: NetworkSpec) -> Network:
    """Validates a spec and lays out its runs. Raises InvalidInputError with every fault."""
    checks = Checks()
    check_size(checks, spec)
    checks.raise_any()
    served = {stop.station for train in spec.trains for stop in train.stops}
    stations = served | {station.name for station in spec.stations}
    places = {end for road in spec.road_links for end in (road.origin, road.destination)} - stations
    listed_km = {
        ends: each.km if KM.allows(each.km) else np.nan for ends, each in both_ways(spec.distances).items()
    }
    check_rules(checks, spec.rules)
    km = check_trains(checks, spec, listed_km)
    check_tables(
        checks, spec, *({name for name in names if isinstance(name, str)} for names in (stations, places))
    )
    checks.raise_any()

    locations = numbered([*sorted(stations), *sorted(places)])
    stop_times = tabulate(spec, km, locations)
    clock = Clock(zone(spec.rules.timezone), spec.rules.first_day)
    runs = schedule(spec, stop_times, clock)
    tariff = Tariff(spec, locations, _distances(spec, stop_times, listed_km, locations, len(stations)))
    warnings = tuple(_warnings(spec, runs, served))
    return _assemble(spec, stop_times, runs, clock, tariff, locations, len(stations), warnings)


def _assemble(
    spec: NetworkSpec,
    stop_times: StopTimes,
    runs: Runs,
    clock: Clock,
    tariff: Tariff,
    locations: Mapping[str, int],
    station_count: int,
    warnings: tuple[str, ...],
) -> Network:
    modes = sorted(spec.rules.modes)
    roads = both_ways(spec.road_links)
    ends = sorted(roads, key=lambda pair: (locations[pair[0]], locations[pair[1]]))
    handling_rate, transfer_min, handles_freight = _station_terms(spec, locations, station_count)

    calls = np.diff(runs.first_call)
    run, stop = owners(calls), ranges(stop_times.first[runs.train], calls)
    station, dwell = stop_times.station[stop], stop_times.dwell[stop]
    arrival, departure = (
        runs.start[run] + stop_times.arrival[stop],
        runs.start[run] + stop_times.departure[stop],
    )
    handling_g = handled_grams(dwell * handling_rate[station])
    section_g = grams(section_capacity_kg(spec, runs, clock))
    return Network(
        id=network_id(spec),
        spec=spec,
        warnings=warnings,
        clock=clock,
        tariff=tariff,
        locations=tuple(locations),
        station_count=station_count,
        station_transfer_min=transfer_min.astype(np.int32),
        road_from=numbers_of([origin for origin, _ in ends], locations),
        road_to=numbers_of([destination for _, destination in ends], locations),
        road_min=np.array([roads[pair].duration_min for pair in ends], dtype=np.int32),
        road_cost_per_kg=np.array([roads[pair].cost_per_kg for pair in ends], dtype=np.float64),
        mode_cost_per_kg_km=np.array([spec.rules.modes[m].cost_per_kg_km for m in modes], dtype=np.float64),
        run_train=runs.train.astype(np.int32),
        run_day=runs.day.astype(np.int32),
        run_mode=numbers_of([train.mode for train in spec.trains], numbered(modes))[runs.train],
        run_first=runs.first_call.astype(np.int32),
        call_run=run.astype(np.int32),
        call_station=station,
        arrival=arrival.astype(np.int32),
        departure=departure.astype(np.int32),
        loading_start=(departure - dwell).astype(np.int32),
        km=stop_times.km[stop],
        can_load=_nameable(stop_times, stop_times.departure, stop_times.can_load)[stop]
        & handles_freight[station],
        can_unload=_nameable(stop_times, stop_times.arrival, stop_times.can_unload)[stop]
        & handles_freight[station],
        capacity_g=np.column_stack([handling_g, handling_g, section_g]).ravel(),
    )


def handled_grams(kg: Floats | float) -> Longs:
    """The capacity of a loading or an unloading, from the kg that its dwell and its rate allow."""
    whole: Longs = np.floor(np.round(np.minimum(kg, limits.MAX_CAPACITY_KG) * 1000, 3)).astype(np.int64)
    return whole


def _nameable(stop_times: StopTimes, times: Longs, allowed: Bools) -> Bools:
    """Plans tell a train's calls at a station apart by time, so of equal ones only the first serves."""
    train = owners(np.diff(stop_times.first))
    order = np.lexsort((stop_times.station, train))
    distinct = np.empty_like(allowed)
    distinct[order] = group_starts(train[order], stop_times.station[order], times[order])
    return allowed & distinct


def _station_terms(
    spec: NetworkSpec, locations: Mapping[str, int], count: int
) -> tuple[Floats, Longs, Bools]:
    handling_rate = np.full(count, spec.rules.handling_kg_per_min, dtype=np.float64)
    transfer_min = np.full(count, spec.rules.min_transfer_min, dtype=np.int64)
    handles_freight = np.ones(count, dtype=np.bool_)
    for station in spec.stations:
        number = locations[station.name]
        handles_freight[number] = not station.no_freight
        if station.handling_kg_per_min is not None:
            handling_rate[number] = station.handling_kg_per_min
        if station.min_transfer_min is not None:
            transfer_min[number] = station.min_transfer_min
    return handling_rate, transfer_min, handles_freight


def _distances(
    spec: NetworkSpec,
    stop_times: StopTimes,
    listed_km: PairKm,
    locations: Mapping[str, int],
    station_count: int,
) -> Distances:
    def numbers(pairs: list[tuple[str, str]]) -> tuple[Indices, Indices]:
        return numbers_of([a for a, _ in pairs], locations), numbers_of([b for _, b in pairs], locations)

    def free(tail: Indices, head: Indices) -> Links:
        return Links(tail, head, np.zeros(len(tail)), len(locations))

    onward = np.delete(np.arange(len(stop_times.km)), stop_times.first[1:] - 1)
    section_km = stop_times.km[onward + 1] - stop_times.km[onward]
    road_from, road_to = numbers(list(both_ways(spec.road_links)))
    from_place, stations = road_from >= station_count, np.arange(station_count)
    transfer = ~from_place & (road_to < station_count)
    return Distances(
        listed=Links(
            *numbers(list(listed_km)), np.array(list(listed_km.values()), dtype=np.float64), len(locations)
        ),
        sections=Links(
            stop_times.station[onward], stop_times.station[onward + 1], section_km, len(locations)
        ),
        road_transfers=free(road_from[transfer], road_to[transfer]),
        gateways=free(np.append(stations, road_from[from_place]), np.append(stations, road_to[from_place])),
    )


def _warnings(spec: NetworkSpec, runs: Runs, served: set[str]) -> Iterator[str]:
    if spec.rules.placeholders:
        yield (
            "the capacities and rates in the rules are placeholders; "
            "replace them with your own, then set placeholders = false"
        )
    if not len(runs.train):
        yield f"no train runs in the {counted(int(spec.rules.days), 'day')} from {spec.rules.first_day}"
    if unserved := [station.name for station in spec.stations if station.name not in served]:
        hint = suggestion(unserved[0], served) if len(unserved) == 1 else ""
        yield f"no train calls at {counted(len(unserved), 'listed station')}: {some_of(unserved)}{hint}"
    if idle := _idle_changes(spec):
        yield f"ignored {counted(len(idle), 'run change')} for a day with no such run: {some_of(idle)}"


def _idle_changes(spec: NetworkSpec) -> list[str]:
    """The trains of the changes for a day of the horizon on which they do not run anyway."""
    trains = {train.id: train for train in spec.trains}
    return [
        change.train
        for change in spec.run_changes
        if change.service_date is not None
        and 0 <= (change.service_date - spec.rules.first_day).days < spec.rules.days
        and not trains[change.train].runs_on(change.service_date)
    ]
