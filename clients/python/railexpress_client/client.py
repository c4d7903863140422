"""A connection to a server, and the calls of its Planner service."""

import threading
import time
from collections import OrderedDict
from collections.abc import Callable
from typing import Self, TypeVar

import grpc

from railexpress_client import v1
from railexpress_client.bookings import BookingCalls
from railexpress_client.errors import CallError, call_error
from railexpress_client.stream import SolveStream

_Request = TypeVar("_Request", v1.SolveRequest, v1.EvaluatePlanRequest, v1.ListItinerariesRequest)
_Response = TypeVar("_Response")

_REMEMBERED_NETWORKS = 16
_REBUILDS_PER_CALL = 3
_LOOPBACK = ("localhost:", "127.0.0.1:", "[::1]:")


class Client(BookingCalls):
    """A connection to a server, which threads may share. Every failed call raises CallError.

    It remembers the last 16 networks that it has built or used. If the server has forgotten one, the client
    builds it again and repeats the call. A `timeout`, in seconds, covers all of that.
    """

    def __init__(self, address: str = "127.0.0.1:50051") -> None:
        options = [("grpc.max_send_message_length", -1), ("grpc.max_receive_message_length", -1)]
        if address.startswith(_LOOPBACK):
            # gRPC would send even these through the proxy that the environment names.
            options.append(("grpc.enable_http_proxy", 0))
        self._channel = grpc.insecure_channel(address, options)
        super().__init__(self._channel)
        self._stub = v1.PlannerStub(self._channel)
        self._networks: OrderedDict[str, bytes] = OrderedDict()
        self._lock = threading.Lock()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Closes the connection, and cancels the calls that still run."""
        self._channel.close()

    def build_network(
        self, request: v1.BuildNetworkRequest, *, timeout: float | None = None
    ) -> v1.BuildNetworkResponse:
        """Builds a network, which later requests name by its id."""
        try:
            response: v1.BuildNetworkResponse = self._stub.BuildNetwork(request, timeout=timeout)
        except grpc.RpcError as error:
            raise call_error(error) from None
        with self._lock:
            self._networks[response.network_id] = request.SerializeToString()
            self._networks.move_to_end(response.network_id)
            if len(self._networks) > _REMEMBERED_NETWORKS:
                self._networks.popitem(last=False)
        return response

    def solve(self, request: v1.SolveRequest, *, timeout: float | None = None) -> v1.SolveResponse:
        """Plans. With a timeout, the server answers in time with its best plan so far."""
        return self._call(self._stub.Solve, request, timeout)

    def solve_stream(self, request: v1.SolveRequest, *, timeout: float | None = None) -> SolveStream:
        """Starts a solve that reports its progress and can be stopped."""
        time_left = _countdown(timeout)
        return SolveStream(self._stub, request, time_left, self._recovery(request.network_id, time_left))

    def evaluate_plan(
        self, request: v1.EvaluatePlanRequest, *, timeout: float | None = None
    ) -> v1.EvaluatePlanResponse:
        """Scores anyone's plan, and lists the rules that it breaks."""
        return self._call(self._stub.EvaluatePlan, request, timeout)

    def list_itineraries(
        self, request: v1.ListItinerariesRequest, *, timeout: float | None = None
    ) -> v1.ListItinerariesResponse:
        """Lists the alternative itineraries, by transport time."""
        return self._call(self._stub.ListItineraries, request, timeout)

    def _call(self, method: Callable[..., _Response], request: _Request, timeout: float | None) -> _Response:
        time_left = _countdown(timeout)
        recover = self._recovery(request.network_id, time_left)
        while True:
            try:
                return method(request, timeout=time_left())
            except grpc.RpcError as error:
                failure = call_error(error)
            recover(failure)

    def _recovery(
        self, network_id: str, time_left: Callable[[], float | None]
    ) -> Callable[[CallError], None]:
        """A function that builds a forgotten network again, and raises any other error."""
        with self._lock:
            source = self._networks.get(network_id)
            if source is not None:
                self._networks.move_to_end(network_id)
        rebuilds = 0

        def recover(error: CallError) -> None:
            nonlocal rebuilds
            if error.code != grpc.StatusCode.NOT_FOUND or source is None or rebuilds == _REBUILDS_PER_CALL:
                raise error
            rebuilds += 1
            self.build_network(v1.BuildNetworkRequest.FromString(source), timeout=time_left())

        return recover


def _countdown(timeout: float | None) -> Callable[[], float | None]:
    if timeout is None:
        return lambda: None
    end = time.monotonic() + timeout
    return lambda: max(0.0, end - time.monotonic())
