"""The OpenAPI document of one server, from the parts that scripts/generate_api.py makes of proto/."""

import json
import re
from collections.abc import Iterable
from importlib import metadata, resources
from typing import Any

from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from railexpress.server.http import connect
from railexpress.server.transport.call import Method
from railexpress.server.transport.recording import REQUEST_ID

_Json = dict[str, Any]
_SCHEMAS = "#/components/schemas/"
_INTRODUCTION = (
    "Each call is a POST of JSON, by the [Connect protocol](https://connectrpc.com/docs/protocol). A request "
    "may spell a field as `weightKg` or as `weight_kg`, and gets 400 for a field that does not exist. An "
    "answer leaves out each field that is zero, false or empty, unless that differs from its being unset.\n\n"
    "The descriptions are those of the gRPC API. Over HTTP its metadata are headers, and a status such as "
    "NOT_FOUND is the `code` of an error, in lower case."
)
_STREAM = (
    "Each message has five bytes before it: one of flags, and its length as a big-endian number. Over HTTP, "
    "send exactly one message. The last that comes back has the flag 2, and holds any `error`."
)
_TEXT = {"type": "string"}
_DETAIL = {
    "type": _TEXT | {"description": "The name of a protobuf message, such as `google.rpc.BadRequest`."},
    "value": _TEXT | {"description": "The message in binary form, as base64 without padding."},
    "debug": {"type": "object", "description": "The same message as JSON."},
}
_ERROR = {
    "type": "object",
    "description": "Why a call failed.",
    "required": ["code", "message"],
    "properties": {
        "code": _TEXT | {"enum": list(map(connect.code_name, connect.HTTP_STATUSES))},
        "message": _TEXT,
        "details": {"type": "array", "items": {"type": "object", "properties": _DETAIL}},
    },
}
_PARAMETERS = {
    "timeout": {
        "name": "Connect-Timeout-Ms",
        "in": "header",
        "description": "The call's deadline, in milliseconds from now.",
        "schema": {"type": "integer", "format": "int64", "minimum": 0, "maximum": 10**10 - 1},
    },
    "requestId": {
        "name": REQUEST_ID,
        "in": "header",
        "description": "Names the call in the server's log. The answer has this header, given or not.",
        "schema": _TEXT,
    },
}


def openapi_route(methods: Iterable[Method], *, has_tokens: bool) -> Route:
    body = json.dumps(_document(methods, has_tokens), ensure_ascii=False).encode()

    async def answer(_: Request) -> Response:
        return Response(body, headers=connect.API_HEADERS, media_type="application/json")

    return Route("/openapi.json", answer)


def _document(methods: Iterable[Method], has_tokens: bool) -> _Json:
    files = sorted((resources.files(__package__) / "openapi_parts").iterdir(), key=str)
    parts = [json.loads(file.read_bytes()) for file in files if file.name.endswith(".json")]
    services, descriptions, schemas = (
        {name: each for part in parts for name, each in part[kind].items()}
        for kind in ("services", "methods", "schemas")
    )
    own = [method for method in methods if method.is_own]
    paths = {method.path: {"post": _operation(method, descriptions, has_tokens)} for method in own}
    components: _Json = {
        "schemas": _referred_to(paths, schemas | {"ConnectError": _ERROR}),
        "parameters": _PARAMETERS,
    }
    if has_tokens:
        components["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
    conventions = filter(None, (part["conventions"] for part in parts))
    return {
        "openapi": "3.1.0",
        "info": {
            "title": "railexpress",
            "version": metadata.version("railexpress"),
            "description": "\n\n".join([_INTRODUCTION, *conventions]),
        },
        "security": [{"token": []}] if has_tokens else [],
        "tags": [{"name": name, "description": services[name]} for name in sorted(set(map(_service, own)))],
        "paths": paths,
        "components": components,
    }


def _service(method: Method) -> str:
    return method.service.rpartition(".")[2]


def _operation(method: Method, descriptions: dict[str, str], has_tokens: bool) -> _Json:
    descriptor, streams = method.descriptor, method.descriptor.server_streaming
    notes = [descriptions[f"{_service(method)}/{method.name}"]]
    if has_tokens:
        notes.append(f"It needs the right to {' or '.join(sorted(method.rights))}.")
    if streams:
        notes.append(_STREAM)

    def content(schema: str, media_type: str = connect.media_types(streams)[0]) -> _Json:
        return {"content": {media_type: {"schema": {"$ref": _SCHEMAS + schema}}}}

    return {
        "operationId": method.name,
        "tags": [_service(method)],
        "description": "\n\n".join(notes),
        "parameters": [{"$ref": f"#/components/parameters/{name}"} for name in _PARAMETERS],
        "requestBody": {"required": True, **content(descriptor.input_type.name)},
        "responses": {
            "200": {"description": "The answer.", **content(descriptor.output_type.name)},
            "default": {"description": "An error.", **content("ConnectError", "application/json")},
        },
    }


def _referred_to(start: _Json, schemas: _Json) -> _Json:
    found: _Json = {}
    pending = [start]
    while pending:
        for name in set(re.findall(rf'"{_SCHEMAS}(\w+)"', json.dumps(pending.pop()))) - found.keys():
            found[name] = schemas[name]
            pending.append(schemas[name])
    return dict(sorted(found.items()))
