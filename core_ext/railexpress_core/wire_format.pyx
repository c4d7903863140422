"""The loops over protobuf's wire format that turn many messages into columns, and back.

Everything works on spans: row `i` of a column is `data[begin[i]:end[i]]`. The bytes may be a client's, so every span
and every length is checked, whatever the build.
"""

from cpython.list cimport PyList_GET_ITEM
from cpython.unicode cimport PyUnicode_DecodeUTF8
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcpy
from libcpp.map cimport map
from libcpp.string_view cimport string_view
from libcpp.unordered_map cimport unordered_map
from libcpp.vector cimport vector

import numpy as np

cdef enum:
    VARINT, FIXED64, LENGTH_DELIMITED, START_GROUP, END_GROUP, FIXED32
cdef enum:
    LONGEST_VARINT = 10


def find_field(const uint8_t[::1] data, const int64_t[::1] begin, const int64_t[::1] end, uint64_t tag,
               uint8_t[::1] seen):  # OUT
    """Each value that has this tag, in messages that are the spans: (its span, its begin, its end).

    A length-delimited value is given without its length. The fields inside a group are passed over. The lowest byte
    of every tag that occurs is marked in `seen`, so that the caller need not look for the others.
    """
    check_spans(data, begin, end)
    if seen.shape[0] != 256:
        raise ValueError("seen needs an entry for each value of a byte")
    cdef vector[int64_t] spans, begins, ends
    cdef int64_t span, at, stop, start, groups
    cdef uint64_t found, size
    with nogil:
        for span in range(begin.shape[0]):
            at, stop, groups = begin[span], end[span], 0
            while at < stop:
                found = read_varint(&data[0], &at, stop)
                start, size = at, 0
                if found & 7 == LENGTH_DELIMITED:
                    size = read_varint(&data[0], &at, stop)
                    start = at
                elif found & 7 == VARINT:
                    read_varint(&data[0], &at, stop)
                elif found & 7 == FIXED64:
                    size = 8
                elif found & 7 == FIXED32:
                    size = 4
                elif found & 7 == START_GROUP:
                    groups += 1
                elif found & 7 == END_GROUP and groups:
                    groups -= 1
                else:
                    raise ValueError("a field has no valid wire type")
                if size > <uint64_t>(stop - at):
                    raise ValueError("a field runs past the end of its message")
                at += size
                seen[found & 255] = True
                if found == tag and not groups:
                    spans.push_back(span)
                    begins.push_back(start)
                    ends.push_back(at)
    return longs(spans), longs(begins), longs(ends)


def read_varints(const uint8_t[::1] data, const int64_t[::1] begin, const int64_t[::1] end):
    """All the varints that the spans consist of: (the span of each, its value)."""
    check_spans(data, begin, end)
    cdef vector[int64_t] spans, numbers
    cdef int64_t span, at
    with nogil:
        for span in range(begin.shape[0]):
            at = begin[span]
            while at < end[span]:
                spans.push_back(span)
                numbers.push_back(<int64_t>read_varint(&data[0], &at, end[span]))
    return longs(spans), longs(numbers)


def read_texts(const uint8_t[::1] data, const int64_t[::1] begin, const int64_t[::1] end):
    """The spans, decoded from UTF-8."""
    check_spans(data, begin, end)
    cdef const char *text = characters(data)
    cdef int64_t span
    return [PyUnicode_DecodeUTF8(text + begin[span], end[span] - begin[span], NULL) for span in range(begin.shape[0])]


def number_spans(const uint8_t[::1] data, const int64_t[::1] begin, const int64_t[::1] end):
    """Gives equal spans the same number: (the first span with each number, the number of each span)."""
    check_spans(data, begin, end)
    cdef const char *text = characters(data)
    cdef map[string_view, int64_t] known  # In a hash table, a client could choose texts that all collide.
    cdef vector[int64_t] firsts, numbers
    cdef int64_t span
    cdef int64_t *from_one
    with nogil:
        for span in range(begin.shape[0]):
            from_one = &known[string_view(text + begin[span], end[span] - begin[span])]
            if not from_one[0]:
                firsts.push_back(span)
                from_one[0] = firsts.size()
            numbers.push_back(from_one[0] - 1)
    return longs(firsts), longs(numbers)


