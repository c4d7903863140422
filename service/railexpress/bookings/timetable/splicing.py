"""One network out of all the timetables that a ledger has been given."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

from railexpress.bookings.domain.service_record import Publication
from railexpress.common.arrays import Ints, offsets, owners, ranges
from railexpress.common.clock import Clock
from railexpress.common.names import numbered, numbers_of
from railexpress.model.inputs.spec import NetworkSpec, Train
from railexpress.model.schedule.network import Network, Slot

Origins = dict[tuple[date, str], tuple[int, int]]
"""For each service date and train, the position of its publication and its run in that network."""

_CALL_COLUMNS = ("km", "can_load", "can_unload")
_TIME_COLUMNS = ("arrival", "departure", "loading_start")


def runs_in_force(publications: Sequence[Publication], networks: Sequence[Network], since: int) -> Origins:
    """Each publication replaces the runs from its date on, except those whose first loading had begun."""
    runs: Origins = {}
    begins = [each.clock.instants(each.loading_start[each.run_first[:-1]]).tolist() for each in networks]
    ends = [each.clock.instants(each.arrival[each.run_first[1:] - 1]).tolist() for each in networks]
    for position, (publication, network) in enumerate(zip(publications, networks, strict=True)):
        effective = date.min if publication.reaches_back else date.fromisoformat(publication.effective)
        runs = {
            name: (source, run)
            for name, (source, run) in runs.items()
            if name[0] < effective or begins[source][run] < publication.at
        }
        days = network.clock.dates(network.run_day).tolist()
        for run, (day, train) in enumerate(zip(days, network.run_train.tolist(), strict=True)):
            if day >= effective:
                runs.setdefault((day, network.train_ids[train]), (position, run))
    return {name: (source, run) for name, (source, run) in runs.items() if ends[source][run] >= since}


def splice(networks: Sequence[Network], runs: Origins) -> Network:
    """These runs, each with its own times and capacities, under the last network's rules.

    It keeps every station, place and mode of the networks, as bookings may still name them. Its spec holds
    only the rules and the trains' names, and its tariff is not numbered for it: use the networks' own.
    """
    last = networks[-1]
    clock = Clock(last.clock.zone, min(each.clock.first_day for each in networks))
    stations = sorted({name for each in networks for name in each.locations[: each.station_count]})
    places = sorted({name for each in networks for name in each.locations}.difference(stations))
    locations = numbered([*stations, *places])
    renumbered = [numbers_of(each.locations, locations) for each in networks]
    trains = {t.id: Train(id=t.id, stops=(), mode=t.mode) for each in networks for t in each.spec.trains}
    modes = dict(sorted({k: mode for each in networks for k, mode in each.rules.modes.items()}.items()))
    days = (last.clock.first_day - clock.first_day).days + int(last.rules.days)
    rules = replace(last.rules, first_day=clock.first_day, days=days, modes=modes)

    train_numbers = numbered(trains)
    rows = sorted(((day - clock.first_day).days, train_numbers[t], *at) for (day, t), at in runs.items())
    day, train, source, run = np.array(rows, dtype=np.int32).reshape(-1, 4).T
    run = run + offsets(np.array([len(each.run_train) for each in networks]))[source]
    all_stops = np.concatenate([np.diff(each.run_first) for each in networks])
    stops = all_stops[run]
    call = ranges(offsets(all_stops)[run], stops)

    def at_calls(columns: Sequence[NDArray[Any]]) -> Any:
        return np.concatenate(columns)[call]

    shifts = [np.int32(round((each.clock.origin - clock.origin) / 60)) for each in networks]
    columns = {name: at_calls([getattr(each, name) for each in networks]) for name in _CALL_COLUMNS}
    for name in _TIME_COLUMNS:
        columns[name] = at_calls([getattr(n, name) + by for n, by in zip(networks, shifts, strict=True)])
    run_modes = [numbers_of(sorted(each.rules.modes), numbered(modes))[each.run_mode] for each in networks]
    transfer_min = np.zeros(len(stations), np.int32)
    for network, numbers in zip(networks, renumbered, strict=True):
        transfer_min[numbers[: network.station_count]] = network.station_transfer_min
    return replace(
        last,
        spec=NetworkSpec(rules=rules, trains=tuple(trains.values()), stations=last.spec.stations),
        clock=clock,
        locations=tuple(locations),
        station_count=len(stations),
        station_transfer_min=transfer_min,
        mode_cost_per_kg_km=np.array([mode.cost_per_kg_km for mode in modes.values()], dtype=np.float64),
        run_train=train.copy(),
        run_day=day.copy(),
        run_mode=np.concatenate(run_modes)[run],
        run_first=offsets(stops).astype(np.int32),
        call_run=owners(stops).astype(np.int32),
        call_station=at_calls([new[n.call_station] for n, new in zip(networks, renumbered, strict=True)]),
        capacity_g=at_calls([each.capacity_g.reshape(-1, len(Slot)) for each in networks]).ravel(),
        **columns,
        **_roads(networks, renumbered, len(stations)),
    )


def _roads(networks: Sequence[Network], renumbered: Sequence[Ints], stations: int) -> dict[str, Any]:
    """The last network's road links, and earlier ones for the places that it no longer has."""
    links: dict[tuple[int, int], tuple[int, float]] = {}
    for network, numbers in zip(networks, renumbered, strict=True):
        known = set(numbers.tolist())
        links = {ends: link for ends, link in links.items() if stations <= max(ends) not in known}
        pairs = zip(numbers[network.road_from].tolist(), numbers[network.road_to].tolist(), strict=True)
        terms = zip(network.road_min.tolist(), network.road_cost_per_kg.tolist(), strict=True)
        links.update(zip(pairs, terms, strict=True))
    ordered = sorted(links)
    return {
        "road_from": np.array([origin for origin, _ in ordered], dtype=np.int32),
        "road_to": np.array([destination for _, destination in ordered], dtype=np.int32),
        "road_min": np.array([links[ends][0] for ends in ordered], dtype=np.int32),
        "road_cost_per_kg": np.array([links[ends][1] for ends in ordered], dtype=np.float64),
    }
