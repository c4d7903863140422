"""The server's certificate and key, and the authorities whose clients it admits."""

import ssl
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from pathlib import Path
from typing import Any

import grpc
from asn1crypto import pem, x509

from railexpress.formats.text import bad_input
from railexpress.server.auth.reloading import Reloading
from railexpress.server.settings import Settings
from railexpress.server.telemetry.metrics import Metrics
from railexpress_client import Tls

TLS_CONNECTION_S = 900
"""Clients then connect again, without losing a call. So new certificates and authorities reach them all."""
_USABLE_KEYS = {"rsa": "RSA", "secp256r1": "ECDSA P-256", "secp384r1": "ECDSA P-384"}
"""By asn1crypto's names. With any other, gRPC's handshakes fail."""


class Certificates(Reloading):
    """New ones hold for new connections, of gRPC and of HTTP alike."""

    http_context: ssl.SSLContext

    def __init__(self, settings: Settings, metrics: Metrics) -> None:
        paths = list(filter(None, (settings.tls_cert, settings.tls_key, settings.tls_client_ca)))
        self._mutual = settings.tls_client_ca is not None
        self._expiry = metrics.gauge(
            "railexpress_certificate_expiry_timestamp_seconds", "When the server's certificate expires."
        )
        self._fresh: list[Any] = []
        super().__init__("certificates", paths, metrics)

    def load(self, contents: Sequence[bytes]) -> None:
        _check(*self._paths)
        chain, key, *authorities = contents
        try:
            expiry, algorithm = _expiry_and_key(chain)
        except (ValueError, LookupError):
            raise bad_input(self._paths[0], "is not a certificate in PEM form") from None
        if algorithm not in _USABLE_KEYS:
            kinds = ", ".join(_USABLE_KEYS.values())
            raise bad_input(self._paths[0], f"has a kind of key that gRPC cannot use; it takes {kinds}")
        if not _grpc_takes(key, chain):
            raise bad_input(
                self._paths[0], f"it or its key, {self._paths[1]}, is in a form that gRPC cannot read"
            )
        if authorities and not _grpc_takes(key, chain, *authorities):
            raise bad_input(self._paths[2], "is in a form that gRPC cannot read")
        self.http_context = _http_context(*self._paths)
        self._expiry.set(expiry.timestamp())
        self._fresh[:] = [grpc.ssl_server_certificate_configuration([(key, chain)], *authorities)]

    def credentials(self) -> grpc.ServerCredentials:
        """For one port. gRPC asks for new ones before each handshake."""
        fetch: Any = lambda: self._fresh.pop() if self._fresh else None  # noqa: E731
        return grpc.dynamic_ssl_server_credentials(fetch(), fetch, require_client_authentication=self._mutual)


def _check(chain: Path, key: Path, authorities: Path | None = None) -> None:
    """The same checks as of a client's files. gRPC would only say that it cannot listen."""
    try:
        Tls(ca=authorities, cert=chain, key=key)
    except ValueError as error:
        place, _, cause = str(error).rpartition(": ")
        raise bad_input(place, cause) from None


def _http_context(chain: Path, key: Path, authorities: Path | None = None) -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.set_alpn_protocols(["http/1.1"])
    try:
        context.load_cert_chain(chain, key, password="")
        if authorities:
            context.verify_mode = ssl.CERT_REQUIRED
            context.load_verify_locations(authorities)
    except OSError:
        raise bad_input(chain, "it, its key or the authorities changed while they were read") from None
    return context


def _grpc_takes(key: bytes, chain: bytes, authorities: bytes | None = None) -> bool:
    """It is stricter than `ssl`, but reads them only to open a port. This one serves nothing."""
    server = grpc.server(ThreadPoolExecutor(1))
    try:
        server.add_secure_port("localhost:0", grpc.ssl_server_credentials([(key, chain)], authorities))
    except RuntimeError:
        return False
    server.start()
    server.stop(None).wait()
    return True


def _expiry_and_key(chain: bytes) -> tuple[datetime, str]:
    """Of the first certificate. `ssl` tells neither, and `cryptography` needs Rust."""
    blocks = (der for kind, _, der in pem.unarmor(chain, multiple=True) if kind == "CERTIFICATE")
    certificate = x509.Certificate.load(next(blocks, b""))
    key = certificate.public_key
    return certificate.not_valid_after, str(key.curve[1] if key.algorithm == "ec" else key.algorithm)
