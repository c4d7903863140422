"""Built networks, kept within a memory limit."""

import threading

from cachetools import LRUCache

from railexpress.jobs.messages import PackedNetwork
from railexpress.server.telemetry.metrics import Metrics


class NetworkCache:
    """Each network comes with the callers who built it. It is bytes, so its size is known exactly."""

    def __init__(self, limit_bytes: float, metrics: Metrics) -> None:
        self._lock = threading.Lock()
        self._entries = LRUCache[str, tuple[PackedNetwork, set[str]]](limit_bytes, lambda each: each[0].size)
        metrics.gauge("railexpress_network_cache_limit_bytes", "The most that the cache holds.").set(
            limit_bytes
        )
        metrics.gauge("railexpress_network_cache_bytes", "The size of the cached networks.").set_function(
            lambda: self._entries.currsize
        )
        metrics.gauge("railexpress_network_cache_networks", "Networks in the cache.").set_function(
            lambda: len(self._entries)
        )
        self._evictions = metrics.counter("railexpress_network_cache_evictions", "Networks dropped for room.")
        lookups = metrics.counter("railexpress_network_cache_lookups", "Network ids looked up.", ["result"])
        self._hits, self._misses = lookups.labels("hit"), lookups.labels("miss")

    def get(self, network_id: str) -> PackedNetwork | None:
        with self._lock:
            network, _ = self._entries.get(network_id, (None, ()))
        (self._hits if network else self._misses).inc()
        return network

    def built_by(self, network_id: str, caller: str) -> bool:
        with self._lock:
            return caller in self._entries.get(network_id, (None, ()))[1]

    def put(self, network: PackedNetwork, *builders: str) -> bool:
        """False if the network alone is over the limit. Nothing is evicted then."""
        if network.size > self._entries.maxsize:
            return False
        with self._lock:
            _, earlier = self._entries.pop(network.id, (None, ()))
            without_eviction = len(self._entries) + 1
            self._entries[network.id] = network, {*earlier, *builders}
            self._evictions.inc(without_eviction - len(self._entries))
        return True
