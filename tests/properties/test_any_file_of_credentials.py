"""Damaged token files, certificates and keys. No error may repeat any of them."""

import base64
import hashlib
import traceback
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import grpc
import pytest
from hypothesis import strategies as st
from support.fuzzing.mutations import damaged_bytes, damaged_lines, damaged_toml, place_in
from support.fuzzing.reader_trial import in_time, try_reader
from support.servers.credentials import Authority

from railexpress.common.faults import InvalidInputError
from railexpress.server.auth.certificates import Certificates
from railexpress.server.auth.rights import Right
from railexpress.server.auth.tokens import Tokens, add_token, read_tokens
from railexpress.server.settings import Settings
from railexpress.server.telemetry.metrics import Metrics

PASTED = "rx_Qm7vZk2LpW9xTc4HsJ8nYd3RfB6gKa1E"
SECRETS = [PASTED, "Quokka Logistik", *(hashlib.sha256(bytes(n)).hexdigest() for n in (1, 2))]
TOKENS = f"""\
# {PASTED}
[[tokens]]
customer = "{SECRETS[1]}"
rights = ["plan", "book"]
sha256 = "{SECRETS[2]}"

[[tokens]]
customer = "{PASTED}"
rights = ["operate"]
sha256 = "{SECRETS[3]}"
"""


@contextmanager
def repeating_none_of(secrets):
    """Not even eight characters in a row, in the error or in any that a traceback would show with it."""
    try:
        yield
    except InvalidInputError as error:
        shown = "".join(traceback.format_exception(error, limit=0)) + repr(error.faults)
        pieces = {secret[at : at + 8] for secret in secrets for at in range(len(secret) - 7)}
        assert not [piece for piece in pieces if piece in shown], shown
        raise


def test_a_token_file(tmp_path):
    path = tmp_path / "tokens.toml"

    def read(content):
        path.write_bytes(content)
        with repeating_none_of(SECRETS):
            Tokens(path, Metrics())
            token = add_token(path, "acme", [Right.BOOK])
        assert Tokens(path, Metrics()).find(token).customer == "acme"

    try_reader(read, TOKENS.encode(), damaged_toml(TOKENS), 80, [path])


def tls_files(folder):
    authority = Authority(folder)
    cert, key = authority.issue("server")
    return {"tls_cert": cert, "tls_key": key, "tls_client_ca": authority.cert}


@st.composite
def damaged_der(draw, pem):
    """Sound PEM around damaged content."""
    first, *lines, last = pem.splitlines()
    der = base64.b64decode("".join(lines))
    at = draw(place_in(der))
    flipped = st.integers(0, 7).map(lambda bit: der[:at] + bytes([der[at] ^ 1 << bit]) + der[at + 1 :])
    return f"{first}\n{base64.encodebytes(draw(flipped | damaged_bytes(der))).decode()}{last}\n".encode()


@pytest.mark.parametrize("setting", ["tls_cert", "tls_key", "tls_client_ca"])
def test_a_certificate_or_key(tmp_path, setting):
    files = tls_files(tmp_path)
    pems = {name: path.read_text() for name, path in files.items()}
    secrets = [line for pem in pems.values() for line in pem.splitlines()[1:-1]]

    def read(content):
        files[setting].write_bytes(content)
        with repeating_none_of(secrets):
            certificates = Certificates(Settings(**files), Metrics())
        server = grpc.server(ThreadPoolExecutor(1))
        server.add_secure_port("127.0.0.1:0", certificates.credentials())
        server.start()
        server.stop(None).wait()

    pem = pems[setting]
    alone = st.one_of(damaged_der(pem), damaged_bytes(pem.encode()), damaged_lines(pem).map(str.encode))
    joined = st.lists(
        alone | st.sampled_from([each.encode() for each in pems.values()]), min_size=2, max_size=2
    )
    try_reader(read, pem.encode(), st.one_of(alone, joined.map(b"".join)), 25, files.values())


@pytest.mark.parametrize("setting", ["tls_cert", "tls_client_ca"])
def test_what_openssl_reads_and_grpc_does_not_is_refused(tmp_path, setting):
    files = tls_files(tmp_path)
    end = "-----END CERTIFICATE-----"
    files[setting].write_text(files[setting].read_text().replace(end, f"-----BEGIN CERTIFICATE-----\n{end}"))
    with pytest.raises(InvalidInputError) as caught:
        Certificates(Settings(**files), Metrics())
    assert caught.value.faults[0].place == str(files[setting])


def test_a_long_dotted_key_does_not_stall_the_reading_of_tokens(tmp_path):
    with in_time(), pytest.raises(InvalidInputError, match="line 2: is nested more than 32 deep"):
        read_tokens(tmp_path, b"[[tokens]]\n" + b"a." * 100_000 + b"a = 1")
