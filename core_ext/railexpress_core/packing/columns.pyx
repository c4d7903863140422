"""Each lot's routes, as lists of resources with a gain."""

cimport cython
from libcpp.vector cimport vector

import numpy as np


@cython.final
cdef class Columns:
    """Lot `i` may take one of the columns from `first[i]` up to `first[i + 1]`, or none.

    A column is a `path` of the pool, on which the whole lot earns `gain` more than if it is not carried, change
    costs included. It uses the resources of its `row`: `row_resource[row_first[row]:row_first[row + 1]]`, in
    rising order. Columns with the same path may share a row.
    """

    def __init__(self, lots, first, path, gain, row, row_first, row_resource):
        self.lots, self.first, self.path, self.gain, self.row = lots, first, path, gain, row
        self.row_first, self.row_resource = row_first, row_resource
        self._first, self._gain, self._row = first, gain, row
        self._row_first, self._row_resource = row_first, row_resource
        self._weight, self._kg, self._rank = lots.weight_g, lots.kg, lots.rank

    def loads(self, const int32_t[::1] lots, const int32_t[::1] pick,  # IN, IN (lots)
              Py_ssize_t resources):
        """The grams that these lots put on each resource."""
        result = np.zeros(resources, np.int64)
        cdef int64_t[::1] load = result
        cdef int32_t position
        with nogil:
            for position in range(lots.shape[0]):
                take(self, pick[lots[position]], -self._weight[lots[position]], load)
        return result

    def demand(self, const int32_t[::1] lots, Py_ssize_t resources):  # IN
        """How many of these lots' columns use each resource."""
        result = np.zeros(resources, np.int64)
        cdef int64_t[::1] count = result
        cdef int32_t position, column
        with nogil:
            for position in range(lots.shape[0]):
                for column in range(self._first[lots[position]], self._first[lots[position] + 1]):
                    take(self, column, -1, count)
        return result

    def pick(self, const int32_t[::1] path):  # IN (lots)
        """Each lot's column with this path, or -1 if it has none."""
        result = np.full(path.shape[0], -1, np.int32)
        cdef int32_t[::1] pick = result
        cdef const int32_t[::1] column_path = self.path
        cdef int32_t lot, column
        with nogil:
            for lot in range(path.shape[0]):
                for column in range(self._first[lot], self._first[lot + 1] if path[lot] >= 0 else 0):
                    if column_path[column] == path[lot]:
                        pick[lot] = column
                        break
        return result

    def reduced_gain(self, const double[::1] price):  # IN (resources)
        """Each column's gain less its dual cost."""
        result = np.empty(self._gain.shape[0])
        cdef double[::1] reduced = result
        cdef vector[double] dual_cost = vector[double](self._row_first.shape[0] - 1, 0)
        cdef int32_t lot, column, row, entry
        with nogil:
            for row in range(<int32_t>dual_cost.size()):
                for entry in range(self._row_first[row], self._row_first[row + 1]):
                    dual_cost[row] += price[self._row_resource[entry]]
            for lot in range(self._kg.shape[0]):
                for column in range(self._first[lot], self._first[lot + 1]):
                    reduced[column] = self._gain[column] - self._kg[lot] * dual_cost[self._row[column]]
        return result

    def fill(self, const int32_t[::1] order, int32_t[::1] pick,  # IN, INOUT (lots)
             const double[::1] merit, int64_t[::1] room):  # IN (columns), INOUT (resources)
        """Inserts the lots of `order`, which hold no room yet, one by one.

        A lot keeps its pick if that fits. One with no pick takes the column that fits and has the most `merit`,
        among those with a gain. So does a ranked lot whose pick does not fit, whatever the gain.
        """
        cdef int32_t position, lot, column, best
        cdef bint chooses
        with nogil:
            for position in range(order.shape[0]):
                lot = order[position]
                best, chooses = pick[lot], pick[lot] < 0
                if best >= 0 and not fits(self, best, self._weight[lot], room):
                    best, chooses = -1, self._rank[lot] > 0
                for column in range(self._first[lot], self._first[lot + 1] if chooses else 0):
                    if ((best < 0 or merit[column] > merit[best]) and (self._rank[lot] or self._gain[column] > 0)
                            and fits(self, column, self._weight[lot], room)):
                        best = column
                pick[lot] = best
                take(self, best, self._weight[lot], room)


cdef inline bint fits(Columns columns, int32_t column, int64_t weight, int64_t[::1] room) noexcept nogil:
    cdef int32_t entry
    for entry in range(columns.begin(column), columns.end(column)):
        if room[columns._row_resource[entry]] < weight:
            return False
    return True


cdef inline void take(Columns columns, int32_t column, int64_t weight, int64_t[::1] room) noexcept nogil:
    cdef int32_t entry
    if column >= 0:
        for entry in range(columns.begin(column), columns.end(column)):
            room[columns._row_resource[entry]] -= weight
