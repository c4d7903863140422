"""Fractional shares of lots on their columns, balanced under an augmented Lagrangian.

`flow` holds the kg on each column; the rest of a lot is idle and gains `idle_gain` a kg. A resource's price is
its `multiplier` where that is positive, and each kg that arrives raises the multiplier by its `rho`.
"""

from libc.stdint cimport int32_t, int64_t
from libcpp.vector cimport vector

from railexpress_core.packing.columns cimport Columns


def add_loads(Columns columns, int32_t first, int32_t end, const double[::1] flow,  # IN (columns)
              double[::1] load):  # INOUT (resources)
    """Adds the flow of the lots from `first` up to `end`, and returns what it gains."""
    cdef int32_t lot, column, entry
    cdef double gain = 0
    with nogil:
        for lot in range(first, end):
            for column in range(columns._first[lot], columns._first[lot + 1]):
                if flow[column] > 0:
                    gain += columns._gain[column] * (flow[column] / columns._kg[lot])
                    for entry in range(columns.begin(column), columns.end(column)):
                        load[columns._row_resource[entry]] += flow[column]
    return gain


def sweep(Columns columns, const int32_t[::1] lots,  # IN
          const double[::1] idle_gain, const float[::1] rho,  # IN (lots), (resources)
          double[::1] flow, float[::1] multiplier):  # INOUT (columns), (resources)
    """Moves weight, lot by lot, from its used columns to its best one, until their reduced gains meet."""
    cdef vector[double] gains
    cdef int32_t position, lot, first, column, best, entry
    cdef double idle, gain, most, moved, per_kg
    cdef float dual_cost
    if not columns._row_resource.shape[0]:
        return
    cdef Duals duals = Duals(&columns._row_resource[0], &rho[0], &multiplier[0])
    with nogil:
        for position in range(lots.shape[0]):
            lot = lots[position]
            first = columns._first[lot]
            if gains.size() < <size_t>(columns._first[lot + 1] - first):
                gains.resize(columns._first[lot + 1] - first)
            best, most, idle, per_kg = -1, idle_gain[lot], columns._kg[lot], 1 / columns._kg[lot]
            for column in range(first, columns._first[lot + 1]):
                dual_cost = 0
                for entry in range(columns.begin(column), columns.end(column)):
                    dual_cost += positive(duals.multiplier[duals.resource[entry]])
                gain = gains[column - first] = columns._gain[column] * per_kg - dual_cost
                idle -= flow[column]
                if gain > most:
                    best, most = column, gain
            if best >= 0 and idle > 1e-9 * columns._kg[lot]:
                flow[best] += shift(columns, duals, -1, best, idle, most - idle_gain[lot], &most)
            for column in range(first, columns._first[lot + 1]):
                if flow[column] > 0 and gains[column - first] < most:
                    moved = shift(columns, duals, column, best, flow[column], most - gains[column - first], &most)
                    flow[column] -= moved
                    if best >= 0:
                        flow[best] += moved


def fix(Columns columns, const int32_t[::1] lots,  # IN
        const double[::1] idle_gain, const float[::1] rho,  # IN (lots), (resources)
        double[::1] flow, float[::1] multiplier,  # INOUT (columns), (resources)
        int64_t[::1] room,  # INOUT (resources)
        int32_t[::1] pick):  # OUT (lots)
    """Puts each lot, whole, on its best column that fits the `room` left by those already fixed."""
    cdef int32_t position, lot, column, best, entry, r
    cdef double gain, most, before, after, kg
    with nogil:
        for position in range(lots.shape[0]):
            lot = lots[position]
            kg = columns._kg[lot]
            for column in range(columns._first[lot], columns._first[lot + 1]):
                if flow[column] > 0:
                    for entry in range(columns.begin(column), columns.end(column)):
                        r = columns._row_resource[entry]
                        multiplier[r] -= rho[r] * flow[column]
                flow[column] = 0
            best, most = -1, idle_gain[lot] * kg
            for column in range(columns._first[lot], columns._first[lot + 1]):
                gain = columns._gain[column]
                for entry in range(columns.begin(column), columns.end(column)):
                    r = columns._row_resource[entry]
                    before, after = positive(multiplier[r]), positive(multiplier[r] + rho[r] * kg)
                    gain -= (after * after - before * before) / (2 * rho[r])
                    if room[r] < columns._weight[lot] or gain <= most:
                        break
                else:
                    best, most = column, gain
            pick[lot] = best
            if best >= 0:
                flow[best] = kg
                for entry in range(columns.begin(best), columns.end(best)):
                    r = columns._row_resource[entry]
                    multiplier[r] += rho[r] * kg
                    room[r] -= columns._weight[lot]


cdef extern from * nogil:
    """
    static inline float positive(float x) { return 0.5f * (x + __builtin_fabsf(x)); }  // no branch to miss
    """
    float positive(float x)


cdef struct Duals:
    const int32_t *resource
    const float *rho
    float *multiplier


cdef inline double shift(Columns columns, Duals duals, int32_t source, int32_t target, double most_kg,
                         double advantage, double *target_gain) noexcept nogil:
    """Moves up to `most_kg` between two columns by one Newton step, and returns how much."""
    cdef int32_t old = 0, old_end = 0, new = 0, new_end = 0, entry, r
    cdef const int32_t *resource = duals.resource
    if source >= 0:
        old, old_end = columns.begin(source), columns.end(source)
    if target >= 0:
        new, new_end = columns.begin(target), columns.end(target)
    cdef int32_t leaving = old, entering = new
    cdef double falling = 0, rising = 0
    while leaving < old_end or entering < new_end:
        if entering == new_end or (leaving < old_end and resource[leaving] < resource[entering]):
            r = resource[leaving]
            falling += duals.rho[r] * (duals.multiplier[r] > 0)
            leaving += 1
        elif leaving == old_end or resource[entering] < resource[leaving]:
            r = resource[entering]
            rising += duals.rho[r] * (duals.multiplier[r] + duals.rho[r] * most_kg > 0)
            entering += 1
        else:
            leaving += 1
            entering += 1
    cdef double moved = most_kg if (falling + rising) * most_kg <= advantage else advantage / (falling + rising)
    for entry in range(old, old_end):
        duals.multiplier[resource[entry]] -= duals.rho[resource[entry]] * moved
    for entry in range(new, new_end):
        duals.multiplier[resource[entry]] += duals.rho[resource[entry]] * moved
    target_gain[0] -= rising * moved
    return moved
