"""What each HTTP request gets: a call of a method, a page, or a rejection."""

from collections.abc import Iterable, Sequence

import grpc
from starlette.middleware.cors import CORSMiddleware
from starlette.responses import JSONResponse, Response
from starlette.routing import BaseRoute, Match
from starlette.types import ASGIApp, Receive, Scope, Send

from railexpress.common.names import nearest, quoted
from railexpress.server.http import connect
from railexpress.server.http.connection import CONNECTION
from railexpress.server.http.conversions import INLINE_BYTES, JsonConverter
from railexpress.server.http.exchange import ConnectExchange
from railexpress.server.http.origins import OriginPolicy
from railexpress.server.settings import Settings
from railexpress.server.status import StatusError
from railexpress.server.transport.dispatcher import Dispatcher
from railexpress.server.transport.recording import REQUEST_ID
from railexpress.server.workers.runner import JobRunner

_Code = grpc.StatusCode
_PREFLIGHT_KEPT_S = 7200


def application(
    settings: Settings, dispatchers: Iterable[Dispatcher], runner: JobRunner, pages: Sequence[BaseRoute]
) -> ASGIApp:
    """`pages` answer the paths that are no method's. They need no token, and set their own headers."""
    routes: ASGIApp = _Routes(settings, dispatchers, runner, pages)
    if not settings.http_origins:
        return routes
    return CORSMiddleware(
        routes,
        allow_origins=settings.http_origins,
        allow_methods=("GET", "POST"),
        allow_headers=("*",),
        allow_credentials=True,  # To a browser, a client's certificate is a credential.
        expose_headers=(REQUEST_ID, f"trailer-{REQUEST_ID}", "connect-content-encoding", "retry-after"),
        max_age=_PREFLIGHT_KEPT_S,
    )


class _Routes:
    def __init__(
        self,
        settings: Settings,
        dispatchers: Iterable[Dispatcher],
        runner: JobRunner,
        pages: Sequence[BaseRoute],
    ) -> None:
        self._dispatchers = {each.method.path: each for each in dispatchers}
        self._origins, self._converter, self._pages = OriginPolicy(settings), JsonConverter(runner), pages
        self._most_mib = settings.max_request_mib

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        headers: dict[str, str] = {}
        for raw_name, raw_value in scope["headers"]:
            name, value = raw_name.decode(), raw_value.decode("latin-1")
            headers[name] = f"{headers[name]}, {value}" if name in headers else value
        if objection := self._origins.objection(headers):
            await _rejection(403, _Code.PERMISSION_DENIED, objection)(scope, receive, send)
        elif dispatcher := self._dispatchers.get(scope["path"]):
            await self._call(dispatcher, headers, scope, receive, send)
        else:
            await self._page(scope)(scope, receive, send)

    async def _call(
        self, dispatcher: Dispatcher, headers: dict[str, str], scope: Scope, receive: Receive, send: Send
    ) -> None:
        method = dispatcher.method
        streams = method.descriptor.server_streaming
        if scope["method"] != "POST":
            rejection = _rejection(405, _Code.UNIMPLEMENTED, "a call must be a POST", {"allow": "POST"})
        elif form := connect.MessageForm.of_headers(headers, streams):
            # gRPC's standard methods are open or nearly so, and must not keep a worker busy.
            mib = min(method.max_request_mib, self._most_mib)
            most_bytes = int(mib * 2**20) if method.is_own else INLINE_BYTES
            exchange = ConnectExchange(method, headers, form, scope[CONNECTION], most_bytes, self._converter)
            await exchange.run(dispatcher, receive, send)
            return
        else:
            types, given = connect.media_types(streams), quoted(headers.get("content-type", ""))
            message = f"{method.name} takes the Content-Type {types[0]}, in UTF-8, or {types[1]}, not {given}"
            message += f"; it is a stream, so {connect.STREAM_BODY}" * streams
            rejection = _rejection(415, _Code.INVALID_ARGUMENT, message, {"accept-post": ", ".join(types)})
        await rejection(scope, receive, send)

    def _page(self, scope: Scope) -> ASGIApp:
        for route in self._pages:
            match, more = route.matches(scope)
            if match is Match.FULL:
                scope.update(more)
                return route.handle
            if match is Match.PARTIAL:
                return _rejection(405, _Code.UNIMPLEMENTED, "this path takes GET", {"allow": "GET, HEAD"})
        paths = {path.rpartition("/")[2]: path for path in self._dispatchers}
        name = nearest(scope["path"].rstrip("/").rpartition("/")[2], paths)
        hint = f" (did you mean {paths[name]}?)" if name else ""
        message = f"this server has nothing at {quoted(scope['path'])}{hint}; /openapi.json lists its calls"
        return _rejection(404, _Code.UNIMPLEMENTED, message)


def _rejection(
    status: int, code: grpc.StatusCode, message: str, headers: dict[str, str] | None = None
) -> Response:
    """Of a request that does not become a call."""
    document = connect.error_document(StatusError(code, message))
    return JSONResponse(document, status, connect.API_HEADERS | (headers or {}))
