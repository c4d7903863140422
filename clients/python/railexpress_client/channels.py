"""The gRPC channels to a server's replicas, and the choice among them."""

import json
import time
from collections.abc import Callable
from typing import Any

import grpc

from railexpress_client.addresses import is_loopback
from railexpress_client.errors import found_no_replica

KEEPALIVE_PREFIX = "keepalive/"
"""Before a service's name, it asks for that service's health. Only a server that accepts pings knows it."""

_OPTIONS: dict[str, int | str] = {
    "grpc.lb_policy_name": "round_robin",
    "grpc.max_send_message_length": -1,
    "grpc.max_receive_message_length": -1,
    # By default gRPC waits up to two minutes before it connects again, and retries would fail meanwhile.
    "grpc.initial_reconnect_backoff_ms": 100,
    "grpc.max_reconnect_backoff_ms": 1000,
    "grpc.dns_min_time_between_resolutions_ms": 1000,
    # Despite its name, this is how long a host that stays silent gets to accept a connection.
    "grpc.min_reconnect_backoff_ms": 5000,
    # A new client would otherwise inherit another's failed connection.
    "grpc.use_local_subchannel_pool": 1,
}
_KEEPALIVE = {
    "grpc.keepalive_time_ms": 5000,
    "grpc.keepalive_timeout_ms": 5000,
    # Without this one, gRPC waits a minute for the answer to a ping, whatever the one above says.
    "grpc.http2.ping_timeout_ms": 5000,
    # By default gRPC all but stops pinging after two pings, so it would miss a freeze during a long solve.
    "grpc.http2.max_pings_without_data": 0,
}
# Without pings, only a new connection shows that a replica has frozen.
_NO_KEEPALIVE = {"grpc.client_idle_timeout_ms": 2000}


def open_channel(
    address: str, credentials: grpc.ChannelCredentials | None, health_of: str | None
) -> grpc.Channel:
    """It connects at its first call, and takes in turn the replicas that the address resolves to.

    With `health_of`, it takes only those that report that service as healthy and that answer pings.
    """
    if health_of is None:
        options = _OPTIONS | _NO_KEEPALIVE
    else:
        config = {"healthCheckConfig": {"serviceName": KEEPALIVE_PREFIX + health_of}}
        options = _OPTIONS | _KEEPALIVE | {"grpc.service_config": json.dumps(config)}
    if is_loopback(address):
        # gRPC would send even these through the proxy that the environment names.
        options["grpc.enable_http_proxy"] = 0
    if credentials is None:
        return grpc.insecure_channel(address, list(options.items()))
    return grpc.secure_channel(address, credentials, list(options.items()))


class FallbackChannel:
    """Stands for a channel in a stub. A unary call goes to the first of `channels` that has a replica."""

    def __init__(self, *channels: grpc.Channel) -> None:
        self.channels = channels
        self.unary_stream, self.stream_stream = channels[0].unary_stream, channels[0].stream_stream

    def unary_unary(self, *method: Any, **coding: Any) -> Callable[..., Any]:
        *preferred, last = (channel.unary_unary(*method, **coding) for channel in self.channels)

        def call(request: object, *, timeout: float | None, metadata: Any) -> Any:
            began = time.monotonic()

            def on(send: Callable[..., Any]) -> Any:
                left = timeout and max(0.0, began + timeout - time.monotonic())
                return send(request, timeout=left, metadata=metadata)

            for send in preferred:
                try:
                    return on(send)
                except grpc.RpcError as error:
                    if not found_no_replica(error):
                        raise
            return on(last)

        return call
