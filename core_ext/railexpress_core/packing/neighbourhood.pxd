cimport cython
from libc.stdint cimport int32_t, int64_t, uint64_t
from libcpp.vector cimport vector

from railexpress_core.packing.programme cimport Programme
from railexpress_core.packing.subproblem cimport Subproblem

cdef struct Extent:
    # See `railexpress.solvers.auto.params.ExactMoveParams`.
    int32_t items, occupants, newcomers, choices, width
    double regret, noise


@cython.final
cdef class ExactMove:
    cdef Subproblem problem
    cdef Programme programme
    cdef Extent extent
    cdef uint64_t random
    cdef vector[int32_t] freed, opened, found

    cdef int propose(self, int32_t resource, double temperature) except -1 nogil
    cdef int open(self, int32_t resource) except -1 nogil
    cdef int free(self, int32_t item) except -1 nogil
    cdef int open_alternative(self) except -1 nogil
    cdef int free_newcomers(self) except -1 nogil
    cdef double add_choices(self, int32_t item, double noise) except? -1 nogil
