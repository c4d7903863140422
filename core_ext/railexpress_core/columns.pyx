"""Each item's routes, as lists of resources with a gain."""

cimport cython

import numpy as np


@cython.final
cdef class Columns:
    """Item `i` may take one of the columns from `first[i]` up to `first[i + 1]`, or none.

    A column is a `path` of the pool, and earns `gain` more than not being carried, change costs included. It
    uses the resources of its `row`: `row_resource[row_first[row]:row_first[row + 1]]`, in rising order.
    Columns with the same path share a row.
    """

    def __init__(self, first, path, gain, row, row_first, row_resource):
        self.first, self.path, self.gain, self.row = first, path, gain, row
        self.row_first, self.row_resource = row_first, row_resource
        self._first, self._gain, self._row = first, gain, row
        self._row_first, self._row_resource = row_first, row_resource

    def loads(self, const int32_t[::1] items,  # IN
              const int32_t[::1] pick, const int64_t[::1] weight,  # IN (items)
              Py_ssize_t resources):
        """The grams that these items put on each resource."""
        result = np.zeros(resources, np.int64)
        cdef int64_t[::1] load = result
        cdef int32_t position
        with nogil:
            for position in range(items.shape[0]):
                take(self, pick[items[position]], -weight[items[position]], load)
        return result

    def demand(self, const int32_t[::1] items, Py_ssize_t resources):  # IN
        """How many of these items' columns use each resource."""
        result = np.zeros(resources, np.int64)
        cdef int64_t[::1] count = result
        cdef int32_t position, column
        with nogil:
            for position in range(items.shape[0]):
                for column in range(self._first[items[position]], self._first[items[position] + 1]):
                    take(self, column, -1, count)
        return result

    def reduced_gain(self, const double[::1] kg, const double[::1] price):  # IN (items), (resources)
        """Each column's gain less its dual cost."""
        result = np.empty(self._gain.shape[0])
        cdef double[::1] reduced = result
        cdef int32_t item, column, entry
        cdef double dual_cost
        with nogil:
            for item in range(kg.shape[0]):
                for column in range(self._first[item], self._first[item + 1]):
                    dual_cost = 0
                    for entry in range(self.begin(column), self.end(column)):
                        dual_cost += price[self._row_resource[entry]]
                    reduced[column] = self._gain[column] - kg[item] * dual_cost
        return result

    def fill(self, const int32_t[::1] order, int32_t[::1] pick,  # IN, INOUT (items)
             const int64_t[::1] weight, const int64_t[::1] rank,  # IN (items)
             const double[::1] merit, int64_t[::1] room):  # IN (columns), INOUT (resources)
        """Inserts the items of `order`, which hold no room yet, one by one.

        An item keeps its pick if that fits. Otherwise it takes the column that fits and has the most `merit`,
        among those with a gain unless it has a rank.
        """
        cdef int32_t position, item, column, best
        with nogil:
            for position in range(order.shape[0]):
                item = order[position]
                best = pick[item]
                if best < 0 or not fits(self, best, weight[item], room):
                    best = -1
                    for column in range(self._first[item], self._first[item + 1]):
                        if ((best < 0 or merit[column] > merit[best]) and (rank[item] or self._gain[column] > 0)
                                and fits(self, column, weight[item], room)):
                            best = column
                pick[item] = best
                take(self, best, weight[item], room)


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
