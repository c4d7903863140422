"""The opaque state that a solve hands to the next: its prices, by train, date, station and kind.

It is only a hint, as any prices that are not negative give a true bound. So nothing in it is trusted, and its
format may change between releases. It is a tag, a CRC-32 of the rest, and then the keys and the prices.
"""

import zlib
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from railexpress.common import limits
from railexpress.common.arrays import Floats, Longs, group_starts, positions
from railexpress.model.schedule.schedule import Schedule

_TAG = b"railexpress state 1\n"
_HEAD = len(_TAG) + 4
_ENTRY = np.dtype([("key", "<i8"), ("price", "<f4")])
_MOST_PRICE = 1e24


class UnusableStateError(Exception):
    """Its text says why, as the end of a sentence about the state."""


def save_prices(schedule: Schedule, prices: Floats) -> bytes:
    """The highest prices, as many as fit the size limit."""
    priced = np.flatnonzero(prices > 1e-9 * prices.max(initial=0))
    priced = priced[np.argsort(-prices[priced])[: (limits.MAX_STATE_BYTES - _HEAD) // _ENTRY.itemsize]]
    entries = np.empty(len(priced), _ENTRY)
    entries["key"], entries["price"] = _keys(schedule)[priced], np.minimum(prices[priced], _MOST_PRICE / 2)
    body = entries[np.argsort(entries["key"])].tobytes()
    return _TAG + zlib.crc32(body).to_bytes(4, "little") + body


def load_prices(schedule: Schedule, state: bytes) -> Floats:
    """Each resource's saved price, or 0. Raises UnusableStateError."""
    if len(state) > limits.MAX_STATE_BYTES:
        raise UnusableStateError(f"is larger than the limit of {limits.MAX_STATE_BYTES // 2**20} MiB")
    if not state.startswith(_TAG):
        raise UnusableStateError("was not written by this version of railexpress")
    body = state[_HEAD:]
    if zlib.crc32(body).to_bytes(4, "little") != state[len(_TAG) : _HEAD] or len(body) % _ENTRY.itemsize:
        raise UnusableStateError("is damaged")
    entries = np.frombuffer(body, _ENTRY)
    keys, saved = entries["key"].astype(np.int64), entries["price"]
    if (keys[1:] < keys[:-1]).any() or not ((saved >= 0) & (saved <= _MOST_PRICE)).all():
        raise UnusableStateError("is damaged")
    prices = np.append(saved, 0).astype(np.float64)[positions(keys, _keys(schedule))]
    if prices.sum() < saved.sum(dtype=np.float64) / 4:
        raise UnusableStateError("is for other trains or other days")
    return prices


def _keys(schedule: Schedule) -> Longs:
    """A hash for each resource that outlives changes to other trains, to times and to other stops."""
    run, resources = schedule.call_run, schedule.resources
    date = schedule.clock.dates(schedule.run_day).astype(np.uint64)
    run_key = _mixed(_mixed(_hashes(schedule.train_ids)[schedule.run_train]) + date)
    key = _mixed(run_key[run] + _hashes(schedule.locations)[schedule.call_station])
    # A run may call at a station again, so each call also counts the run's earlier calls there.
    order = np.argsort(run.astype(np.int64) * schedule.station_count + schedule.call_station, kind="stable")
    position = np.arange(len(order), dtype=np.uint64)
    key[order] += position - np.maximum.accumulate(np.where(group_starts(key[order]), position, 0))
    return (_mixed(key)[resources.call] + resources.kind.astype(np.uint64)).view(np.int64)


def _hashes(names: Sequence[str]) -> NDArray[np.uint64]:
    return np.array([zlib.crc32(name.encode(errors="replace")) for name in names], np.uint64)


def _mixed(words: NDArray[np.uint64]) -> NDArray[np.uint64]:
    words = words * np.uint64(0x9E3779B97F4A7C15)
    return words ^ (words >> np.uint64(32))
