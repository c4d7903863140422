"""The routes found so far. Items with the same sources and sinks (a pair) share them."""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport INT64_MAX, int32_t, int64_t, uint64_t
from libc.string cimport memcmp
from libcpp.algorithm cimport sort
from libcpp.pair cimport pair as Pair
from libcpp.vector cimport vector

from railexpress_core.columns cimport Columns
from railexpress_core.instance cimport Instance
from railexpress_core.vectors cimport floats, ints

import numpy as np

cdef struct PooledPath:
    double cost
    int64_t heaviest
    uint64_t modes
    int32_t pair, legs, latest_ready, delivered, begin, end

ctypedef Pair[double, int32_t] Ranked


@cython.final
cdef class RoutePool:
    """Numbers each distinct route of a pair as a path. `pair` must not fall from one item to the next."""

    cdef Instance instance
    cdef const int32_t[::1] pair
    cdef const double[::1] change_cost
    cdef vector[int32_t] start_path

    cdef vector[PooledPath] paths
    cdef vector[int32_t] calls, resources, table
    cdef vector[vector[int32_t]] by_pair
    cdef int width

    def __init__(self, Instance instance, const int32_t[::1] pair, const double[::1] change_cost):
        self.instance = instance
        self.pair = pair
        self.change_cost = change_cost
        self.width = 2 * instance.legs
        self.by_pair.resize(pair[pair.shape[0] - 1] + 1 if pair.shape[0] else 0)
        self.table.resize(1024, -1)
        self.start_path.resize(pair.shape[0], -1)

    def __len__(self):
        return self.paths.size()

    def set_start(self, const int32_t[::1] path):
        """Names each item's path in the start plan, or -1. Any other choice pays the item's change cost."""
        cdef Py_ssize_t item
        for item in range(path.shape[0]):
            self.start_path[item] = path[item]

    def add(self, const int32_t[::1] item, const int32_t[:, :, ::1] route):
        """Returns the path of each item's route, or -1 for a route with no legs."""
        result = np.full(item.shape[0], -1, np.int32)
        cdef int32_t[::1] path = result
        cdef Py_ssize_t position
        with nogil:
            for position in range(item.shape[0]):
                if route[position, 0, 0] >= 0:
                    path[position] = self.intern(item[position], &route[position, 0, 0])
        return result

    def routes(self, const int32_t[::1] path):
        """The legs of each path; none for -1."""
        result = np.full((path.shape[0], self.width), -1, np.int32)
        cdef int32_t[:, ::1] calls = result
        cdef Py_ssize_t position, entry
        with nogil:
            for position in range(path.shape[0]):
                if path[position] >= 0:
                    for entry in range(self.width):
                        calls[position, entry] = self.calls[<Py_ssize_t>path[position] * self.width + entry]
        return result.reshape(-1, self.width // 2, 2)

    def profit(self, const int32_t[::1] path):
        """What each item earns on its path, or idle for -1. Change costs are no part of it."""
        result = np.empty(path.shape[0])
        cdef double[::1] profit = result
        cdef int32_t item
        with nogil:
            for item in range(path.shape[0]):
                profit[item] = self.instance.idle_value[item] if path[item] < 0 else self.carried(item, path[item])
        return result

    def dual_costs(self, const int32_t[::1] path, const double[::1] price):
        """The dual cost per kg of each path; 0 for -1."""
        result = np.zeros(path.shape[0])
        cdef double[::1] dual_cost = result
        cdef Py_ssize_t position
        with nogil:
            for position in range(path.shape[0]):
                if path[position] >= 0:
                    dual_cost[position] = self.dual_cost(path[position], &price[0])
        return result

    def loads(self, const int32_t[::1] path):
        """The grams on every resource when each item takes its path."""
        result = np.zeros(self.instance.capacity.shape[0], np.int64)
        cdef int64_t[::1] load = result
        cdef int32_t item, leg, board, alight, step
        cdef const int32_t *calls
        with nogil:
            for item in range(path.shape[0]):
                if path[item] < 0:
                    continue
                calls = &self.calls[<Py_ssize_t>path[item] * self.width]
                for leg in range(self.paths[path[item]].legs):
                    board, alight = calls[2 * leg], calls[2 * leg + 1]
                    for step in range(alight - board + 2):
                        load[self.instance.leg_resource(board, alight, step)] += self.instance.weight[item]
        return result

    def shortlist(self, int32_t start, int32_t end, const double[::1] price, int32_t width,
                  const double[::1] margin, const int32_t[::1] kept_first, const int32_t[::1] kept_path,
                  const int32_t[::1] plan, double[::1] best):
        """Returns (count an item, paths) for these items: kept paths, those of the start and `plan`, then others.

        The others are at most `width`, best first, and their reduced profit is within the item's `margin` of its
        best. Unless the item has a rank they must beat being idle before prices, and come within the margin of
        it after. `best` gets the highest reduced profit among the paths that were looked at.
        """
        cdef vector[int32_t] counts, listed
        cdef vector[Ranked] by_cost, top
        cdef int32_t item, entry
        cdef size_t begin
        cdef Ranked ranked
        with nogil:
            for item in range(start, end):
                if item == start or self.pair[item] != self.pair[item - 1]:
                    self.sort_pair(self.pair[item], &price[0] if price.shape[0] else NULL, by_cost)
                best[item] = self.select(item, by_cost, width, margin[item], top)
                begin = listed.size()
                for entry in range(kept_first[item], kept_first[item + 1]):
                    append_new(listed, begin, kept_path[entry])
                append_new(listed, begin, self.start_path[item])
                append_new(listed, begin, plan[item])
                for ranked in top:
                    append_new(listed, begin, ranked.second)
                counts.push_back(listed.size() - begin)
        return ints(counts), ints(listed)

    def columns(self, first, path):
        """Gives item `i` the paths `path[first[i]:first[i + 1]]`, in that order."""
        cdef const int32_t[::1] item_first = first, paths = path
        cdef vector[int32_t] row_of = vector[int32_t](self.paths.size(), -1), row, row_first, row_resource
        cdef vector[double] gain
        cdef int32_t item, column, chosen, entry
        with nogil:
            row.reserve(paths.shape[0])
            gain.reserve(paths.shape[0])
            for item in range(item_first.shape[0] - 1):
                for column in range(item_first[item], item_first[item + 1]):
                    chosen = paths[column]
                    if row_of[chosen] < 0:
                        row_of[chosen] = row_first.size()
                        row_first.push_back(row_resource.size())
                        for entry in range(self.paths[chosen].begin, self.paths[chosen].end):
                            row_resource.push_back(self.resources[entry])
                    row.push_back(row_of[chosen])
                    gain.push_back(self.gain(item, chosen))
            row_first.push_back(row_resource.size())
        return Columns(first, path, floats(gain), ints(row), ints(row_first), ints(row_resource))

    def improve(self, const int32_t[::1] items, int32_t[::1] path, int64_t[::1] room):
        """Moves each of these items, alone, to its best path that fits `room`. Returns how many moved."""
        cdef vector[Ranked] by_cost
        cdef int32_t position, item, best, moved = 0
        with nogil:
            for position in range(items.shape[0]):
                item = items[position]
                if position == 0 or self.pair[item] != self.pair[items[position - 1]]:
                    self.sort_pair(self.pair[item], NULL, by_cost)
                self.take(path[item], -self.instance.weight[item], room)
                best = self.best_fit(item, path[item], by_cost, room)
                self.take(best, self.instance.weight[item], room)
                moved += best != path[item]
                path[item] = best
        return moved

    cdef int32_t best_fit(self, int32_t item, int32_t best, vector[Ranked] &by_cost, int64_t[::1] room) noexcept nogil:
        cdef double idle = -INFINITY if self.instance.rank[item] else 0
        cdef double most = idle if best < 0 else self.gain(item, best)
        cdef double value = self.instance.value[item] - self.instance.idle_value[item]
        cdef int32_t start = self.start_path[item], path
        cdef size_t position
        if most < idle:
            best, most = -1, idle
        if start >= 0 and self.gain(item, start) > most and self.fits(start, self.instance.weight[item], room):
            best, most = start, self.gain(item, start)
        for position in range(by_cost.size()):
            if value - self.instance.kg[item] * by_cost[position].first < most:
                break
            path = by_cost[position].second
            if (self.allows(item, &self.paths[path]) and self.fits(path, self.instance.weight[item], room)
                    and self.gain(item, path) > most):
                best, most = path, self.gain(item, path)
        return best

    cdef inline bint fits(self, int32_t path, int64_t weight, int64_t[::1] room) noexcept nogil:
        cdef int32_t entry
        for entry in range(self.paths[path].begin, self.paths[path].end):
            if room[self.resources[entry]] < weight:
                return False
        return True

    cdef inline void take(self, int32_t path, int64_t weight, int64_t[::1] room) noexcept nogil:
        cdef int32_t entry
        if path >= 0:
            for entry in range(self.paths[path].begin, self.paths[path].end):
                room[self.resources[entry]] -= weight

    cdef inline double carried(self, int32_t item, int32_t path) noexcept nogil:
        return (self.instance.value[item] - self.instance.kg[item] * self.paths[path].cost
                - self.instance.lateness_cost(item, self.paths[path].delivered))

    cdef inline double gain(self, int32_t item, int32_t path) noexcept nogil:
        cdef double gain = self.carried(item, path) - self.instance.idle_value[item]
        if self.start_path[item] < 0:
            return gain - self.change_cost[item]
        return gain + self.change_cost[item] if path == self.start_path[item] else gain

    cdef inline double dual_cost(self, int32_t path, const double *price) noexcept nogil:
        cdef double dual_cost = 0
        cdef int32_t entry
        for entry in range(self.paths[path].begin, self.paths[path].end):
            dual_cost += price[self.resources[entry]]
        return dual_cost

    cdef int sort_pair(self, int32_t pair, const double *price, vector[Ranked] &by_cost) except -1 nogil:
        cdef int32_t path
        by_cost.clear()
        for path in self.by_pair[pair]:
            by_cost.push_back(Ranked(self.paths[path].cost + (self.dual_cost(path, price) if price else 0), path))
        sort(by_cost.begin(), by_cost.end())
        return 0

    cdef double select(self, int32_t item, vector[Ranked] &by_cost, size_t width, double margin,
                       vector[Ranked] &top) except? -1 nogil:
        cdef double value = self.instance.value[item], kg = self.instance.kg[item]
        cdef double idle = -INFINITY if self.instance.rank[item] else self.instance.idle_value[item]
        cdef double profit, late, best = -INFINITY, least = idle - margin
        cdef size_t position, index
        cdef const PooledPath *path
        top.clear()
        for position in range(by_cost.size()):
            profit = value - kg * by_cost[position].first
            if profit < least:
                break
            path = &self.paths[by_cost[position].second]
            if not self.allows(item, path):
                continue
            late = self.instance.lateness_cost(item, path.delivered)
            profit -= late
            if profit < least or value - kg * path.cost - late <= idle:
                continue
            best = max(best, profit)
            index = top.size()
            while index and top[index - 1].first < profit:
                index -= 1
            top.insert(top.begin() + index, Ranked(profit, by_cost[position].second))
            least = max(least, best - margin)
            while top.size() > width or (top.size() and top.back().first < least):
                top.pop_back()
            if width and top.size() == width:
                least = top.back().first
        return best

    cdef inline bint allows(self, int32_t item, const PooledPath *path) noexcept nogil:
        return (self.instance.ready[item] <= path.latest_ready and self.instance.weight[item] <= path.heaviest
                and not self.instance.barred[item] & path.modes and path.delivered <= self.instance.deadline[item]
                and path.legs <= self.instance.max_legs[item])

    cdef int32_t intern(self, int32_t item, const int32_t *calls) except -1 nogil:
        cdef size_t index = self.index(self.pair[item], calls)
        cdef int32_t path = self.table[index], other
        if path >= 0:
            return path
        path = self.table[index] = self.paths.size()
        self.describe(item, calls)
        if 2 * self.paths.size() > self.table.size():
            self.table.assign(4 * self.table.size(), -1)
            for other in range(path + 1):
                self.table[self.index(self.paths[other].pair, &self.calls[<size_t>other * self.width])] = other
        return path

    cdef size_t index(self, int32_t pair, const int32_t *calls) noexcept nogil:
        """Where the hash table holds this route, or would."""
        cdef uint64_t code = pair
        cdef int32_t entry, path
        for entry in range(self.width):
            code = (code ^ code >> 29) * <uint64_t>0x9E3779B97F4A7C15ULL + calls[entry]
        code = code * <uint64_t>0x9E3779B97F4A7C15ULL >> 32
        while True:
            code &= self.table.size() - 1
            path = self.table[code]
            if path < 0 or (self.paths[path].pair == pair and not memcmp(
                    &self.calls[<size_t>path * self.width], calls, self.width * sizeof(int32_t))):
                return code
            code += 1

    cdef int describe(self, int32_t item, const int32_t *calls) except -1 nogil:
        """Appends a new path."""
        cdef PooledPath path = PooledPath(0, INT64_MAX, 0, self.pair[item], 0, 0, 0, self.resources.size(), 0)
        cdef int32_t entry, step, section, board, alight = -1
        for entry in range(self.width):
            self.calls.push_back(calls[entry])
        while path.legs < self.instance.legs and calls[2 * path.legs] >= 0:
            board = calls[2 * path.legs]
            if path.legs:
                path.cost += self.transfer_cost(alight, board)
            alight = calls[2 * path.legs + 1]
            path.legs += 1
            path.modes |= self.instance.mode_bit[board]
            for step in range(alight - board + 2):
                section = self.instance.section[min(max(board + step - 1, board), alight - 1)]
                self.use(path, self.instance.leg_resource(board, alight, step), section)
        path.end = self.resources.size()
        sort(self.resources.begin() + path.begin, self.resources.end())

        cdef int32_t source = self.instance.find_access(self.instance.source[item], self.instance.station[calls[0]])
        cdef int32_t sink = self.instance.find_access(self.instance.sink[item], self.instance.station[alight])
        if source < 0 or sink < 0:
            raise ValueError("a route does not join its item's sources and sinks")
        path.cost += self.instance.access_cost[source] + self.instance.access_cost[sink]
        path.latest_ready = self.instance.loading_start[calls[0]] - self.instance.access_minutes[source]
        path.delivered = self.instance.arrival[alight] + self.instance.access_minutes[sink]
        self.by_pair[path.pair].push_back(self.paths.size())
        self.paths.push_back(path)
        return 0

    cdef inline int use(self, PooledPath &path, int32_t resource, int32_t section) except -1 nogil:
        """Handling that allows as much as the adjoining section can never bind, and is not listed."""
        path.cost += self.instance.cost[resource]
        path.heaviest = min(path.heaviest, self.instance.capacity[resource])
        if resource == section or self.instance.capacity[resource] < self.instance.capacity[section]:
            self.resources.push_back(resource)
        return 0

    cdef double transfer_cost(self, int32_t alight, int32_t board) except -1 nogil:
        cdef int32_t feeder
        for feeder in range(self.instance.feeder_first[board], self.instance.feeder_first[board + 1]):
            if self.instance.feeder_station[feeder] == self.instance.station[alight]:
                return self.instance.feeder_cost[feeder]
        raise ValueError("a route has a transfer that the network lacks")


cdef inline int append_new(vector[int32_t] &values, size_t begin, int32_t value) except -1 nogil:
    cdef size_t position
    for position in range(begin, values.size()):
        if values[position] == value:
            return 0
    if value >= 0:
        values.push_back(value)
    return 0
