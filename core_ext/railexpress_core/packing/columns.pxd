cimport cython
from libc.stdint cimport int32_t, int64_t


@cython.final
cdef class Columns:
    cdef readonly object lots, first, path, gain, row, row_first, row_resource
    cdef const int32_t[::1] _first, _row, _row_first, _row_resource
    cdef const int64_t[::1] _weight, _rank
    cdef const double[::1] _gain, _kg

    cdef inline int32_t begin(self, int32_t column) noexcept nogil:
        """Where the column's resources begin in `_row_resource`."""
        return self._row_first[self._row[column]]

    cdef inline int32_t end(self, int32_t column) noexcept nogil:
        return self._row_first[self._row[column] + 1]
