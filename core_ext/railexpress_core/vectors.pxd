"""Copies C++ vectors into numpy arrays."""

from libc.stdint cimport int32_t
from libc.string cimport memcpy
from libcpp.vector cimport vector


cdef inline object ints(const vector[int32_t] &values):
    import numpy
    array = numpy.empty(values.size(), numpy.int32)
    cdef int32_t[::1] view = array
    if values.size():
        memcpy(&view[0], values.const_data(), values.size() * sizeof(int32_t))
    return array


cdef inline object floats(const vector[double] &values):
    import numpy
    array = numpy.empty(values.size())
    cdef double[::1] view = array
    if values.size():
        memcpy(&view[0], values.const_data(), values.size() * sizeof(double))
    return array
