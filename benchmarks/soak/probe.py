"""Asks for the server's health and memory, from a process of its own."""

import time
from concurrent.futures import ThreadPoolExecutor

import grpc
from grpc_health.v1 import health_pb2, health_pb2_grpc
from support.servers.serving import metric

_HEALTH_EVERY_S = 0.1
_MEMORY_EVERY_S = 5


def connect(library, address, authority):
    credentials = grpc.ssl_channel_credentials(authority.read_bytes())
    return library.secure_channel(address, credentials, [("grpc.enable_http_proxy", 0)])


def watch(server, authority, seconds):
    """The seconds that each health check took, or infinity if it failed; and the resident bytes over time."""

    def every(interval, measure):
        end, values = time.monotonic() + seconds, []
        while time.monotonic() < end:
            values.append(measure())
            time.sleep(interval)
        return values

    def check():
        began, request = time.monotonic(), health_pb2.HealthCheckRequest(service="railexpress.v1.Bookings")
        try:
            serving = health.Check(request, timeout=30).status == health_pb2.HealthCheckResponse.SERVING
        except grpc.RpcError:
            serving = False
        return time.monotonic() - began if serving else float("inf")

    with connect(grpc, server.address, authority) as channel, ThreadPoolExecutor(1) as thread:
        health = health_pb2_grpc.HealthStub(channel)
        memory = thread.submit(
            every, _MEMORY_EVERY_S, lambda: metric(server, "process_resident_memory_bytes")
        )
        return every(_HEALTH_EVERY_S, check), memory.result()
