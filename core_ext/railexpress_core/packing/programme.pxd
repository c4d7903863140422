cimport cython
from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t
from libcpp.vector cimport vector

from railexpress_core.packing.subproblem cimport Subproblem

cdef enum:
    CHOICE_BITS = 10  # a state's origin is its parent, then the position of its choice

cdef struct Choice:
    # A column of an item, or -1 for none. It uses the binding resources `used[begin:end]`.
    double score, regret
    int32_t column, begin, end

cdef struct Stage:
    # An item with its `choices[begin:end]`, and the `touches[first_touch:end_touch]` of all of them.
    int64_t weight
    int32_t item, begin, end, first_touch, end_touch, order

cdef struct Touch:
    # A stage's effect on a resource. `room` is what it has if it opens here, and otherwise -1.
    double price
    int32_t slot, room, later_demand

cdef struct Child:
    double loss
    uint32_t origin


@cython.final
cdef class Programme:
    cdef Subproblem problem
    cdef vector[Choice] choices
    cdef vector[Stage] stages, settled
    cdef vector[Touch] touches
    cdef vector[int32_t] used, resources, seen, slot, free_slots, taken, is_open
    cdef vector[int64_t] demand, room
    cdef vector[int32_t] states, next_states, table
    cdef vector[double] losses, next_losses
    cdef vector[uint64_t] keys, next_keys, multipliers
    cdef vector[Child] children
    cdef vector[vector[uint32_t]] origins
    cdef int32_t stamp, slots, done
    cdef int64_t unit, work
    cdef double most, cutoff
    cdef bint relaxed, is_exact

    cdef void clear(self) noexcept nogil
    cdef int add_item(self, int32_t item) except -1 nogil
    cdef int add_choice(self, int32_t column, double score) except -1 nogil
    cdef int prepare(self, double least_score, bint relaxed) except -1 nogil
    cdef int count_demand(self) except -1 nogil
    cdef int drop_dominated(self) except -1 nogil
    cdef int lay_out(self) except -1 nogil
    cdef int step(self, size_t width) except -1 nogil
    cdef int list_children(self, const Stage *stage) except -1 nogil
    cdef int keep(self, const Stage *stage, Child child) except -1 nogil
    cdef int keep_unknown(self, double loss) except -1 nogil
    cdef int keep_last(self, double loss, uint64_t key, uint32_t origin) except -1 nogil
    cdef int trace_back(self) except -1 nogil
