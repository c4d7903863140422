"""The token file. It holds digests alone. No message repeats any of it, in case a token is pasted in."""

import hashlib
import json
import re
import secrets
import tomllib
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import Any

from railexpress.common import limits
from railexpress.common.faults import Fault, InvalidInputError
from railexpress.formats.text import bad_input, decode
from railexpress.formats.toml_file import refuse_long_keys
from railexpress.server.auth.callers import Caller
from railexpress.server.auth.reloading import Reloading, read_credentials
from railexpress.server.auth.rights import Right
from railexpress.server.telemetry.metrics import Metrics

_KEYS = {"customer", "rights", "stations", "sha256"}
_NAME = f"a name of 1 to {limits.MAX_NAME_CHARS} printable characters, with no space at its ends"


class Tokens(Reloading):
    def __init__(self, path: Path, metrics: Metrics) -> None:
        super().__init__("tokens", [path], metrics)

    def load(self, contents: Sequence[bytes]) -> None:
        self._holders = read_tokens(self._paths[0], contents[0])

    def find(self, token: str) -> Caller | None:
        """Looking up a digest takes a time that says nothing about any token."""
        return self._holders.get(_digest(token))


def read_tokens(path: Path, content: bytes) -> dict[str, Caller]:
    """The holder of each digest. Raises InvalidInputError."""
    holders: dict[str, Caller] = {}
    faults: list[Fault] = []
    for number, entry in enumerate(_entries(path, content), 1):
        causes = list(_faults_of(entry))
        if not causes:
            customer, digest = entry["customer"], entry["sha256"].strip().lower()
            if digest in holders:
                causes.append("sha256 is that of an earlier token")
            rights, stations = frozenset(map(Right, entry["rights"])), frozenset(entry.get("stations", ()))
            holders[digest] = Caller(customer, rights, customer, stations)
        faults += [Fault((), cause, f"{path}, token {number}") for cause in causes]
    if faults:
        raise InvalidInputError(faults)
    return holders


def add_token(path: Path, customer: str, rights: Collection[Right], stations: Collection[str] = ()) -> str:
    """Makes a token, and adds its digest to the file, which may be new. A faulty file is left as it is."""
    if not _is_name(customer):
        raise bad_input("--customer", f"must be {_NAME}")
    for cause in _faults_of_stations(list(stations), rights):
        raise bad_input("--station", cause)
    old = read_credentials(path) if path.exists() else b""
    read_tokens(path, old)
    token = f"rx_{secrets.token_urlsafe(32)}"
    fields = {
        "customer": customer,
        "rights": [each for each in Right if each in rights],
        **({"stations": sorted(set(stations))} if stations else {}),
        "sha256": _digest(token),
    }
    lines = [f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in fields.items()]
    added = "\n".join([*([""] if old else []), "[[tokens]]", *lines, ""]).encode()
    try:
        read_tokens(path, old + added)[_digest(token)]
    except (InvalidInputError, KeyError):
        raise bad_input(
            path, "can be added to only if it is UTF-8, with each token under [[tokens]]"
        ) from None
    with path.open("ab") as file:
        file.write(added)
    return token


def _digest(token: str) -> str:
    """A fast hash is enough for tokens that are random, as passwords are not."""
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def _entries(path: Path, content: bytes) -> list[dict[str, Any]]:
    try:
        text = decode(content, "utf-8").text
        refuse_long_keys(path, text)
        document = tomllib.loads(text)
    except InvalidInputError:
        raise
    except tomllib.TOMLDecodeError as error:
        line = re.search(r"\(at line (\d+), column \d+\)$", str(error))
        raise bad_input(f"{path}, line {line[1]}" if line else path, "is not valid TOML") from None
    except (ValueError, RecursionError):
        raise bad_input(path, "is not valid TOML in UTF-8") from None
    entries = document.pop("tokens", [])
    if document or not (isinstance(entries, list) and all(isinstance(each, dict) for each in entries)):
        raise bad_input(path, "may hold only [[tokens]] tables, as `railexpress token` writes them")
    return entries


def _faults_of(entry: dict[str, Any]) -> Iterator[str]:
    if entry.keys() - _KEYS:
        yield "has a key other than customer, rights, stations and sha256"
    if not _is_name(entry.get("customer")):
        yield f"customer must be {_NAME}"
    rights = entry.get("rights")
    if not (isinstance(rights, list) and all(each in list(Right) for each in rights)):
        yield 'rights must be a list of "plan", "book", "operate" or "scan"'
    else:
        yield from (f"stations {cause}" for cause in _faults_of_stations(entry.get("stations", []), rights))
    digest = entry.get("sha256")
    if not (isinstance(digest, str) and re.fullmatch("[0-9a-fA-F]{64}", digest.strip())):
        yield "sha256 must be the token's SHA-256 digest in 64 hexadecimal digits, not the token itself"


def _faults_of_stations(stations: object, rights: Collection[str]) -> Iterator[str]:
    if not isinstance(stations, list):
        yield "must be a list of names"
    elif not all(map(_is_name, stations)):
        yield f"must give each station as {_NAME}"
    elif Right.SCAN not in rights and stations:
        yield "is only for a token with the right to scan"
    elif Right.OPERATE in rights and stations:
        yield "cannot limit the right to operate, which covers every station; leave out one of the two"
    elif Right.SCAN in rights and Right.OPERATE not in rights and not stations:
        yield "is required for the right to scan"


def _is_name(name: object) -> bool:
    return (
        isinstance(name, str)
        and 0 < len(name) <= limits.MAX_NAME_CHARS
        and name == name.strip()
        and name.replace("\u3000", " ").replace("\xa0", " ").isprintable()
    )