def number_objects(list objects):
    """Gives the same object the same number: (the objects by number, the number at each position).

    It reads no object's content, so it is much faster than a dict. Equal objects may get different numbers.
    """
    cdef unordered_map[size_t, int64_t] known
    cdef vector[int64_t] numbers
    cdef int64_t *from_one
    cdef Py_ssize_t position
    cdef list distinct = []
    for position in range(len(objects)):
        from_one = &known[<size_t>PyList_GET_ITEM(objects, position)]
        if not from_one[0]:
            distinct.append(objects[position])
            from_one[0] = len(distinct)
        numbers.push_back(from_one[0] - 1)
    return distinct, longs(numbers)


def write_varints(const int64_t[::1] numbers):
    """The numbers as consecutive varints: (the data, where each begins and then where the last ends)."""
    data_array = np.empty(LONGEST_VARINT * numbers.shape[0], np.uint8)
    first_array = np.zeros(numbers.shape[0] + 1, np.int64)
    cdef uint8_t[::1] data = data_array
    cdef int64_t[::1] first = first_array
    cdef int64_t row, at = 0
    cdef uint64_t number
    with nogil:
        for row in range(numbers.shape[0]):
            number = <uint64_t>numbers[row]
            while number > 127:
                data[at] = number & 127 | 128
                number >>= 7
                at += 1
            data[at] = number
            at += 1
            first[row + 1] = at
    return data_array[:at], first_array


def copy_spans(const uint8_t[::1] data, const int64_t[::1] begin, const int64_t[::1] end,
               uint8_t[::1] target,  # OUT
               int64_t[::1] position):  # IN, OUT
    """Copies each span to its position in the target, and moves that position past it."""
    check_spans(data, begin, end)
    if position.shape[0] != begin.shape[0]:
        raise ValueError("each span needs a position")
    cdef int64_t span, size
    with nogil:
        for span in range(begin.shape[0]):
            size = end[span] - begin[span]
            if not 0 <= position[span] <= target.shape[0] - size:
                raise ValueError("a span does not fit the target")
            if size:
                memcpy(&target[position[span]], &data[begin[span]], size)
                position[span] += size


cdef int check_spans(const uint8_t[::1] data, const int64_t[::1] begin, const int64_t[::1] end) except -1:
    cdef int64_t span
    if begin.shape[0] != end.shape[0]:
        raise ValueError("each span needs a begin and an end")
    for span in range(begin.shape[0]):
        if not 0 <= begin[span] <= end[span] <= data.shape[0]:
            raise ValueError("a span lies outside the data")
    return 0


cdef const char *characters(const uint8_t[::1] data) noexcept:
    if data.shape[0]:
        return <const char *>&data[0]
    return ""


cdef inline uint64_t read_varint(const uint8_t *data, int64_t *at, int64_t end) except? 0xFFFFFFFF nogil:
    """The varint at `at`, which moves past it."""
    cdef uint64_t number = 0, byte
    cdef int shift = 0
    if at[0] < end and data[at[0]] < 128:
        at[0] += 1
        return data[at[0] - 1]
    while at[0] < end and shift < 7 * LONGEST_VARINT:
        byte = data[at[0]]
        at[0] += 1
        number |= (byte & 127) << shift
        if byte < 128:
            return number
        shift += 7
    raise ValueError("a varint has no end")


cdef object longs(const vector[int64_t] &values):
    return np.array(<const int64_t[:values.size()]>values.const_data()) if values.size() else np.empty(0, np.int64)
