"""Selects paths from the pool, and lays them out as columns. Each call serves a span of the lots."""

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t
from libcpp.vector cimport vector

from railexpress_core.routing.route_pool cimport PooledPath, Ranked, RoutePool
from railexpress_core.vectors cimport floats, ints


def select(RoutePool pool, const int32_t[::1] item, const int64_t[::1] weight,  # IN (lots)
           const double[::1] margin, const int32_t[::1] plan,  # IN (lots)
           const int32_t[::1] kept_first, const int32_t[::1] kept_path,  # IN (lots + 1), (kept paths)
           const double[::1] price, int32_t width):  # IN (resources)
    """Returns (count a lot, paths): its kept paths, then its paths in the start plan and `plan`, then others.

    The others are at most `width`, best first, and have the capacity for `weight`. Their reduced profit for a
    piece is within the lot's `margin` of its best. Unless the item has a rank they must beat being idle before
    prices, and come within the margin of it after.
    """
    cdef vector[int32_t] counts, listed
    cdef vector[Ranked] by_cost, top
    cdef int32_t lot, entry
    cdef size_t begin
    cdef Ranked ranked
    with nogil:
        for lot in range(item.shape[0]):
            if lot == 0 or pool.pair[item[lot]] != pool.pair[item[lot - 1]]:
                pool.sort_pair(pool.pair[item[lot]], &price[0] if price.shape[0] else NULL, by_cost)
            best_paths(pool, item[lot], weight[lot], by_cost, width, margin[lot], top)
            begin = listed.size()
            for entry in range(kept_first[lot], kept_first[lot + 1]):
                listed.push_back(kept_path[entry])
            append_new(listed, begin, pool.start_path[item[lot]])
            append_new(listed, begin, plan[lot])
            for ranked in top:
                append_new(listed, begin, ranked.second)
            counts.push_back(listed.size() - begin)
    return ints(counts), ints(listed)


def lay_out(RoutePool pool, const int32_t[::1] item, const int64_t[::1] pieces, const int32_t[::1] count,  # IN (lots)
            const int32_t[::1] path):  # IN (columns)
    """Returns (gain, row, length of each row, resources of the rows) for each lot's next `count` paths."""
    cdef vector[int32_t] row_of, row, row_length, row_resource
    cdef vector[double] gain
    cdef int32_t lot, column = 0, _
    cdef const PooledPath *pooled
    with nogil:
        row.reserve(path.shape[0])
        gain.reserve(path.shape[0])
        for lot in range(item.shape[0]):
            if lot == 0 or pool.pair[item[lot]] != pool.pair[item[lot - 1]]:
                row_of.assign(pool.by_pair[pool.pair[item[lot]]].size(), -1)
            for _ in range(count[lot]):
                pooled = pool.at(path[column])
                if row_of[pooled.position] < 0:
                    row_of[pooled.position] = row_length.size()
                    row_length.push_back(pooled.end - pooled.begin)
                    row_resource.insert(row_resource.end(), pool.resources(path[column]) + pooled.begin,
                                        pool.resources(path[column]) + pooled.end)
                row.push_back(row_of[pooled.position])
                gain.push_back(pieces[lot] * pool.gain(item[lot], path[column]))
                column += 1
    return floats(gain), ints(row), ints(row_length), ints(row_resource)


cdef int best_paths(RoutePool pool, int32_t item, int64_t weight, vector[Ranked] &by_cost, size_t width,
                    double margin, vector[Ranked] &top) except -1 nogil:
    cdef double value = pool.instance.value[item], kg = pool.instance.kg[item]
    cdef double idle = -INFINITY if pool.instance.rank[item] else pool.instance.idle_value[item]
    cdef double profit, late, best = -INFINITY, least = idle - margin
    cdef size_t position, index
    cdef const PooledPath *path
    top.clear()
    for position in range(by_cost.size() if width else 0):
        profit = value - kg * by_cost[position].first
        if profit < least or (top.size() == width and profit == least):
            break
        path = pool.at(by_cost[position].second)
        if not pool.allows(item, weight, path):
            continue
        late = pool.instance.lateness_cost(item, path.delivered)
        profit -= late
        if profit < least or value - kg * path.cost - late <= idle:
            continue
        best = max(best, profit)
        index = top.size()
        while index and top[index - 1].first < profit:
            index -= 1
        top.insert(top.begin() + index, Ranked(profit, by_cost[position].second))
        least = max(least, best - margin)
        while top.size() > width or top.back().first < least:
            top.pop_back()
        if top.size() == width:
            least = top.back().first
    return 0


cdef inline int append_new(vector[int32_t] &values, size_t begin, int32_t value) except -1 nogil:
    cdef size_t position
    if value < 0:
        return 0
    for position in range(begin, values.size()):
        if values[position] == value:
            return 0
    values.push_back(value)
    return 0
