"""Fractional shares of items on their columns, balanced under an augmented Lagrangian.

`flow` holds the kg on each column; the rest of an item is idle and gains `idle_gain` a kg. `duals` holds each
resource's multiplier and rho. The price is the multiplier where that is positive, and each kg that arrives
raises the multiplier by rho.
"""

cimport cython
from libc.stdint cimport int32_t, int64_t
from libcpp.vector cimport vector

from railexpress_core.columns cimport Columns


def add_loads(Columns columns, const double[::1] flow,  # IN (columns)
              double[::1] load):  # INOUT (resources)
    cdef int32_t column, entry
    with nogil:
        for column in range(flow.shape[0]):
            if flow[column] > 0:
                for entry in range(columns.begin(column), columns.end(column)):
                    load[columns._row_resource[entry]] += flow[column]


def sweep(Columns columns, const int32_t[::1] items,  # IN
          const double[::1] kg, const double[::1] idle_gain,  # IN (items)
          double[::1] flow, float[:, ::1] duals):  # INOUT (columns), (resources, 2)
    """Moves weight, item by item, from its used columns to its best one, until their reduced gains meet."""
    cdef vector[double] gains
    cdef int32_t position, item, first, column, best, entry
    cdef double idle, gain, most, moved, per_kg
    cdef float dual_cost
    cdef const int32_t *resource = &columns._row_resource[0] if columns._row_resource.shape[0] else NULL
    cdef float *multiplier = &duals[0, 0] if duals.shape[0] else NULL
    with nogil:
        for position in range(items.shape[0]):
            item = items[position]
            first = columns._first[item]
            gains.resize(columns._first[item + 1] - first)
            best, most, idle, per_kg = -1, idle_gain[item], kg[item], 1 / kg[item]
            for column in range(first, columns._first[item + 1]):
                dual_cost = 0
                for entry in range(columns.begin(column), columns.end(column)):
                    dual_cost += positive(multiplier[2 * resource[entry]])
                gain = gains[column - first] = columns._gain[column] * per_kg - dual_cost
                idle -= flow[column]
                if gain > most:
                    best, most = column, gain
            if best >= 0 and idle > 1e-9 * kg[item]:
                flow[best] += shift(columns, resource, multiplier, -1, best, idle, most - idle_gain[item], &most)
            for column in range(first, columns._first[item + 1]):
                if flow[column] > 0 and gains[column - first] < most:
                    moved = shift(columns, resource, multiplier, column, best, flow[column],
                                  most - gains[column - first], &most)
                    flow[column] -= moved
                    if best >= 0:
                        flow[best] += moved


def fix(Columns columns, const int32_t[::1] items,  # IN
        const int64_t[::1] weight, const double[::1] kg, const double[::1] idle_gain,  # IN (items)
        double[::1] flow, float[:, ::1] duals,  # INOUT (columns), (resources, 2)
        int64_t[::1] room,  # INOUT (resources)
        int32_t[::1] pick):  # OUT (items)
    """Puts each item, whole, on its best column that fits the `room` left by those already fixed."""
    cdef int32_t position, item, column, best, entry, r
    cdef double gain, most, before, after
    with nogil:
        for position in range(items.shape[0]):
            item = items[position]
            for column in range(columns._first[item], columns._first[item + 1]):
                if flow[column] > 0:
                    for entry in range(columns.begin(column), columns.end(column)):
                        r = columns._row_resource[entry]
                        duals[r, 0] -= duals[r, 1] * flow[column]
                flow[column] = 0
            best, most = -1, idle_gain[item] * kg[item]
            for column in range(columns._first[item], columns._first[item + 1]):
                gain = columns._gain[column]
                for entry in range(columns.begin(column), columns.end(column)):
                    r = columns._row_resource[entry]
                    before, after = positive(duals[r, 0]), positive(duals[r, 0] + duals[r, 1] * kg[item])
                    gain -= (after * after - before * before) / (2 * duals[r, 1])
                    if room[r] < weight[item] or gain <= most:
                        break
                else:
                    best, most = column, gain
            pick[item] = best
            if best >= 0:
                flow[best] = kg[item]
                for entry in range(columns.begin(best), columns.end(best)):
                    r = columns._row_resource[entry]
                    duals[r, 0] += duals[r, 1] * kg[item]
                    room[r] -= weight[item]


cdef extern from * nogil:
    """
    static inline float positive(float x) { return 0.5f * (x + __builtin_fabsf(x)); }  // no branch to miss
    """
    float positive(float x)


cdef inline double shift(Columns columns, const int32_t *resource, float *multiplier, int32_t source, int32_t target,
                         double most_kg, double advantage, double *target_gain) noexcept nogil:
    """Moves up to `most_kg` between two columns by one Newton step, and returns how much."""
    cdef int32_t old = 0, old_end = 0, new = 0, new_end = 0, entry, r
    if source >= 0:
        old, old_end = columns.begin(source), columns.end(source)
    if target >= 0:
        new, new_end = columns.begin(target), columns.end(target)
    cdef int32_t leaving = old, entering = new
    cdef double falling = 0, rising = 0
    while leaving < old_end or entering < new_end:
        if entering == new_end or (leaving < old_end and resource[leaving] < resource[entering]):
            r = 2 * resource[leaving]
            falling += multiplier[r + 1] * (multiplier[r] > 0)
            leaving += 1
        elif leaving == old_end or resource[entering] < resource[leaving]:
            r = 2 * resource[entering]
            rising += multiplier[r + 1] * (multiplier[r] + multiplier[r + 1] * most_kg > 0)
            entering += 1
        else:
            leaving += 1
            entering += 1
    cdef double moved = most_kg if (falling + rising) * most_kg <= advantage else advantage / (falling + rising)
    for entry in range(old, old_end):
        multiplier[2 * resource[entry]] -= multiplier[2 * resource[entry] + 1] * moved
    for entry in range(new, new_end):
        multiplier[2 * resource[entry]] += multiplier[2 * resource[entry] + 1] * moved
    target_gain[0] -= rising * moved
    return moved
