"""The client's TLS and tokens, against a server that wants a certificate and a token."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from grpc import StatusCode
from support.servers.credentials import Authority, openssl, secured
from support.servers.serving import call_error, paper_request, serving

from railexpress_client import Client, Tls, v1
from railexpress_client.addresses import is_loopback

README = Path(__file__).parents[2] / "clients/python/README.md"
CHECK = paper_request(validate_only=True)


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    made = secured(tmp_path_factory.mktemp("credentials"))
    made.ca = made.authority.cert
    made.cert, made.key = made.authority.issue("client")
    made.tls = Tls(made.ca, made.cert, made.key)
    with serving(**made.settings, tls_client_ca=made.ca) as (server, _):
        made.address = server.address
        yield made


def test_a_token_that_rotates_is_asked_for_each_time(made):
    tokens = iter([made.tokens["planner"], "revoked", made.tokens["acme"]])
    with Client(made.address, token=lambda: next(tokens), tls=made.tls) as client:
        assert client.solve(CHECK).validation.shipments == 180
        assert call_error(client.solve, CHECK).code == StatusCode.UNAUTHENTICATED
        denied = call_error(client.solve_stream(CHECK).result)
        assert denied.code == StatusCode.PERMISSION_DENIED
        assert denied.request_id
        assert made.tokens["acme"] not in repr((denied, vars(denied), client, vars(client)))


def test_without_a_ca_the_systems_authorities_are_trusted(made, monkeypatch):
    connect = {"token": made.tokens["planner"], "tls": Tls(cert=made.cert, key=made.key)}
    with Client(made.address, **connect, retries=1000) as client:
        assert "CERTIFICATE_VERIFY_FAILED" in call_error(client.solve, CHECK).message
    monkeypatch.setenv("SSL_CERT_FILE", str(made.ca))
    with Client(made.address, **connect) as client:
        assert client.solve(CHECK).validation.shipments == 180


def test_a_certificate_of_the_servers_authority_is_needed(made, tmp_path):
    for tls in (None, Tls(made.ca), Tls(made.ca, *Authority(tmp_path).issue("stranger"))):
        with Client(made.address, token=made.tokens["planner"], tls=tls, retries=0) as client:
            assert call_error(client.solve, CHECK).code == StatusCode.UNAVAILABLE


def test_a_bad_file_is_named(made, tmp_path):
    (empty := tmp_path / "empty").touch()
    locked, other_key = tmp_path / "locked.key", made.settings["tls_key"]
    openssl("pkey", "-in", made.key, "-aes128", "-passout", "pass:word", "-out", locked)
    for files, complaint in (
        ({"ca": tmp_path / "none"}, f"{tmp_path / 'none'}: cannot be read"),
        ({"ca": tmp_path}, f"{tmp_path}: is not a regular file"),
        ({"ca": empty}, f"{empty}: is not a certificate"),
        ({"cert": made.key, "key": made.cert}, f"{made.key}: is not a certificate"),
        ({"cert": made.cert, "key": other_key}, f"{other_key}: is not the private key of {made.cert}"),
        ({"cert": made.cert, "key": locked}, f"{locked}: is encrypted"),
        ({"cert": made.cert}, "go together"),
    ):
        with pytest.raises(ValueError, match=re.escape(complaint)):
            Tls(**files)


@pytest.mark.parametrize("token", ["secret\n", "secret\r\nx: y", "secreté", "secret two", "", "secret" * 999])
def test_a_malformed_token_is_rejected_and_not_repeated(made, token, capfd):
    with pytest.raises(ValueError, match="printable ASCII") as fixed:
        Client(made.address, token=token, tls=made.tls)
    with (
        Client(made.address, token=lambda: token, tls=made.tls) as client,
        pytest.raises(ValueError, match="printable ASCII") as rotated,
    ):
        client.solve_stream(v1.SolveRequest())
    assert "secret" not in repr((fixed.value, rotated.value, capfd.readouterr()))


def test_a_token_needs_tls_beyond_loopback(made):
    with pytest.raises(ValueError, match="needs TLS"):
        Client(f"ipv4:{made.address}", token="secret")  # Only HOST:PORT is known to be loopback.
    assert all(map(is_loopback, ("127.0.0.2:1", "[::1]:1", "LocalHost:1")))
    assert not any(map(is_loopback, ("::1:1", "0.0.0.0:1", "localhost.invalid:1", "127.0.0.1.invalid:1")))


def test_the_readmes_secured_client_works_and_grpc_logs_no_token(made, tmp_path):
    token = made.tokens["planner"]
    for name, content in (("ca.crt", made.ca), ("client.crt", made.cert), ("client.key", made.key)):
        (tmp_path / name).symlink_to(content)
    (tmp_path / "token").write_text(f"{token}\n")
    blocks = re.findall(r"```python\n(.*?)```", README.read_text("utf-8"), re.DOTALL)
    code = [
        "from railexpress_client import v1",
        next(block for block in blocks if "Tls" in block),
        f"print(connect({made.address!r}).solve(v1.SolveRequest(validate_only=True)))",
    ]
    done = subprocess.run(
        [sys.executable, "-c", "\n".join(code)],
        cwd=tmp_path,
        env={**os.environ, "GRPC_VERBOSITY": "debug"},
        capture_output=True,
        text=True,
    )
    assert "validation {" in done.stdout, done.stderr
    assert token not in done.stderr
