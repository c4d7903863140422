"""The calls of the Planner service."""

from collections.abc import Callable
from typing import TypeVar, cast

import grpc

from railexpress_client import v1
from railexpress_client.channels import FallbackChannel
from railexpress_client.errors import CallError
from railexpress_client.networks import Networks
from railexpress_client.policy import LONG_S, Policy
from railexpress_client.stream import SolveStream
from railexpress_client.tries import Tries

_Response = TypeVar("_Response")


class PlannerCalls:
    """Part of `Client`. If the server lacks a network that the client has built, it is built again."""

    def __init__(self, channel: FallbackChannel, policy: Policy) -> None:
        self._planner = v1.PlannerStub(cast(grpc.Channel, channel))
        self._stream_stubs = [v1.PlannerStub(each) for each in channel.channels]
        self._networks = Networks(self._planner)
        self._policy = policy

    def build_network(
        self, request: v1.BuildNetworkRequest, *, timeout: float | None = None
    ) -> v1.BuildNetworkResponse:
        """Builds a network, which later requests name by its id."""
        tries = self._policy.begin(timeout, LONG_S)
        response: v1.BuildNetworkResponse = tries.run(self._planner.BuildNetwork, request)
        self._networks.remember(response.network_id, request)
        return response

    def solve(self, request: v1.SolveRequest, *, timeout: float | None = None) -> v1.SolveResponse:
        """Plans. The server answers before the deadline, with its best plan so far."""
        return self._on_network(self._planner.Solve, request, self._begin_solve(request, timeout))

    def solve_stream(self, request: v1.SolveRequest, *, timeout: float | None = None) -> SolveStream:
        """Starts a solve that reports its progress and can be stopped."""
        tries = self._begin_solve(request, timeout)
        recovery = self._networks.recovery(request.network_id, tries)
        return SolveStream(self._stream_stubs, request, tries, recovery)

    def evaluate_plan(
        self, request: v1.EvaluatePlanRequest, *, timeout: float | None = None
    ) -> v1.EvaluatePlanResponse:
        """Scores anyone's plan, and lists the rules that it breaks."""
        return self._on_network(self._planner.EvaluatePlan, request, self._policy.begin(timeout, LONG_S))

    def list_itineraries(
        self, request: v1.ListItinerariesRequest, *, timeout: float | None = None
    ) -> v1.ListItinerariesResponse:
        """Lists the alternative itineraries, by transport time."""
        tries = self._policy.begin(timeout, LONG_S)
        return self._on_network(self._planner.ListItineraries, request, tries)

    def _begin_solve(self, request: v1.SolveRequest, timeout: float | None) -> Tries:
        return self._policy.begin(timeout, LONG_S + max(0, request.options.time_limit.seconds))

    def _on_network(
        self,
        method: Callable[..., _Response],
        request: v1.SolveRequest | v1.EvaluatePlanRequest | v1.ListItinerariesRequest,
        tries: Tries,
    ) -> _Response:
        recovery = self._networks.recovery(request.network_id, tries)
        while True:
            try:
                return tries.run(method, request)
            except CallError as error:
                recovery.rebuild_or_raise(error)
