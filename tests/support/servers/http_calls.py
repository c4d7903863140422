"""Calls by the Connect protocol, written from its reference with nothing but `http.client`."""

import gzip
import json
import struct
from contextlib import closing, contextmanager
from dataclasses import dataclass
from http.client import HTTPConnection, HTTPMessage, HTTPSConnection

from google.protobuf import json_format

from support.servers.raw_calls import METHODS


def path_of(name):
    return f"/{METHODS[name].containing_service.full_name}/{name}"


def as_json(message):
    return json_format.MessageToJson(message, indent=None).encode()


def enveloped(message, flags=0):
    return struct.pack(">BI", flags, len(message)) + message


def next_envelope(response):
    """Its flags and its message."""
    flags, length = struct.unpack(">BI", response.read(5))
    message = response.read(length)
    return flags, gzip.decompress(message) if flags & 1 else message


def end_of(response):
    """The last message of a stream, after which nothing may come."""
    while (envelope := next_envelope(response))[0] != 2:
        pass
    assert response.read() == b""
    return json.loads(envelope[1])


@dataclass(frozen=True)
class HttpAnswer:
    status: int
    headers: HTTPMessage
    body: bytes

    @property
    def json(self):
        assert self.headers["content-type"] == "application/json"
        return json.loads(self.body)

    @property
    def error(self):
        return self.status, self.json["code"]

    @property
    def faults(self):
        assert self.error == (400, "invalid_argument")
        violations = self.json["details"][0]["debug"]["fieldViolations"]
        return [(each.get("field", ""), each["description"]) for each in violations]


class HttpCaller:
    """Each request has a connection of its own. A header is a keyword, with `_` for `-`, or None for none."""

    def __init__(self, address, tls=None):
        self.address, self._tls = address, tls

    def connect(self):
        if self._tls:
            return closing(HTTPSConnection(self.address, timeout=120, context=self._tls))
        return closing(HTTPConnection(self.address, timeout=120))

    @contextmanager
    def opened(self, verb, path, body=None, token=None, **headers):
        headers = {name.replace("_", "-"): value for name, value in headers.items() if value is not None}
        with self.connect() as connection:
            connection.request(
                verb, path, body, headers | ({"authorization": f"Bearer {token}"} if token else {})
            )
            with connection.getresponse() as response:
                yield response

    def request(self, verb, path, body=None, **headers):
        with self.opened(verb, path, body, **headers) as response:
            return HttpAnswer(response.status, response.headers, response.read())

    def call(self, name, body=b"{}", **headers):
        body = json.dumps(body).encode() if isinstance(body, dict) else body
        return self.request("POST", path_of(name), body, **{"content_type": "application/json"} | headers)

    def stream(self, name, body, **headers):
        """A context manager for the response."""
        body = enveloped(json.dumps(body).encode()) if isinstance(body, dict) else body
        return self.opened(
            "POST", path_of(name), body, **{"content_type": "application/connect+json"} | headers
        )
