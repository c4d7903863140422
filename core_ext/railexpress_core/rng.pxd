"""SplitMix64: a small random generator whose whole state is one word, so each unit of work can own one."""

from libc.stdint cimport uint32_t, uint64_t


cdef inline uint64_t next_word(uint64_t *state) noexcept nogil:
    state[0] += 0x9E3779B97F4A7C15ULL
    cdef uint64_t word = state[0]
    word = (word ^ word >> 30) * <uint64_t>0xBF58476D1CE4E5B9ULL
    word = (word ^ word >> 27) * <uint64_t>0x94D049BB133111EBULL
    return word ^ word >> 31


cdef inline uint32_t below(uint64_t *state, uint32_t bound) noexcept nogil:
    """A whole number from 0 up to, but not including, `bound`."""
    return (next_word(state) >> 32) * bound >> 32


cdef inline double uniform(uint64_t *state) noexcept nogil:
    """A number from 0 up to, but not including, 1."""
    return (next_word(state) >> 11) * (1.0 / 9007199254740992.0)
