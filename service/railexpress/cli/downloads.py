"""Fetching a URL within a time and a size. No message repeats a header, or any of a URL but its origin."""

import gzip
import io
import re
import socket
import string
import threading
import urllib.request
import zlib
from collections.abc import Mapping
from concurrent.futures import Future
from contextlib import suppress
from http import HTTPStatus
from http.client import HTTPException, HTTPResponse
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote, urljoin, urlsplit, urlunsplit

from railexpress.cli.errors import ServerFailedError
from railexpress.common.faults import InvalidInputError
from railexpress.formats.text import bad_input, clean, decode, read_bytes
from railexpress_client.addresses import is_loopback

_PORTS = {"http": 80, "https": 443}
_REDIRECTS = (301, 302, 303, 307, 308)
_MOST_REDIRECTS = 5
_HEADER = re.compile(r"([A-Za-z0-9][A-Za-z0-9_.-]*)[ \t]*:[ \t]*([!-~][ -~]*)")
_OWN_HEADERS = {"User-Agent": "railexpress", "Accept-Encoding": "gzip"}


class Url(NamedTuple):
    """`whole` may hold a key, in its query or its path."""

    scheme: str
    address: str
    whole: str

    @classmethod
    def parse(cls, text: str) -> "Url":
        """Raises ValueError with the cause."""
        try:
            parts = urlsplit(text.strip())
            port, host = parts.port, (parts.hostname or "").encode("idna").decode()
            rest = [quote(each, safe=string.punctuation) for each in (parts.path, parts.query)]
        except ValueError:
            raise ValueError("is not a valid URL") from None
        if parts.scheme not in _PORTS:
            raise ValueError("does not begin with http:// or https://")
        if parts.username is not None:
            raise ValueError("has a user name; send it as a header, with --header-file")
        if not re.fullmatch(r"[\w.:-]+", host):
            raise ValueError("has no valid host")
        host = f"[{host}]" if ":" in host else host
        address = f"{host}:{_PORTS[parts.scheme] if port is None else port}"
        whole = urlunsplit((parts.scheme, host if port is None else address, *rest, ""))
        return cls(parts.scheme, address, whole)

    @property
    def origin(self) -> str:
        return f"{self.scheme}://{self.address}"

    @property
    def can_be_overheard(self) -> bool:
        return self.scheme == "http" and not is_loopback(self.address)


def read_headers(path: Path) -> dict[str, str]:
    """Each line that is not empty is one header. Raises InvalidInputError."""
    if ": " in str(path):
        # The usual message would repeat the name, which looks like a header.
        raise bad_input("--header-file", "takes the name of a file that holds the header")
    content = read_bytes(path, 2**20)
    try:
        lines = decode(content, "utf-8").text.splitlines()
    except ValueError as error:
        raise bad_input(path, str(error)) from None
    headers: dict[str, str] = {}
    for number, line in enumerate(map(clean, lines), 1):
        if not line:
            continue
        place = f"{path}, line {number}"
        if not (found := _HEADER.fullmatch(line)):
            raise bad_input(place, "is not a header in ASCII, such as Authorization: Bearer KEY")
        if found[1].title() in headers:
            raise bad_input(place, "has the name of an earlier header")
        headers[found[1].title()] = found[2]
    if not headers:
        raise bad_input(path, "has no header")
    return headers


def download(url: Url, headers: Mapping[str, str], timeout_s: float, max_mib: int) -> bytes:
    """Raises ServerFailedError, or InvalidInputError for a body that is empty or too large.

    A socket's time-out starts anew with each byte, and does not cover looking up a name. So the work is done
    on a thread, whose connection is cut when the time is up.
    """
    fetch, body = _Fetch(url, headers, timeout_s, max_mib), Future[bytes]()

    def work() -> None:
        try:
            body.set_result(fetch.run())
        except Exception as error:
            body.set_exception(error)

    threading.Thread(target=work, name="download", daemon=True).start()
    try:
        return body.result(timeout_s)
    except TimeoutError:
        raise fetch.failure(f"has not given its whole answer within {timeout_s:g} s (--timeout)") from None
    finally:
        fetch.cut()


