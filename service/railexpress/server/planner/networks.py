"""The networks that calls name by their ids: in the cache, in the database, and for whom."""

from typing import Protocol

import grpc

from railexpress.common.names import quoted
from railexpress.jobs.messages import PackedNetwork
from railexpress.server.auth.callers import Caller
from railexpress.server.planner.cache import NetworkCache
from railexpress.server.status import StatusError
from railexpress.server.telemetry.metrics import Metrics


class NetworkStore(Protocol):
    """Keeps networks beyond the cache. It never raises, and never waits long: it gives None instead."""

    def keep_network(self, network: PackedNetwork) -> None: ...
    def find_network(self, network_id: str) -> bytes | None: ...
    def was_published(self, network_id: str) -> bool | None: ...
    def note_use(self, network_id: str) -> None: ...


class NetworkRegistry:
    def __init__(self, cache_bytes: float, metrics: Metrics) -> None:
        self.cache = NetworkCache(cache_bytes, metrics)
        self.store: NetworkStore | None = None

    def find(self, network_id: str, caller: Caller) -> PackedNetwork:
        """One that is stored but not cached comes with its source alone."""
        network = None
        if self._may_use(network_id, caller):
            network = self.cache.get(network_id)
            if not network and self.store and (source := self.store.find_network(network_id)):
                network = PackedNetwork(network_id, b"", source)
        if not network:
            raise unknown_network(network_id)
        if self.store:
            self.store.note_use(network_id)
        return network

    def keep(self, network: PackedNetwork, builder: Caller) -> None:
        if not self.cache.put(network, builder.name):
            raise StatusError(
                grpc.StatusCode.FAILED_PRECONDITION,
                f"the network takes {network.size / 2**20:.2f} MiB, more than the server's whole cache; "
                "raise its --cache-mib, or send the network inline",
            )
        if self.store:
            self.store.keep_network(network)

    def _may_use(self, network_id: str, caller: Caller) -> bool:
        """If the database cannot say whether it is a ledger's, it is only for those who built it here."""
        if caller.operates or self.store is None:
            return True
        if published := self.store.was_published(network_id):
            raise StatusError.denied(
                "a ledger has this network, so its id needs a token with the right to operate; "
                "a network of your own can be sent inline"
            )
        return published is not None or self.cache.built_by(network_id, caller.name)


def unknown_network(network_id: str) -> StatusError:
    return StatusError(
        grpc.StatusCode.NOT_FOUND, f"no network has the id {quoted(network_id)}; build it again"
    )
