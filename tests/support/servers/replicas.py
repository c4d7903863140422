"""Replicas in the states that a client must cope with."""

import signal
from contextlib import ExitStack, contextmanager

from railexpress.server.transport import grpc_listener, standard
from support.servers.ledgers import ServerProcess
from support.servers.serving import metric


def answered(server, method):
    return metric(server, "grpc_server_handled_total", grpc_method=method)


@contextmanager
def two_processes():
    flags = ("--database", "none", "--metrics-listen", "127.0.0.1:0", "--workers", "2")
    with ExitStack() as stack:
        yield [stack.enter_context(ServerProcess(*flags)) for _ in range(2)]


@contextmanager
def frozen(server):
    server.process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        server.process.send_signal(signal.SIGCONT)


def make_servers_older(monkeypatch):
    """Those of this process then treat pings and the names of services as version 0.1 does."""
    monkeypatch.setattr(standard, "KEEPALIVE_PREFIX", "")
    monkeypatch.setattr(grpc_listener, "_options", lambda _: [("grpc.so_reuseport", 0)])
