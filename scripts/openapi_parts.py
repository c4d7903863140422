"""Writes what each .proto file adds to the OpenAPI document. The server joins the parts that it offers."""

import json
import re
from typing import Any

from api_reference import comments_of, members
from google.protobuf import descriptor_pb2 as pb

_Field = pb.FieldDescriptorProto
_Schema = dict[str, Any]
_SCALARS: dict[int | str, _Schema] = {
    _Field.TYPE_DOUBLE: {"type": "number", "format": "double"},
    _Field.TYPE_INT32: {"type": "integer", "format": "int32"},
    _Field.TYPE_UINT32: {"type": "integer", "format": "int64", "minimum": 0, "maximum": 2**32 - 1},
    _Field.TYPE_INT64: {"type": "string", "format": "int64", "pattern": "^-?[0-9]+$"},
    _Field.TYPE_UINT64: {"type": "string", "format": "uint64", "pattern": "^[0-9]+$"},
    _Field.TYPE_BOOL: {"type": "boolean"},
    _Field.TYPE_STRING: {"type": "string"},
    _Field.TYPE_BYTES: {"type": "string", "format": "byte", "contentEncoding": "base64"},
    ".google.protobuf.Timestamp": {"type": "string", "format": "date-time"},
    ".google.protobuf.Duration": {
        "type": "string",
        "pattern": r"^-?[0-9]+(\.[0-9]+)?s$",
        "examples": ["90s"],
    },
}


def openapi_part(file: pb.FileDescriptorProto) -> str:
    """JSON with the file's `schemas`, and the text of its `conventions`, `services` and `methods`."""
    comments = {place: _markdown(text) for place, text in comments_of(file).items()}
    services, methods, schemas = {}, {}, {}
    for place, service in members((), file, "service"):
        services[service.name] = comments[place]
        methods |= {
            f"{service.name}/{each.name}": comments[at] for at, each in members(place, service, "method")
        }
    for place, message in members((), file, "message_type"):
        properties = {
            field.json_name: _field(field, message) | {"description": comments[at] + _rivals(field, message)}
            for at, field in members(place, message, "field")
        }
        schemas[message.name] = {"type": "object", "description": comments[place], "properties": properties}
    for place, enum in members((), file, "enum_type"):
        values = "\n".join(f"- `{each.name}`: {comments[at]}" for at, each in members(place, enum, "value"))
        names = [each.name for each in enum.value]
        schemas[enum.name] = {
            "type": "string",
            "description": f"{comments[place]}\n\n{values}",
            "enum": names,
        }
    part = {
        "generated": f"From proto/{file.name} by scripts/generate_api.py: do not edit.",
        "conventions": comments.get((file.PACKAGE_FIELD_NUMBER,), ""),
        "services": services,
        "methods": methods,
        "schemas": schemas,
    }
    return json.dumps(part, ensure_ascii=False, indent=1) + "\n"


def _markdown(comment: str) -> str:
    """One line for each paragraph, and for each item of a list."""
    paragraphs = (re.split(r"\n(?= - )", each) for each in comment.split("\n\n"))
    return "\n\n".join("\n".join(" ".join(line.split()) for line in lines) for lines in paragraphs)


def _field(field: pb.FieldDescriptorProto, message: pb.DescriptorProto) -> _Schema:
    for entry in message.nested_type:
        if field.type_name.endswith(f".{message.name}.{entry.name}"):
            return {"type": "object", "additionalProperties": _field(entry.field[1], entry)}
    if field.type_name.startswith(".railexpress."):
        value = {"$ref": f"#/components/schemas/{field.type_name.rpartition('.')[2]}"}
    else:
        value = _SCALARS[field.type_name or field.type]
    return {"type": "array", "items": value} if field.label == _Field.LABEL_REPEATED else value


def _rivals(field: pb.FieldDescriptorProto, message: pb.DescriptorProto) -> str:
    if not field.HasField("oneof_index") or field.proto3_optional:
        return ""
    choice = [
        each
        for each in message.field
        if each.HasField("oneof_index") and each.oneof_index == field.oneof_index
    ]
    return f" At most one of {', '.join(f'`{each.json_name}`' for each in choice)} is set."
