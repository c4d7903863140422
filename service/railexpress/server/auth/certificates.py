"""The server's certificate and key, and the authorities whose clients it admits."""

import re
from base64 import b64decode
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import grpc
from prometheus_client import Gauge

from railexpress.formats.text import refusal
from railexpress.server.auth.reloading import Reloading
from railexpress.server.settings import Settings
from railexpress.server.telemetry.metrics import Metrics
from railexpress_client import Tls

_CERTIFICATE = re.compile(rb"-----BEGIN CERTIFICATE-----(.*?)-----END", re.DOTALL)
_VERSION_TAG = 0xA0
_USABLE_KEYS = {"2a864886f70d010101": "RSA", "2a8648ce3d030107": "ECDSA P-256", "2b81040022": "ECDSA P-384"}
"""By their object identifiers. With any other, gRPC's handshakes fail."""


class Certificates(Reloading):
    """New ones hold for new connections."""

    def __init__(self, settings: Settings, metrics: Metrics) -> None:
        self._files = list(filter(None, (settings.tls_cert, settings.tls_key, settings.tls_client_ca)))
        self._mutual = settings.tls_client_ca is not None
        self._expiry = Gauge(
            "railexpress_certificate_expiry_timestamp_seconds",
            "When the server's certificate expires.",
            registry=metrics.registry,
        )
        self._fresh: list[Any] = []
        super().__init__("certificates", self._files, metrics)

    def load(self, contents: Sequence[bytes]) -> None:
        _check(*self._files)
        chain, key, *authorities = contents
        try:
            expiry, algorithm = _described(chain)
        except (ValueError, IndexError):
            raise refusal(self._files[0], "is not a certificate in PEM form") from None
        if not algorithm & _USABLE_KEYS.keys():
            kinds = ", ".join(_USABLE_KEYS.values())
            raise refusal(self._files[0], f"has a kind of key that gRPC cannot use; it takes {kinds}")
        if not _grpc_takes(key, chain):
            raise refusal(
                self._files[0], f"it or its key, {self._files[1]}, is in a form that gRPC cannot read"
            )
        if authorities and not _grpc_takes(key, chain, *authorities):
            raise refusal(self._files[2], "is in a form that gRPC cannot read")
        self._expiry.set(expiry.timestamp())
        self._fresh[:] = [grpc.ssl_server_certificate_configuration([(key, chain)], *authorities)]

    def credentials(self) -> grpc.ServerCredentials:
        """For one port. gRPC asks for news before each handshake."""
        news: Any = lambda: self._fresh.pop() if self._fresh else None  # noqa: E731
        return grpc.dynamic_ssl_server_credentials(news(), news, require_client_authentication=self._mutual)


def _check(chain: Path, key: Path, authorities: Path | None = None) -> None:
    """The same checks as of a client's files. gRPC would only say that it cannot listen."""
    try:
        Tls(ca=authorities, cert=chain, key=key)
    except ValueError as error:
        place, _, cause = str(error).rpartition(": ")
        raise refusal(place, cause) from None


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


def _described(chain: bytes) -> tuple[datetime, set[str]]:
    """The first certificate's expiry and kind of key. `ssl` tells neither, and `cryptography` needs Rust."""
    [(_, certificate)] = _elements(b64decode(_CERTIFICATE.findall(chain)[0]))
    fields = [content for tag, content in _elements(_elements(certificate)[0][1]) if tag != _VERSION_TAG]
    _serial, _signature, _issuer, validity, _subject, key, *_ = fields
    text = _elements(validity)[1][1].decode()
    century = "" if len(text) > len("YYMMDDHHMMSSZ") else "20" if text < "50" else "19"
    expiry = datetime.strptime(century + text, "%Y%m%d%H%M%SZ").replace(tzinfo=UTC)
    return expiry, {name.hex() for _, name in _elements(_elements(key)[0][1])}


def _elements(der: bytes) -> list[tuple[int, bytes]]:
    """The tag and the content of each element in a row."""
    elements = []
    while der:
        start = 2 if der[1] < 0x80 else 2 + der[1] - 0x80
        end = start + (der[1] if start == 2 else int.from_bytes(der[2:start]))
        elements.append((der[0], der[start:end]))
        der = der[end:]
    return elements
