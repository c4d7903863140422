"""A problem's arrays, typed once for every kernel."""

cimport cython


@cython.final
cdef class Instance:
    """Holds the arrays without copying them.

    An arrival event is a call at which freight can be unloaded; events are ordered by station, then by time. A
    call's feeders are the stations from which freight can change to it, each with the last event that is in time.
    """

    def __init__(self, *, int legs, calls, resources, events, feeders, cost, capacity, access, items):
        self.legs = legs
        self.run_first = calls.run_first
        self.run_start = calls.run_start
        self.station = calls.station
        self.arrival = calls.arrival
        self.loading_start = calls.loading_start
        self.mode_bit = calls.mode_bit

        self.unloading, self.loading, self.section = resources.unloading, resources.loading, resources.section
        self.event = events.of_call
        self.station_first = events.station_first
        self.event_call = events.call
        self.event_time = events.time

        self.feeder_first = feeders.first
        self.feeder_station = feeders.station
        self.feeder_last = feeders.last_event
        self.feeder_cost = feeders.cost_per_kg

        self.cost = cost
        self.capacity = capacity

        self.access_first = access.first
        self.access_station = access.station
        self.access_minutes = access.minutes
        self.access_cost = access.cost_per_kg

        self.weight = items.weight_g
        self.rank = items.rank
        self.source = items.source
        self.sink = items.sink
        self.ready = items.ready
        self.due = items.due
        self.deadline = items.deadline
        self.max_legs = items.max_legs
        self.kg = items.kg
        self.value = items.value
        self.idle_value = items.idle_value
        self.penalty = items.penalty
        self.critical_delay = items.critical_delay
        self.barred = items.barred_modes
