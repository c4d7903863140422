"""Live servers on the real clock, and a copy of the clients' sources to build in."""

import shutil
from contextlib import ExitStack
from functools import cache
from types import SimpleNamespace

import pytest
from example_runs import ROOT
from support.servers.credentials import secured
from support.servers.serving import settings_for_tests

from railexpress.server import Server
from railexpress_client import Client, Tls


@pytest.fixture(scope="package")
def server(tmp_path_factory):
    """A function from "plain", "tls" or "mutual" to a server's `variables` and an operator's `client`."""

    @cache
    def start(kind):
        folder = tmp_path_factory.mktemp(kind)
        security = secured(folder)
        settings, token, files = {}, None, {}
        if kind != "plain":
            settings, token, files = (
                security.settings,
                security.tokens["railway"],
                {"ca": security.authority.cert},
            )
        if kind == "tls":
            settings["http_listen"] = "127.0.0.1:0"
        if kind == "mutual":
            settings["tls_client_ca"] = security.authority.cert
            files["cert"], files["key"] = security.authority.issue("client")
        running = stack.enter_context(
            Server(settings_for_tests(database=f"sqlite:///{folder}/ledger", **settings))
        )
        client = stack.enter_context(
            Client(running.address, token=token, tls=Tls(**files) if files else None)
        )
        names = {"ca": "CA", "cert": "CLIENT_CERT", "key": "CLIENT_KEY"}
        variables = {"SERVER": running.address, "TOKEN": token} | {names[key]: files[key] for key in files}
        variables["URL"] = running.http_address and f"https://{running.http_address}"
        return SimpleNamespace(variables=variables, client=client, customer="railway" if token else "local")

    with ExitStack() as stack:
        yield start


@pytest.fixture(scope="package")
def checkout(tmp_path_factory):
    copy = tmp_path_factory.mktemp("checkout")
    built = shutil.ignore_patterns("python", "node_modules", "dist", "gen", "bin", "v1")
    shutil.copytree(ROOT / "clients", copy / "clients", ignore=built)
    shutil.copytree(ROOT / "proto", copy / "proto")
    shutil.copy(ROOT / "buf.yaml", copy)
    return copy
