"""Certificates from the openssl program, and token files."""

import shutil
import subprocess
from types import SimpleNamespace

import pytest

from railexpress.server.auth.rights import Right
from railexpress.server.auth.tokens import add_token

HOLDERS = {
    "planner": {Right.PLAN},
    "acme": {Right.BOOK},
    "globex": {Right.BOOK},
    "dispatch": {Right.OPERATE},
    "railway": set(Right),
}
_P256 = ("ec", "-pkeyopt", "ec_paramgen_curve:P-256")


def openssl(*arguments):
    if not shutil.which("openssl"):
        pytest.skip("the openssl program is not installed")
    return subprocess.run(
        ["openssl", *map(str, arguments)], check=True, capture_output=True, text=True
    ).stdout


class Authority:
    """`cert` is the path of its own certificate."""

    def __init__(self, folder, name="authority"):
        self._folder = folder
        self.cert, self._key = self._make(name, 30, _P256)

    def issue(self, name, days=30, key=_P256):
        """The paths of a certificate for that name and for loopback, and of its key."""
        extensions = ("basicConstraints=CA:FALSE", f"subjectAltName=DNS:{name},DNS:localhost,IP:127.0.0.1")
        flags = [word for each in extensions for word in ("-addext", each)]
        return self._make(name, days, key, "-CA", self.cert, "-CAkey", self._key, *flags)

    def _make(self, name, days, kind, *flags):
        cert, key = self._folder / f"{name}.crt", self._folder / f"{name}.key"
        files = ("-out", cert, "-keyout", key)
        openssl(
            "req", "-x509", "-nodes", "-newkey", *kind, "-subj", f"/CN={name}", "-days", days, *files, *flags
        )
        return cert, key


def secured(folder):
    """`settings` or `flags` for a server with TLS and tokens, its `authority`, and HOLDERS' `tokens`."""
    authority, file = Authority(folder), folder / "tokens.toml"
    cert, key = authority.issue("server")
    return SimpleNamespace(
        settings={"tls_cert": cert, "tls_key": key, "tokens": file},
        flags=["--tls-cert", str(cert), "--tls-key", str(key), "--tokens", str(file)],
        authority=authority,
        tokens={name: add_token(file, name, rights) for name, rights in HOLDERS.items()},
    )
