"""Chooses, for each item, routes that have no run in common."""

from libc.stdint cimport int32_t, uint8_t
from libcpp.vector cimport vector

import numpy as np


def disjoint_routes(const int32_t[::1] owner, const int32_t[:, ::1] runs,  # IN (routes), (routes, legs)
                    Py_ssize_t run_count):
    """Marks each route that shares no run with an earlier marked route of its owner.

    An owner's routes are consecutive. A row of `runs` has each leg's run, then -1 to the end.
    """
    result = np.zeros(owner.shape[0], np.uint8)
    cdef uint8_t[::1] marked = result
    cdef vector[int32_t] last_owner = vector[int32_t](run_count, -1)
    cdef Py_ssize_t route, leg, legs
    with nogil:
        for route in range(owner.shape[0]):
            legs, marked[route] = 0, True
            while legs < runs.shape[1] and runs[route, legs] >= 0:
                marked[route] &= last_owner[runs[route, legs]] != owner[route]
                legs += 1
            if marked[route]:
                for leg in range(legs):
                    last_owner[runs[route, leg]] = owner[route]
    return result.view(np.bool_)
