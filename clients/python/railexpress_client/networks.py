"""The networks that a client has built, so that it can build them again for a server that lacks one."""

import threading
from collections import OrderedDict

import grpc

from railexpress_client import v1
from railexpress_client.errors import CallError
from railexpress_client.tries import Tries

_REMEMBERED = 16
_BUILDS = (1, 2, 4, 8)
"""Before each further try. Replicas are taken in turn, and those that share no database each need a build."""


class Networks:
    """The last few that were built or used."""

    def __init__(self, planner: v1.PlannerStub) -> None:
        self._planner = planner
        self._sources: OrderedDict[str, bytes] = OrderedDict()
        self._lock = threading.Lock()

    def remember(self, network_id: str, request: v1.BuildNetworkRequest) -> None:
        source = request.SerializeToString()
        with self._lock:
            self._sources[network_id] = source
            self._sources.move_to_end(network_id)
            if len(self._sources) > _REMEMBERED:
                self._sources.popitem(last=False)

    def recovery(self, network_id: str, tries: Tries) -> "Recovery":
        """For one call that names this network."""
        with self._lock:
            source = self._sources.get(network_id)
            if source is not None:
                self._sources.move_to_end(network_id)
        return Recovery(self._planner, source, tries)


class Recovery:
    def __init__(self, planner: v1.PlannerStub, source: bytes | None, tries: Tries) -> None:
        self._planner, self._source, self._tries = planner, source, tries
        self._builds = iter(_BUILDS)

    def rebuild_or_raise(self, error: CallError) -> None:
        """Returns when it is time for the next try."""
        if error.code != grpc.StatusCode.NOT_FOUND or self._source is None:
            raise error from None
        if not (builds := next(self._builds, 0)):
            raise error from None
        for _ in range(builds):
            self._tries.run(self._planner.BuildNetwork, v1.BuildNetworkRequest.FromString(self._source))
