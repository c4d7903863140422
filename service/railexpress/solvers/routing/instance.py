"""Derives the kernel's arrays from a problem."""

from typing import NamedTuple

import numpy as np

from railexpress.common.arrays import Bools, Floats, Ints, Longs, Masks
from railexpress.model.schedule.network import Network, Slot
from railexpress.solvers.problem.items import Problem
from railexpress_core.instance import Instance

_STATION_STRIDE = 2**32
"""Wider than any span of minutes, so that `station * stride + time` sorts by station, then by time."""


class Calls(NamedTuple):
    run_first: Ints
    run_start: Ints
    station: Ints
    arrival: Ints
    loading_start: Ints
    mode_bit: Masks


class ArrivalEvents(NamedTuple):
    of_call: Ints
    station_first: Ints
    call: Ints
    time: Ints


class Feeders(NamedTuple):
    first: Ints
    station: Ints
    last_event: Ints
    cost_per_kg: Floats


def offsets(counts: Bools | Ints | Longs) -> Ints:
    """Where each of consecutive lists of these lengths begins, and where the last one ends."""
    first = np.zeros(len(counts) + 1, np.int32)
    np.cumsum(counts, out=first[1:])
    return first


def usable_capacity(problem: Problem) -> Longs:
    """The problem's capacities, with none for handling that is not allowed."""
    capacity = problem.capacity_g.copy()
    capacity[Slot.LOADING :: 3] *= problem.can_load
    capacity[Slot.UNLOADING :: 3] *= problem.network.can_unload
    return capacity


def resource_costs(network: Network) -> Floats:
    """What a kg pays for each resource: handling, or transport over a section."""
    cost = np.full(3 * len(network.km), float(network.spec.rules.handling_cost_per_kg))
    km = np.maximum(np.diff(network.km, append=0.0), 0.0)
    cost[Slot.SECTION :: 3] = km * network.mode_cost_per_kg_km[network.run_mode[network.call_run]]
    return cost


def build_instance(problem: Problem, cost: Floats, capacity: Longs) -> Instance:
    network = problem.network
    calls = Calls(
        run_first=network.run_first,
        run_start=network.run_first[network.call_run],
        station=network.call_station,
        arrival=network.arrival,
        loading_start=network.loading_start,
        mode_bit=np.uint64(1) << network.run_mode[network.call_run].astype(np.uint64),
    )
    events = _arrival_events(network, calls)
    return Instance(
        legs=problem.start.shape[1],
        calls=calls,
        events=events,
        feeders=_feeders(network, events),
        cost=cost,
        capacity=capacity,
        access=problem.access,
        items=problem.items,
    )


def _by_station_and_time(station: Ints | Longs, time: Ints | Longs) -> Longs:
    return station.astype(np.int64) * _STATION_STRIDE + time


def _arrival_events(network: Network, calls: Calls) -> ArrivalEvents:
    arriving = np.flatnonzero(network.can_unload & (calls.run_start != np.arange(len(calls.station))))
    order = np.argsort(_by_station_and_time(calls.station[arriving], calls.arrival[arriving]), kind="stable")
    call = arriving[order].astype(np.int32)
    of_call = np.full(len(calls.station), -1, np.int32)
    of_call[call] = np.arange(len(call))
    station_first = offsets(np.bincount(calls.station[call], minlength=network.station_count))
    return ArrivalEvents(of_call, station_first, call, calls.arrival[call])


def _feeders(network: Network, events: ArrivalEvents) -> Feeders:
    stations = np.arange(network.station_count)
    between = (network.road_from < len(stations)) & (network.road_to < len(stations))
    link_to = np.concatenate([stations, network.road_to[between]])
    order = np.argsort(link_to, kind="stable")
    link_from = np.concatenate([stations, network.road_from[between]])[order]
    link_min = np.concatenate([np.zeros_like(stations), network.road_min[between]])[order]
    link_cost = np.concatenate([np.zeros(len(stations)), network.road_cost_per_kg[between]])[order]
    link_first = offsets(np.bincount(link_to, minlength=len(stations)))

    counts = np.diff(link_first)[network.call_station]
    call = np.repeat(np.arange(len(counts)), counts)
    station = network.call_station[call]
    link = link_first[station] + np.arange(len(call)) - offsets(counts)[call]
    latest = network.loading_start[call] - network.station_transfer_min[station] - link_min[link]
    arrivals = _by_station_and_time(network.call_station[events.call], events.time)
    last = np.searchsorted(arrivals, _by_station_and_time(link_from[link], latest), side="right") - 1
    reached = last >= events.station_first[link_from[link]]
    return Feeders(
        first=offsets(np.bincount(call[reached], minlength=len(counts))),
        station=link_from[link[reached]].astype(np.int32),
        last_event=last[reached].astype(np.int32),
        cost_per_kg=link_cost[link[reached]] + network.spec.rules.transfer_cost_per_kg,
    )
