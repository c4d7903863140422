"""Moves pieces, one lot at a time, to better paths of the pool that have room for them."""

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t
from libcpp.vector cimport vector

from railexpress_core.routing.route_pool cimport Ranked, RoutePool
from railexpress_core.vectors cimport ints


def place(RoutePool pool, const int32_t[::1] order,  # IN
          const int32_t[::1] item, const int32_t[::1] path,  # IN (lots)
          int64_t[::1] pieces, int64_t[::1] room):  # INOUT (lots), (resources)
    """Puts the lots of `order` on their paths, one by one, and lowers `pieces` to those that fit."""
    cdef int32_t position, lot
    with nogil:
        for position in range(order.shape[0]):
            lot = order[position]
            pieces[lot] = fitting(pool, path[lot], -1, pool.instance.weight[item[lot]], pieces[lot], room)
            take(pool, path[lot], pieces[lot] * pool.instance.weight[item[lot]], room)


def improvable(RoutePool pool, const int32_t[::1] item, const int32_t[::1] path,  # IN (lots)
               const int64_t[::1] room):  # IN (resources)
    """The lots with a piece that could move for a gain. It changes nothing, so threads may share the work."""
    cdef vector[Ranked] by_cost
    cdef vector[int32_t] lots
    cdef int32_t lot
    with nogil:
        for lot in range(item.shape[0]):
            if lot == 0 or pool.pair[item[lot]] != pool.pair[item[lot - 1]]:
                pool.sort_pair(pool.pair[item[lot]], NULL, by_cost)
            if best_fit(pool, item[lot], path[lot], by_cost, room) != path[lot]:
                lots.push_back(lot)
    return ints(lots)


def improve(RoutePool pool, const int32_t[::1] lots,  # IN
            const int32_t[::1] item, const int64_t[::1] pieces, const int32_t[::1] path,  # IN (lots)
            int64_t[::1] room):  # INOUT (resources)
    """Moves as many pieces of these lots as fit, to the best paths first. Returns (lot, pieces, new path)."""
    cdef vector[Ranked] by_cost
    cdef vector[int32_t] moved_lot, moved_pieces, moved_path
    cdef int32_t position, lot, best, pair = -1
    cdef int64_t left, count, weight
    with nogil:
        for position in range(lots.shape[0]):
            lot = lots[position]
            if pool.pair[item[lot]] != pair:
                pair = pool.pair[item[lot]]
                pool.sort_pair(pair, NULL, by_cost)
            left, weight = pieces[lot], pool.instance.weight[item[lot]]
            while left:
                best = best_fit(pool, item[lot], path[lot], by_cost, room)
                if best == path[lot]:
                    break
                count = fitting(pool, best, path[lot], weight, left, room)
                take(pool, path[lot], -count * weight, room)
                take(pool, best, count * weight, room)
                moved_lot.push_back(lot)
                moved_pieces.push_back(count)
                moved_path.push_back(best)
                left -= count
    return ints(moved_lot), ints(moved_pieces), ints(moved_path)


cdef int32_t best_fit(RoutePool pool, int32_t item, int32_t own, vector[Ranked] &by_cost,
                      const int64_t[::1] room) noexcept nogil:
    """The best path for one piece that is now on `own`, or -1 if it is best left idle."""
    cdef double idle = -INFINITY if pool.instance.rank[item] else pool.instance.idle_value[item]
    cdef int32_t best = own, start = pool.start_path[item], path
    cdef double most = idle if own < 0 else objective(pool, item, own)
    cdef int64_t weight = pool.instance.weight[item]
    cdef size_t position
    if most < idle:
        best, most = -1, idle
    if start >= 0 and objective(pool, item, start) > most and fitting(pool, start, own, weight, 1, room):
        best, most = start, objective(pool, item, start)
    for position in range(by_cost.size()):
        if pool.instance.value[item] - pool.instance.kg[item] * by_cost[position].first <= most:
            break
        path = by_cost[position].second
        if (pool.allows(item, weight, pool.at(path)) and objective(pool, item, path) > most
                and fitting(pool, path, own, weight, 1, room)):
            best, most = path, objective(pool, item, path)
    return best


cdef inline double objective(RoutePool pool, int32_t item, int32_t path) noexcept nogil:
    """Unlike the gain, it keeps its last digits where the cost of staying behind is huge."""
    return pool.carried(item, path) + (pool.change_cost[item] if path == pool.start_path[item] else 0)


cdef inline int64_t fitting(RoutePool pool, int32_t path, int32_t own, int64_t weight, int64_t pieces,
                            const int64_t[::1] room) noexcept nogil:
    """How many of these pieces could move from `own` to the path."""
    cdef int32_t entry, resource
    if path < 0:
        return pieces
    for entry in range(pool.at(path).begin, pool.at(path).end):
        resource = pool.resources(path)[entry]
        if room[resource] < pieces * weight and not uses(pool, own, resource):
            if room[resource] < weight:
                return 0
            pieces = room[resource] // weight
    return pieces


cdef inline bint uses(RoutePool pool, int32_t path, int32_t resource) noexcept nogil:
    cdef int32_t entry
    if path >= 0:
        for entry in range(pool.at(path).begin, pool.at(path).end):
            if pool.resources(path)[entry] == resource:
                return True
    return False


cdef inline void take(RoutePool pool, int32_t path, int64_t weight, int64_t[::1] room) noexcept nogil:
    cdef int32_t entry
    if path >= 0:
        for entry in range(pool.at(path).begin, pool.at(path).end):
            room[pool.resources(path)[entry]] -= weight
