"""TLS and mutual TLS, new certificates, and the guard on listening beyond loopback."""

import shlex
import ssl
from pathlib import Path

import grpc
import pytest
from support.command import blocks_of, railexpress, run_block
from support.servers.credentials import Authority, openssl
from support.servers.ledgers import ServerProcess
from support.servers.serving import metric, raw_call, serving, settings_for_tests, wait_until

from railexpress.common.faults import InvalidInputError
from railexpress.server import Server, Settings

_FRESH = [("grpc.use_local_subchannel_pool", 1), ("grpc.enable_http_proxy", 0)]
EXPIRY = "railexpress_certificate_expiry_timestamp_seconds"


def connect(server, authority, own=()):
    cert, key = (path.read_bytes() for path in own) if own else (None, None)
    credentials = grpc.ssl_channel_credentials(authority.cert.read_bytes(), key, cert)
    return grpc.secure_channel(server.address, credentials, _FRESH)


def answers(channel):
    return raw_call(channel, "grpc.health.v1.Health/Check", b"").code() == grpc.StatusCode.OK


def admits(server, authority, own=()):
    with connect(server, authority, own) as channel:
        return answers(channel)


def expiry_of(cert):
    return ssl.cert_time_to_seconds(
        openssl("x509", "-in", cert, "-noout", "-enddate").partition("=")[2].strip()
    )


def test_a_new_certificate_is_taken_up_and_a_faulty_one_is_not(tmp_path):
    old, new = Authority(tmp_path, "old"), Authority(tmp_path, "new")
    cert, key = old.issue("server")
    with serving(tls_cert=cert, tls_key=key) as (server, _), connect(server, old) as standing:
        with grpc.insecure_channel(server.address, _FRESH) as plain:
            assert not answers(plain)
        assert (answers(standing), admits(server, new)) == (True, False)
        assert metric(server, EXPIRY) == expiry_of(cert)

        next_cert, next_key = new.issue("next", days=12_000, key=["rsa:2048"])
        next_cert.replace(cert)
        wait_until(lambda: metric(server, "railexpress_credentials_valid", kind="certificates") == 0)
        assert admits(server, old)
        next_key.replace(key)
        wait_until(lambda: admits(server, new))
        assert (answers(standing), admits(server, old)) == (True, False)
        assert metric(server, EXPIRY) == expiry_of(cert)


def test_mutual_tls_admits_the_clients_of_the_present_authority(tmp_path):
    ours, first, second = (Authority(tmp_path, name) for name in ("ours", "first", "second"))
    cert, key = ours.issue("server")
    early, late = first.issue("early"), second.issue("late")
    with serving(tls_cert=cert, tls_key=key, tls_client_ca=first.cert) as (server, _):
        assert [admits(server, ours, own) for own in ((), early, late)] == [False, True, False]
        second.cert.replace(first.cert)
        wait_until(lambda: admits(server, ours, late))
        assert [admits(server, ours, own) for own in ((), early)] == [False, False]


def test_files_that_cannot_be_used_are_named(tmp_path):
    authority = Authority(tmp_path)
    (cert, key), (_, other_key) = authority.issue("server"), authority.issue("other")
    edwards_cert, edwards_key = authority.issue("edwards", key=["ed25519"])
    p521_cert, p521_key = authority.issue("p521", key=["ec", "-pkeyopt", "ec_paramgen_curve:P-521"])
    openssl("pkey", "-in", key, "-aes128", "-passout", "pass:word", "-out", locked := tmp_path / "locked.key")
    for files, cause in (
        ({"tls_cert": tmp_path / "none"}, "none: cannot be read"),
        ({"tls_cert": key}, "server.key: is not a certificate"),
        ({"tls_key": other_key}, "other.key: is not the private key of .*server.crt"),
        ({"tls_key": locked}, "locked.key: is encrypted"),
        ({"tls_cert": edwards_cert, "tls_key": edwards_key}, "edwards.crt: .*takes RSA"),
        ({"tls_cert": p521_cert, "tls_key": p521_key}, "p521.crt: .*takes RSA"),
        ({"tls_client_ca": other_key}, "other.key: is not a certificate"),
        ({"tokens": tmp_path}, "must be an ordinary file"),
    ):
        with pytest.raises(InvalidInputError, match=cause):
            Server(settings_for_tests(**{"tls_cert": cert, "tls_key": key} | files))


def test_one_file_may_hold_the_key_and_then_the_chain(tmp_path):
    authority = Authority(tmp_path)
    cert, key = authority.issue("server", days=3, key=["ec", "-pkeyopt", "ec_paramgen_curve:P-384"])
    (both := tmp_path / "both.pem").write_text(
        key.read_text() + cert.read_text() + authority.cert.read_text()
    )
    with serving(tls_cert=both, tls_key=both) as (server, _):
        assert admits(server, authority)
        assert metric(server, EXPIRY) == expiry_of(cert)


TLS = {"tls_cert": Path("c"), "tls_key": Path("k")}
TOKENS = {"tokens": Path("t")}


@pytest.mark.parametrize("host", ["0.0.0.0", "[::]", "192.0.2.1", "rail.example", "127.0.0.1.example", "0"])
def test_beyond_loopback_needs_both_tls_and_authentication_or_the_flag(host):
    """Only the settings are made: nothing listens."""
    address = f"{host}:50051"
    for too_little in ({}, TLS, TOKENS, {"allow_insecure_metrics": True}):
        with pytest.raises(ValueError, match="--allow-insecure does without"):
            Settings(listen=address, **too_little)
    assert not Settings(listen=address, **TLS, **TOKENS).exposed
    assert not Settings(listen=address, **TLS, tls_client_ca=Path("a")).exposed
    assert Settings(listen=address, allow_insecure=True).exposed
    with pytest.raises(ValueError, match="--allow-insecure-metrics"):
        Settings(metrics_listen=address, **TLS, **TOKENS)
    assert not Settings(metrics_listen=address, allow_insecure_metrics=True).exposed


def test_loopback_needs_nothing():
    assert not any(Settings(listen=f"{host}:1").exposed for host in ("localhost", "127.0.0.2", "[::1]"))


def test_serve_rejects_half_of_a_choice(tmp_path):
    assert "go together" in railexpress("serve", "--tls-cert", tmp_path, status=2).err
    assert "none.toml" in railexpress("serve", "--tokens", tmp_path / "none.toml", status=2).err


def test_the_manuals_commands_run(tmp_path, monkeypatch):
    openssl("version")
    making, using = blocks_of("how-to/secure-the-service.md")
    run_block(making, tmp_path)
    [serve] = blocks_of("how-to/secure-the-service.md", "console")
    with ServerProcess(*shlex.split(serve)[2:], cwd=tmp_path) as server:
        monkeypatch.setenv("RAILEXPRESS_SERVER", server.address)
        assert "acme" in run_block(using, tmp_path).out
