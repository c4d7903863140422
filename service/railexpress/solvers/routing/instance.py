"""Derives the kernel's arrays from a problem."""

from typing import NamedTuple

import numpy as np

from railexpress.common.arrays import Floats, Ints, Longs, Masks, offsets, owners, pair_keys, ranges
from railexpress.model.schedule.schedule import Schedule
from railexpress.solvers.problem.items import Problem
from railexpress_core.instance import Instance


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


def usable_capacity(problem: Problem) -> Longs:
    """The problem's capacities, with none for handling that is not allowed."""
    schedule = problem.schedule
    allowed = schedule.resources.column(unloading=schedule.can_unload, loading=problem.can_load, section=True)
    return np.where(allowed, problem.capacity_g, 0)


def resource_costs(schedule: Schedule) -> Floats:
    """What a kg pays for each resource: handling, or transport over a section."""
    handling, rate = schedule.handling_cost_per_kg, schedule.mode_cost_per_kg_km[schedule.run_mode]
    transport = schedule.section_km * rate[schedule.call_run]
    return schedule.resources.column(unloading=handling, loading=handling, section=transport)


def build_instance(problem: Problem, cost: Floats, capacity: Longs) -> Instance:
    schedule = problem.schedule
    calls = Calls(
        run_first=schedule.run_first,
        run_start=schedule.run_first[schedule.call_run],
        station=schedule.call_station,
        arrival=schedule.arrival,
        loading_start=schedule.loading_start,
        mode_bit=np.uint64(1) << schedule.run_mode[schedule.call_run].astype(np.uint64),
    )
    events = _arrival_events(schedule, calls)
    return Instance(
        legs=problem.start.shape[1],
        calls=calls,
        resources=schedule.resources,
        events=events,
        feeders=_feeders(schedule, events),
        cost=cost,
        capacity=capacity,
        access=problem.access,
        items=problem.items,
    )


def _arrival_events(schedule: Schedule, calls: Calls) -> ArrivalEvents:
    arriving = np.flatnonzero(schedule.can_unload & (calls.run_start != np.arange(len(calls.station))))
    order = np.argsort(pair_keys(calls.station[arriving], calls.arrival[arriving]), kind="stable")
    call = arriving[order].astype(np.int32)
    of_call = np.full(len(calls.station), -1, np.int32)
    of_call[call] = np.arange(len(call))
    station_first = offsets(np.bincount(calls.station[call], minlength=schedule.station_count), np.int32)
    return ArrivalEvents(of_call, station_first, call, calls.arrival[call])


def _feeders(schedule: Schedule, events: ArrivalEvents) -> Feeders:
    stations, roads = np.arange(schedule.station_count), schedule.roads
    between = (roads.origin < len(stations)) & (roads.destination < len(stations))
    link_to = np.concatenate([stations, roads.destination[between]])
    order = np.argsort(link_to, kind="stable")
    link_from = np.concatenate([stations, roads.origin[between]])[order]
    link_min = np.concatenate([np.zeros_like(stations), roads.minutes[between]])[order]
    link_cost = np.concatenate([np.zeros(len(stations)), roads.cost_per_kg[between]])[order]
    link_first = offsets(np.bincount(link_to, minlength=len(stations)))

    counts = np.diff(link_first)[schedule.call_station]
    call = owners(counts)
    station = schedule.call_station[call]
    link = ranges(link_first[schedule.call_station], counts)
    latest = schedule.loading_start[call] - schedule.station_transfer_min[station] - link_min[link]
    arrivals = pair_keys(schedule.call_station[events.call], events.time)
    last = np.searchsorted(arrivals, pair_keys(link_from[link], latest), side="right") - 1
    reached = last >= events.station_first[link_from[link]]
    return Feeders(
        first=offsets(np.bincount(call[reached], minlength=len(counts)), np.int32),
        station=link_from[link[reached]].astype(np.int32),
        last_event=last[reached].astype(np.int32),
        cost_per_kg=link_cost[link[reached]] + schedule.transfer_cost_per_kg,
    )
