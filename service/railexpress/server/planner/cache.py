"""Built networks, kept within a memory limit."""

import threading
from collections import OrderedDict

from railexpress.jobs.messages import PackedNetwork
from railexpress.server.telemetry.metrics import Metrics


class NetworkCache:
    """Forgets the least recently used networks first. They are bytes, so their size is known exactly."""

    def __init__(self, limit_bytes: float, metrics: Metrics) -> None:
        self._limit = limit_bytes
        self._metrics = metrics
        self._networks: OrderedDict[str, PackedNetwork] = OrderedDict()
        self._builders: dict[str, set[str]] = {}
        self._bytes = 0
        self._lock = threading.Lock()
        metrics.cache_limit.set(limit_bytes)
        metrics.cache_bytes.set_function(lambda: self._bytes)
        metrics.cache_networks.set_function(lambda: len(self._networks))

    def get(self, network_id: str) -> PackedNetwork | None:
        with self._lock:
            network = self._networks.get(network_id)
            if network:
                self._networks.move_to_end(network_id)
        self._metrics.cache_lookups.labels("hit" if network else "miss").inc()
        return network

    def built_by(self, network_id: str, caller: str) -> bool:
        return caller in self._builders.get(network_id, ())

    def put(self, network: PackedNetwork, *builders: str) -> bool:
        """False if the network alone is over the limit. Nothing is forgotten then."""
        if network.size > self._limit:
            return False
        with self._lock:
            if known := self._networks.pop(network.id, None):
                self._bytes -= known.size
            while self._bytes + network.size > self._limit:
                _, oldest = self._networks.popitem(last=False)
                self._bytes -= oldest.size
                del self._builders[oldest.id]
                self._metrics.cache_evictions.inc()
            self._networks[network.id] = network
            self._builders.setdefault(network.id, set()).update(builders)
            self._bytes += network.size
        return True