class _Fetch(urllib.request.HTTPHandler, urllib.request.HTTPSHandler):
    """One download. urllib's own redirects would pass every header on, and read a body of any size."""

    def __init__(self, url: Url, headers: Mapping[str, str], timeout_s: float, max_mib: int) -> None:
        super().__init__()
        self._first = self._url = url
        self._headers, self._timeout_s, self._max_mib = headers, timeout_s, max_mib
        self._withheld = False
        self._socket: socket.socket | None = None
        self._is_cut = False

    def run(self) -> bytes:
        try:
            for _ in range(1 + _MOST_REDIRECTS):
                with self._request() as response:
                    if response.status not in _REDIRECTS:
                        return self._body(response)
                    self._redirect(response.headers.get("Location", ""))
        except InvalidInputError:
            raise
        except (HTTPException, ValueError):
            raise self.failure("gave an answer that is cut short, or is not HTTP") from None
        except OSError as error:
            cause = error.reason if isinstance(error, urllib.error.URLError) else error
            if isinstance(cause, TimeoutError):
                raise cause from None
            raise self.failure(f"is not available ({getattr(cause, 'strerror', None) or cause})") from None
        raise self.failure(f"redirects more than {_MOST_REDIRECTS} times")

    def failure(self, complaint: str) -> ServerFailedError:
        led_to = f", which led to {self._url.origin}," if self._url.origin != self._first.origin else ""
        return ServerFailedError(f"the feed at {self._first.origin}{led_to} {complaint}")

    def cut(self) -> None:
        """May be called from any thread."""
        self._is_cut = True
        if self._socket:
            with suppress(OSError):
                # Not that of SSLSocket, which takes away the state that the other thread is using.
                socket.socket.shutdown(self._socket, socket.SHUT_RDWR)

    def do_open(self, http_class: Any, req: urllib.request.Request, **arguments: Any) -> HTTPResponse:
        fetch = self

        class Noted(http_class):  # type: ignore[misc]
            def connect(self) -> None:
                super().connect()
                fetch._socket = self.sock
                if fetch._is_cut:
                    fetch.cut()

        return super().do_open(Noted, req, **arguments)

    def _request(self) -> HTTPResponse:
        opener = urllib.request.OpenerDirector()
        opener.add_handler(self)
        opener.add_handler(urllib.request.UnknownHandler())
        if not is_loopback(self._url.address):
            opener.add_handler(urllib.request.ProxyHandler())
        headers = {**_OWN_HEADERS, **({} if self._withheld else self._headers)}
        request = urllib.request.Request(self._url.whole, headers=headers)
        response: HTTPResponse = opener.open(request, timeout=self._timeout_s)
        return response

    def _redirect(self, location: str) -> None:
        try:
            # A header's bytes are read as Latin-1.
            target = Url.parse(urljoin(self._url.whole, quote(location, string.punctuation, "latin-1")))
        except ValueError:
            raise self.failure("redirects to something that is not a plain http or https URL") from None
        if (self._url.scheme, target.scheme) == ("https", "http"):
            raise self.failure("redirects from https to http")
        self._withheld |= target.origin != self._first.origin
        self._url = target

    def _body(self, response: HTTPResponse) -> bytes:
        if response.status != HTTPStatus.OK:
            raise self.failure(self._refusal(response.status))
        limit = self._max_mib * 2**20
        self._check_size(response.length or 0)
        self._check_size(len(body := response.read(limit + 1)))
        if response.length:  # A snapshot that is cut short may still be a valid message.
            raise HTTPException
        match response.headers.get("Content-Encoding", "identity").strip().lower():
            case "gzip" | "x-gzip":
                try:
                    body = gzip.GzipFile(fileobj=io.BytesIO(body)).read(limit + 1)
                except (OSError, EOFError, zlib.error):
                    raise self.failure("gave an answer whose compression is damaged") from None
                self._check_size(len(body))
            case "identity" | "":
                pass
            case _:
                raise self.failure("gave an answer in a compression other than gzip")
        if not body:
            raise bad_input(self._first.origin, "gave an empty answer")
        return body

    def _check_size(self, size: int) -> None:
        if size > self._max_mib * 2**20:
            raise bad_input(self._first.origin, f"is larger than the limit of {self._max_mib:,} MiB")

    def _refusal(self, status: int) -> str:
        """The server's own words are left out, since they may repeat the request."""
        text = f"answered {status} {next((each.phrase for each in HTTPStatus if each == status), '')}".strip()
        if status not in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN):
            return text
        if not self._headers:
            return f"{text}; if it wants a key in a header, give that with --header-file"
        if self._withheld:
            return f"{text}; the header is not sent on to another origin, so give the final URL"
        return f"{text}; check the key in --header-file"
