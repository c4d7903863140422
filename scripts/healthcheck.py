"""The container's health check: exits with 0 if the server on this machine says that it is serving."""

import os
import sys

import grpc
from grpc_health.v1 import health_pb2, health_pb2_grpc

host, _, port = os.environ["RAILEXPRESS_LISTEN"].rpartition(":")
address = f"{'127.0.0.1' if host in ('0.0.0.0', '[::]') else host}:{port}"
with grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)]) as channel:
    try:
        answer = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest(), timeout=3)
    except grpc.RpcError as error:
        sys.exit(f"{address}: {error.code().name}")
sys.exit(answer.status != health_pb2.HealthCheckResponse.SERVING)
