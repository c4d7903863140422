"""Which pages may call, TLS and clients' certificates, the guard on listening, and a drain."""

import logging
import signal
import socket
import ssl
from pathlib import Path

import pytest
from support.servers.credentials import Authority
from support.servers.http_calls import HttpCaller, as_json, end_of, enveloped, next_envelope, path_of
from support.servers.ledgers import Desk, ServerProcess
from support.servers.serving import long_request, serving, wait_until

from railexpress.server import Settings
from railexpress.server.http.listener import serving_http
from railexpress.server.http.origins import OriginPolicy
from railexpress_client import Client, v1

SHOP = "https://shop.example"
TLS = {"tls_cert": Path("c"), "tls_key": Path("k")}
TOKENS = {"tokens": Path("t")}


def preflight(http, origin):
    asked = {"access_control_request_method": "POST", "access_control_request_headers": "authorization"}
    return http.request("OPTIONS", path_of("Quote"), origin=origin, **asked)


@pytest.mark.parametrize(
    "simple", [None, "text/plain", "text/plain; application/json", "multipart/form-data"]
)
def test_what_a_form_or_an_unasked_fetch_can_send_is_no_call(http, simple):
    assert http.call("GetLedger", content_type=simple).status == 415


def test_only_the_servers_own_pages_and_the_listed_origins_may_call(http):
    for origin in (
        "https://other.example",
        "null",
        "http://shop.example",
        f"{SHOP}:8443",
        "http://127.0.0.1:1",
    ):
        answer = http.call("GetLedger", origin=origin)
        assert answer.error == (403, "permission_denied")
        assert "--http-origins" in answer.json["message"]
        for each in (answer, preflight(http, origin)):
            assert "access-control-allow-origin" not in each.headers
    assert http.call("GetLedger", origin=f"http://{http.address}").status == 200
    for answer in (preflight(http, SHOP), http.call("GetLedger", origin=SHOP)):
        assert (answer.status, answer.headers["access-control-allow-origin"]) == (200, SHOP)
    assert "x-request-id" in answer.headers["access-control-expose-headers"]


def test_a_name_that_is_pointed_at_this_machine_gets_nothing(http):
    for host in ("other.example:8080", "localhost.other.example", "127.0.0.1.other.example:80", ""):
        assert http.call("GetLedger", host=host, origin=f"http://{host}").status == 403
        assert http.request("GET", "/openapi.json", host=host).status == 403
    for host in ("localhost:8080", "LOCALHOST", "[::1]:8080", "[::1]", "127.0.0.1", "shop.example"):
        assert http.call("GetLedger", host=host).status == 200


@pytest.mark.parametrize(
    ("settings", "host", "origin", "served"),
    [
        ({}, "rail.example", None, False),
        ({"http_origins": ("https://rail.example",)}, "rail.example", "https://rail.example", True),
        ({"http_origins": ("https://rail.example",)}, "127.0.0.1:8080", "https://rail.example", True),
        (TOKENS, "rail.example", "https://rail.example", True),
        (TOKENS, "127.0.0.1:8080", "https://rail.example", False),
        (TLS, "rail.example", "https://rail.example", True),
        (TLS, "rail.example", "http://rail.example", False),
    ],
)
def test_what_a_reverse_proxy_may_pass_on(settings, host, origin, served):
    policy = OriginPolicy(Settings(http_listen="127.0.0.1:8080", **settings))
    headers = {"host": host, "x-forwarded-host": "localhost"} | ({"origin": origin} if origin else {})
    assert (policy.objection(headers) is None) == served


def test_the_settings_guard_http_as_they_guard_grpc(in_process):
    """Only the settings are made: nothing listens."""
    for too_little in ({}, TLS, TOKENS):
        with pytest.raises(ValueError, match="0:8080 is beyond loopback, so it needs both TLS"):
            Settings(http_listen="0.0.0.0:8080", **too_little)
    assert not Settings(http_listen="0.0.0.0:8080", **TLS, **TOKENS).exposed
    assert Settings(http_listen="0.0.0.0:8080", allow_insecure=True).exposed
    for origin in ("*", "https://*.example", "shop.example", f"{SHOP}/checkout", "null"):
        with pytest.raises(ValueError, match="is not an origin"):
            Settings(http_listen="127.0.0.1:8080", http_origins=(origin,))
    assert "needs --http-listen" in in_process("serve", "--http-origins", SHOP, status=2).err


def test_a_port_that_is_taken_is_named():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        with pytest.raises(OSError, match=f"cannot serve HTTP on {address}: .*in use"):
            serving_http(Settings(http_listen=address), [], None, None).__enter__()


def test_tls_names_clients_by_their_certificates_and_takes_up_new_files(tmp_path, caplog):
    old, new, first, second = (Authority(tmp_path, name) for name in ("old", "new", "first", "second"))
    cert, key = old.issue("server")
    early, late = first.issue("early"), second.issue("late")
    files = {"tls_cert": cert, "tls_key": key, "tls_client_ca": first.cert}

    def admits(authority, own=()):
        context = authority and ssl.create_default_context(cafile=authority.cert)
        if own:
            context.load_cert_chain(*own)
        try:
            return HttpCaller(server.http_address, context).call("GetLedger").status == 404
        except OSError:
            return False

    with (
        serving(http_listen="127.0.0.1:0", database=f"sqlite:///{tmp_path}/ledger", **files) as (server, _),
        caplog.at_level(logging.INFO, "railexpress"),
    ):
        assert [admits(None), admits(old), admits(old, late), admits(new, early)] == [False] * 4
        assert admits(old, early)
        assert [each.fields["caller"] for each in caplog.records if hasattr(each, "fields")] == ["early"]
        for source, target in zip((*new.issue("next"), second.cert), files.values(), strict=True):
            source.replace(target)
        wait_until(lambda: admits(new, late))
        assert [admits(old, late), admits(new, early), admits(new)] == [False] * 3


def test_a_drain_ends_watches_and_lets_a_solve_answer_in_json(tmp_path, monkeypatch):
    monkeypatch.setenv("RAILEXPRESS_HTTP_LISTEN", "127.0.0.1:0")
    monkeypatch.setenv("RAILEXPRESS_HTTP_ORIGINS", f"{SHOP}, http://localhost:3000")
    request = v1.SolveStreamRequest(solve=long_request(600))
    for each in request.solve.shipments:
        each.id += "-" * 200
    with (
        ServerProcess("--database", f"sqlite:///{tmp_path}/ledger") as server,
        Client(server.address) as client,
    ):
        Desk(client, "default").publish("T1: A 08:00, B 09:00")
        http = HttpCaller(server.http_url.removeprefix("http://"))
        with (
            http.stream("WatchChanges", {}, origin="http://localhost:3000") as changes,
            http.stream("Watch", {}) as health,
            http.stream("SolveStream", enveloped(as_json(request))) as solve,
        ):
            assert b"progress" in next_envelope(solve)[1]
            server.process.send_signal(signal.SIGTERM)
            assert end_of(changes)["error"]["code"] == "unavailable"
            assert http.call("GetLedger").error == (503, "unavailable")
            assert [next_envelope(health)[1] for _ in "ab"][1] == b'{"status":"NOT_SERVING"}'
            server.process.send_signal(signal.SIGTERM)
            while b'"progress"' in (message := next_envelope(solve)[1]):
                pass
            assert b'"result"' in message
            assert "error" not in end_of(solve)
            assert server.process.wait(60) == 0
        assert [each for each in server.events if each["level"] == "error"] == []
