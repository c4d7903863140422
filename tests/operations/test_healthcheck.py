"""The container's health check, against real servers."""

import os
import subprocess
import sys

from runbook import ROOT
from support.servers.credentials import Authority

from railexpress.server import Server, Settings


def check(**flags):
    """Its exit status, and what it says."""
    inherited = {name: text for name, text in os.environ.items() if not name.startswith("RAILEXPRESS_")}
    variables = {f"RAILEXPRESS_{name.upper()}": str(value) for name, value in flags.items()}
    command = [sys.executable, ROOT / "scripts/healthcheck.py"]
    done = subprocess.run(command, env=inherited | variables, capture_output=True, text=True, timeout=120)
    assert "Traceback" not in done.stderr
    return done.returncode, done.stderr


def server_with(**settings):
    return Server(Settings(listen="127.0.0.1:0", workers=1, drain_seconds=0, **settings))


def everywhere(address):
    """As the image has it. The check must turn that back into loopback."""
    return address.replace("127.0.0.1", "0.0.0.0")


def test_under_mutual_tls_it_asks_the_metrics_listener_or_else_connects(tmp_path):
    authority = Authority(tmp_path)
    cert, key = authority.issue("server")
    tls = {"tls_cert": cert, "tls_key": key, "tls_client_ca": authority.cert}
    with server_with(metrics_listen="127.0.0.1:0", **tls) as server:
        with_metrics = {"listen": everywhere(server.address), "metrics_listen": server.metrics_address, **tls}
        without = with_metrics | {"metrics_listen": "none"}
        assert check(**with_metrics) == check(**without) == (0, "")
        server.drain(lambda: True)
        assert check(**with_metrics) == (1, f"{server.metrics_address}: /health answered 503\n")
    assert check(**with_metrics)[0] == check(**without)[0] == 1


def test_without_metrics_or_tls_it_asks_grpc():
    with server_with(metrics_listen=None) as server:
        flags = {"listen": everywhere(server.address), "metrics_listen": "none"}
        assert check(**flags) == (0, "")
        server.drain(lambda: True)
        assert check(**flags) == (1, f"{flags['listen']}: NOT_SERVING\n")
    assert check(**flags) == (1, f"{flags['listen']}: UNAVAILABLE\n")


def test_without_an_address_it_names_the_variables():
    status, said = check(metrics_listen="none")
    assert status == 1
    assert "RAILEXPRESS_LISTEN" in said
