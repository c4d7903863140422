"""A digest of what a message says, whichever bytes protobuf would write for it."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

from google.protobuf.message import Message


def content_digest(name: str, message: Message) -> bytes:
    """Ledgers store it, so it must never change. Fields that this release does not know are left out."""
    return hashlib.sha256(json.dumps([name, _plain(message)], separators=(",", ":")).encode()).digest()


def _plain(value: Any) -> Any:
    """A message is its set fields by number, and a map its entries by key."""
    if isinstance(value, str | int | float):
        return value
    if isinstance(value, Message):
        return sorted([field.number, _plain(each)] for field, each in value.ListFields())
    if isinstance(value, Mapping):
        return [[key, _plain(value[key])] for key in sorted(value)]
    return value.hex() if isinstance(value, bytes) else list(map(_plain, value))
