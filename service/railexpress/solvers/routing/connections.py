"""Finds the items whose ends are too many trains apart for any route, without a scan of the timetable."""

from collections.abc import Callable

import numpy as np

from railexpress.common.arrays import Bools, Ints, offsets, owners
from railexpress.common.threads import Threads, spans
from railexpress.solvers.problem.items import Problem
from railexpress_core.shortest_paths import beyond_hops

_WORTH_CALLS = 20_000_000
"""If the scans from all the sources would pass fewer calls than this, they are quick enough."""
_SHARE_OF_CALLS, _LEAST_STEPS = 0.25, 1000
"""A search from one source gives up where it would take about as long as its share of a scan."""
_STEPS_PER_TASK = 20_000_000


def out_of_reach(problem: Problem, items: Ints, threads: Threads, stop: Callable[[], bool]) -> Bools:
    """Which of these items have no route even if times, directions and capacities are ignored.

    It may miss some, above all in a small or closely knit network, or once `stop()` is true.
    """
    source, calls = problem.items.source[items], len(problem.schedule.call_run)
    if np.count_nonzero(np.bincount(source)) * calls < _WORTH_CALLS:
        return np.zeros(len(items), np.bool_)
    first, head, hops = _graph(problem)
    order, beyond = np.argsort(source), np.zeros(len(items), np.uint8)
    origin, destination = source[order], problem.items.sink[items[order]] + (len(problem.access.first) - 1)
    most_steps = max(int(_SHARE_OF_CALLS * calls), _LEAST_STEPS)

    def search(span: tuple[int, int]) -> None:
        if not stop():
            rows = slice(*span)
            beyond_hops(first, head, origin[rows], destination[rows], hops, most_steps, beyond[rows])

    threads.map(search, spans(len(items), max(1, _STEPS_PER_TASK // most_steps)))
    found = np.empty(len(items), np.bool_)
    found[order] = beyond
    return found


def _graph(problem: Problem) -> tuple[Ints, Ints, int]:
    """Each node's first arc, each arc's head, and the most arcs that a route takes.

    The nodes are the sets of access as sources, the same as sinks, the stations, and the runs.
    """
    schedule, access, roads = problem.schedule, problem.access, problem.schedule.roads
    sets, stations = len(access.first) - 1, schedule.station_count
    owner, served = owners(np.diff(access.first)), 2 * sets + access.station
    station, run = 2 * sets + schedule.call_station, 2 * sets + stations + schedule.call_run
    transfer = (roads.origin < stations) & (roads.destination < stations)
    tail = np.concatenate([owner, served, station, run, 2 * sets + roads.origin[transfer]])
    head = np.concatenate([served, sets + owner, run, station, 2 * sets + roads.destination[transfer]])
    first = offsets(np.bincount(tail, minlength=2 * sets + stations + len(schedule.run_train)), np.int32)
    hops = 2 + 2 * schedule.max_legs + (schedule.max_legs - 1) * bool(transfer.any())
    return first, head[np.argsort(tail)].astype(np.int32), hops
