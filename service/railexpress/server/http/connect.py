"""The Connect protocol's forms: media types, envelopes, compression and errors.

Its reference is https://connectrpc.com/docs/protocol.
"""

import base64
import json
import re
import struct
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from email.message import Message
from typing import Any

import grpc
from google.protobuf import descriptor_pool, json_format
from google.protobuf.message_factory import GetMessageClass
from google.rpc.status_pb2 import Status

from railexpress.common.names import quoted
from railexpress.server.status import StatusError

_Code = grpc.StatusCode
HTTP_STATUSES = {
    _Code.CANCELLED: 499,
    _Code.UNKNOWN: 500,
    _Code.INVALID_ARGUMENT: 400,
    _Code.DEADLINE_EXCEEDED: 504,
    _Code.NOT_FOUND: 404,
    _Code.ALREADY_EXISTS: 409,
    _Code.PERMISSION_DENIED: 403,
    _Code.RESOURCE_EXHAUSTED: 429,
    _Code.FAILED_PRECONDITION: 400,
    _Code.ABORTED: 409,
    _Code.OUT_OF_RANGE: 400,
    _Code.UNIMPLEMENTED: 501,
    _Code.INTERNAL: 500,
    _Code.UNAVAILABLE: 503,
    _Code.DATA_LOSS: 500,
    _Code.UNAUTHENTICATED: 401,
}
API_HEADERS = {"cache-control": "no-store", "x-content-type-options": "nosniff"}

ENVELOPE = struct.Struct(">BI")
"""The flags and the length before each message of a stream."""
STREAM_BODY = "the body must be one enveloped message: a byte of flags, four of length, the message"
_COMPRESSED, _END_OF_STREAM = 1, 2
_GZIP = 16 + zlib.MAX_WBITS
WORTH_COMPRESSING = 8 * 2**10


def media_types(streams: bool) -> tuple[str, str]:
    """Of JSON and of binary protobuf. A page can send neither to another origin without asking it first."""
    prefix = "application/connect+" if streams else "application/"
    return f"{prefix}json", f"{prefix}proto"


@dataclass(frozen=True)
class MessageForm:
    """How the messages of one call are written, as its request's headers say."""

    media_type: str
    streams: bool
    request_coding: str
    accepts_gzip: bool

    @classmethod
    def of_headers(cls, headers: Mapping[str, str], streams: bool) -> "MessageForm | None":
        """None if the method does not take the content type."""
        parsed = Message()
        parsed["content-type"] = headers.get("content-type", "")
        media_type, charset = parsed.get_content_type(), parsed.get_content_charset("utf-8")
        if media_type not in media_types(streams) or charset not in ("utf-8", "utf8", "us-ascii"):
            return None
        prefix = "connect-" * streams
        coding = headers.get(f"{prefix}content-encoding", "").lower() or "identity"
        accepted = headers.get(f"{prefix}accept-encoding", coding).lower().replace(" ", "").split(",")
        accepts_gzip = any(re.fullmatch(r"gzip(;q=(1|0\.0*[1-9]).*)?", each) for each in accepted)
        return cls(media_type, streams, coding, accepts_gzip)

    @property
    def is_json(self) -> bool:
        return self.media_type.endswith("json")

    @property
    def coding_header(self) -> str:
        return "connect-" * self.streams + "content-encoding"

    def unpacked(self, body: bytes, most_bytes: int) -> bytes:
        """The one message of a request's body. One over `most_bytes` may be cut, but stays too long."""
        is_compressed = self.request_coding == "gzip"
        if self.streams:
            flags, length = ENVELOPE.unpack_from(body) if len(body) >= ENVELOPE.size else (0, -1)
            if length != len(body) - ENVELOPE.size or flags not in (0, _COMPRESSED * is_compressed):
                raise StatusError.of_field("", STREAM_BODY)
            body, is_compressed = body[ENVELOPE.size :], bool(flags)
        return _decompressed(body, most_bytes) if is_compressed and body else body


def check_headers(headers: Mapping[str, str], form: MessageForm) -> None:
    if headers.get("connect-protocol-version", "1") != "1":
        raise StatusError.of_field("", "the header Connect-Protocol-Version must be 1")
    if form.request_coding not in ("identity", "gzip"):
        message = f"the encoding {quoted(form.request_coding)} is not supported; use gzip or identity"
        raise StatusError(_Code.UNIMPLEMENTED, message)


def timeout_s(headers: Mapping[str, str]) -> float | None:
    if (text := headers.get("connect-timeout-ms")) is None:
        return None
    if not re.fullmatch("[0-9]{1,10}", text):
        raise StatusError.of_field("", "the header Connect-Timeout-Ms must be 1 to 10 digits")
    return int(text) / 1000


def compressed(message: bytes) -> bytes:
    return zlib.compress(message, 1, _GZIP)


def _decompressed(data: bytes, most_bytes: int) -> bytes:
    stream = zlib.decompressobj(_GZIP)
    try:
        message = stream.decompress(data, most_bytes + 1)
        if len(message) > most_bytes or (stream.eof and not stream.unused_data):
            return message
    except zlib.error:
        pass
    raise StatusError.of_field("", "the request is not one whole gzip stream, as its encoding says")


def enveloped(message: bytes, is_compressed: bool) -> bytes:
    return ENVELOPE.pack(_COMPRESSED * is_compressed, len(message)) + message


def end_of_stream(error: StatusError | None, metadata: Mapping[str, str]) -> bytes:
    document: dict[str, Any] = {"error": error_document(error)} if error else {}
    message = json.dumps(
        document | {"metadata": {name: [value] for name, value in metadata.items()}}
    ).encode()
    return ENVELOPE.pack(_END_OF_STREAM, len(message)) + message


def code_name(code: grpc.StatusCode) -> str:
    return "canceled" if code == _Code.CANCELLED else code.name.lower()


def error_document(error: StatusError) -> dict[str, Any]:
    document = {"code": code_name(error.code), "message": error.message}
    details = [_detail(each.TypeName(), each.value) for each in Status.FromString(error.details).details]
    return {**document, "details": details} if details else document


def _detail(name: str, value: bytes) -> dict[str, Any]:
    message = GetMessageClass(descriptor_pool.Default().FindMessageTypeByName(name)).FromString(value)
    text = base64.b64encode(value).decode().rstrip("=")
    return {"type": name, "value": text, "debug": json_format.MessageToDict(message)}
