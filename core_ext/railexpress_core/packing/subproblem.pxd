cimport cython
from libc.stdint cimport int32_t, int64_t, uint32_t
from libcpp.vector cimport vector

cdef struct LocalColumn:
    # `score` is its gain less the share `credit` of `dual_cost`.
    double score
    float dual_cost
    int32_t begin, end
    int32_t tightest  # a copy of its first resource, which is the one most likely to lack room

cdef struct Item:
    int64_t weight
    double surplus  # its best reduced gain: what it should fetch if ejected
    int32_t first, end, pick
    bint moved

cdef struct Occupant:
    # An item on a resource. `mask` has a hashed bit for each resource that it uses.
    int64_t weight
    double ejection_cost  # its score less its surplus
    int32_t item
    uint32_t mask

cdef struct Candidate:
    # A promising column of an item, listed under each priced resource that it would use.
    float weight
    int32_t item, column


cdef inline uint32_t mask_bit(int32_t resource) noexcept nogil:
    return <uint32_t>1 << (<uint32_t>resource * <uint32_t>0x9E3779B1U >> 27)


@cython.final
cdef class Subproblem:
    cdef vector[Item] items
    cdef vector[LocalColumn] columns
    cdef vector[double] gain
    cdef vector[int32_t] original, original_resource, uses, priced
    cdef vector[int64_t] room
    cdef vector[float] price
    cdef vector[vector[Occupant]] occupants
    cdef vector[int32_t] candidate_first
    cdef vector[Candidate] candidates
    cdef double credit
    cdef float fragment_cost, fragment_size
    cdef vector[float] charge, slope  # for each resource's free room, and for one more gram of it
    cdef vector[int64_t] counted
    cdef int64_t count

    cdef int charge_fragments(self, double cost, double size) except -1 nogil
    cdef inline float charge_now(self, int32_t resource) noexcept nogil
    cdef inline void keep_charge(self, int32_t resource) noexcept nogil
    cdef double recharge(self, int32_t column, bint keeps) noexcept nogil
    cdef int occupy(self, int32_t item) except -1 nogil
    cdef void vacate(self, int32_t item, int32_t column) noexcept nogil
    cdef int list_candidates(self, double regret) except -1 nogil

    cdef inline double slack_price(self, int32_t resource) noexcept nogil:
        """What a gram of room loses in the scores if it stays free."""
        return (1 - self.credit) * self.price[resource] + self.slope[resource]

    cdef inline double reduced_gain(self, int32_t column) noexcept nogil:
        return self.gain[column] - self.columns[column].dual_cost

    cdef inline bint fits(self, int32_t column, int64_t weight) noexcept nogil:
        cdef int32_t entry
        if self.room[self.columns[column].tightest] < weight:
            return False
        for entry in range(self.columns[column].begin + 1, self.columns[column].end):
            if self.room[self.uses[entry]] < weight:
                return False
        return True

    cdef inline void take(self, int32_t column, int64_t weight) noexcept nogil:
        cdef int32_t entry
        if column >= 0:
            for entry in range(self.columns[column].begin, self.columns[column].end):
                self.room[self.uses[entry]] -= weight
