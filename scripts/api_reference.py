"""Writes the API reference, as Markdown, from descriptors that have their comments."""

import re
import textwrap
from collections.abc import Iterator
from typing import Any

from google.protobuf import descriptor_pb2 as pb

_WIDTH = 110
_HEAD = """\
<!-- Generated from proto/ by scripts/generate_api.py: do not edit. -->

# API reference

The package `railexpress.v1`, from the comments in [proto/](../../proto/railexpress/v1).
[Call the service](../how-to/call-the-service.md) shows how to use it. [The planning model](model.md) has the
rules and the other [limits](model.md#limits), and [the glossary](glossary.md) defines the terms."""

_Place = tuple[int, ...]
_File, _Field = pb.FileDescriptorProto, pb.FieldDescriptorProto


def reference(files: pb.FileDescriptorSet) -> str:
    names = {service.name for file in files.file for service in file.service}
    names |= {message.name for file in files.file for message in file.message_type}
    sources = [_Source(file, names) for file in files.file]
    conventions = [block for source in sources for block in source.paragraphs((_File.PACKAGE_FIELD_NUMBER,))]
    # Planner comes before Bookings, which builds on it.
    services = sorted((each for source in sources for each in source.services()), reverse=True)
    messages = sorted(each for source in sources for each in source.messages())
    enums = sorted(each for source in sources for each in source.enums())
    sections = {
        "Units and conventions": conventions,
        "Services": services,
        "Messages": ["Each field is given with its number and its type.", *messages],
        "Enums": enums,
    }
    blocks = (block for title, content in sections.items() for block in (f"## {title}", *content))
    return "\n\n".join([_HEAD, *blocks]) + "\n"


class _Source:
    """One .proto file. `linked` holds the names that become links where a comment mentions them."""

    def __init__(self, file: pb.FileDescriptorProto, linked: set[str]) -> None:
        self._file = file
        self._comments = comments_of(file)
        self._mention = re.compile(rf"(?<=[a-z,] )({'|'.join(sorted(linked))})\b")

    def paragraphs(self, place: _Place) -> Iterator[str]:
        for paragraph in filter(str.strip, self._comments.get(place, "").split("\n\n")):
            text, *items = re.split(r"(?m)^ - ", paragraph)
            bullets = [_bullet(self._linked(re.sub("^(.+?:)", r"**\1**", item))) for item in items]
            yield "\n".join(filter(None, [_wrapped(self._linked(text)), *bullets]))

    def services(self) -> Iterator[str]:
        for place, service in members((), self._file, "service"):
            calls = []
            for at, call in members(place, service, "method"):
                takes = "stream " * call.client_streaming + _type_name(call.input_type)
                gives = "stream " * call.server_streaming + _type_name(call.output_type)
                calls.append(self._item(f"**{call.name}**: {takes} → {gives}", at))
            yield self._section(service.name, place, calls)

    def messages(self) -> Iterator[str]:
        for place, message in members((), self._file, "message_type"):
            assert not message.enum_type, f"{message.name}: nested enums are not written"
            choices = dict(enumerate(members(place, message, "oneof_decl")))
            fields = []
            for at, field in members(place, message, "field"):
                in_choice = field.HasField("oneof_index") and not field.proto3_optional
                if in_choice and (choice := choices.pop(field.oneof_index, None)):
                    fields.append(self._item(f"One of, as `{choice[1].name}`", choice[0]))
                head = f"`{field.name}` ({field.number}, {_field_type(field, message)})"
                fields.append(self._item(head, at, "  " * in_choice))
            yield self._section(message.name, place, fields)

    def enums(self) -> Iterator[str]:
        for place, enum in members((), self._file, "enum_type"):
            values = members(place, enum, "value")
            items = [self._item(f"`{value.name}` ({value.number})", at) for at, value in values]
            yield self._section(enum.name, place, items)

    def _section(self, name: str, place: _Place, items: list[str]) -> str:
        return "\n\n".join(filter(None, [f"### {name}", *self.paragraphs(place), "\n".join(items)]))

    def _item(self, head: str, place: _Place, indent: str = "") -> str:
        return _bullet(f"{head}. {self._linked(self._comments[place])}", indent)

    def _linked(self, comment: str) -> str:
        return self._mention.sub(lambda found: _link(found[0]), " ".join(comment.split()))


def comments_of(file: pb.FileDescriptorProto) -> dict[_Place, str]:
    return {tuple(each.path): each.leading_comments for each in file.source_code_info.location}


def members(place: _Place, parent: Any, kind: str) -> Iterator[tuple[_Place, Any]]:
    """Each with the path under which protoc keeps its comment."""
    number = parent.DESCRIPTOR.fields_by_name[kind].number
    return (((*place, number, index), each) for index, each in enumerate(getattr(parent, kind)))


def _field_type(field: pb.FieldDescriptorProto, message: pb.DescriptorProto) -> str:
    for nested in message.nested_type:
        assert nested.options.map_entry, f"{message.name}: nested messages are not written"
        if field.type_name.endswith(f".{message.name}.{nested.name}"):
            return "map from " + " to ".join(_field_type(each, nested) for each in nested.field)
    label = "repeated " if field.label == _Field.LABEL_REPEATED else "optional " * field.proto3_optional
    scalar = _Field.Type.Name(field.type).removeprefix("TYPE_").lower()
    return label + (_type_name(field.type_name) if field.type_name else scalar)


def _type_name(full_name: str) -> str:
    name = full_name.rpartition(".")[2]
    return _link(name) if full_name.startswith(".railexpress.") else name


def _link(name: str) -> str:
    return f"[{name}](#{name.lower()})"


def _bullet(text: str, indent: str = "") -> str:
    return _wrapped(text, f"{indent}- ")


def _wrapped(text: str, start: str = "") -> str:
    # A line that began with "- " or "1. " would open a list.
    glued = re.sub(r" (?=(?:[-+*>]|\d+[.)])(?: |$))", "\0", text)
    wrapper = textwrap.TextWrapper(
        _WIDTH, start, " " * len(start), break_long_words=False, break_on_hyphens=False
    )
    return wrapper.fill(glued).replace("\0", " ")
