"""Lists the public Python names, commands and metrics, one fact a line. As a program, it saves the list."""

import dataclasses
import enum
import inspect
import re
import tempfile
import types
import typing
from functools import cached_property
from itertools import filterfalse
from pathlib import Path

import click
from prometheus_client.parser import text_string_to_metric_families
from support.scenarios import at
from support.servers.credentials import secured
from support.servers.ledgers import Desk
from support.servers.serving import scrape, settings_for_tests

import railexpress
import railexpress_client
from railexpress import cli
from railexpress.formats.plan.files import FilePlan
from railexpress.server import Server

LISTING = Path(__file__).with_name("surface.txt")

# These serve the rest of the package, and docs/reference/library.md does not offer them to users.
ONLY = {"Network": {"id", "spec", "rules", "warnings"}}
HIDDEN = re.compile(
    r"Case\.(location|product)\b|Shipments\.(from_reader|take)\b|Train\.runs_on\b|Error\.SHOWN|: PlanContext"
)
# Users get these and never make them, so they may gain fields that have no default.
GIVEN_BY = ("types", "by_shipment", "network", "reader", "stream", "errors")
GIVEN = {"Arc", "Node"}


def present():
    names = (*python_names(railexpress), *python_names(railexpress_client))
    return sorted({*filterfalse(HIDDEN.search, names), *commands(), *variables(), *metrics()})


def lost(lines):
    """What the saved list has and these lines lack."""
    return sorted(set(LISTING.read_text("utf-8").splitlines()) - set(lines))


def python_names(package):
    for name in package.__all__:
        value, path = getattr(package, name), f"python {package.__name__}.{name}"
        yield path
        if inspect.isclass(value):
            yield from _class(path, value)
        elif callable(value):
            yield from signature(path, value)


def _class(path, kind):
    yield from (
        f"{path} is a {each.__name__}" for each in (str, ValueError, RuntimeError) if issubclass(kind, each)
    )
    if issubclass(kind, enum.Enum):
        yield from (f"{path}.{member.name} = {member.value!r}" for member in kind)
        return
    given = kind.__module__.rpartition(".")[2] in GIVEN_BY or kind.__name__ in GIVEN
    if not given and inspect.isfunction(kind.__init__) and typing.Protocol not in kind.__bases__:
        yield from signature(path, kind.__init__)
    if issubclass(kind, Exception):
        yield from (f"{path}.{name}" for name in re.findall(r"self\.([a-z]\w*) = ", inspect.getsource(kind)))
    members = {}
    for base in reversed([each for each in kind.__mro__ if each.__module__.startswith("railexpress")]):
        members |= vars(base) | inspect.get_annotations(base)
    fields = {each.name for each in dataclasses.fields(kind)} if dataclasses.is_dataclass(kind) else ()
    for name, member in members.items():
        private = name.startswith("_") and name not in ("__enter__", "__iter__", "__len__")
        if private or name not in ONLY.get(kind.__name__, [name]):
            continue
        if isinstance(member, property | cached_property):
            getter = member.fget if isinstance(member, property) else member.func
            yield f"{path}.{name}: {_type(getter.__annotations__['return'])}"
        elif name not in fields and inspect.isroutine(member):
            yield from signature(f"{path}.{name}", getattr(kind, name))
        else:
            yield f"{path}.{name}: {_type(member)}"


def signature(path, function):
    """A new parameter changes no line, unless it is required or moves another."""
    stated = inspect.signature(function)
    parameters = [each for each in stated.parameters.values() if each.name != "self"]
    required = sorted(each.name for each in parameters if each.default is each.empty)
    yield f"{path}({', '.join(required)}) -> {_type(stated.return_annotation)}"
    for position, each in enumerate(parameters):
        place = "keyword" if each.kind == each.KEYWORD_ONLY else f"parameter {position}"
        default = "" if each.default is each.empty else f" = {_value(each.default)}"
        yield f"{path} {place} {each.name}: {_type(each.annotation)}{default}"


def _value(default):
    """The repr of a dataclass would change with each new field."""
    return f"{type(default).__name__}(...)" if dataclasses.is_dataclass(default) else repr(default)


def _type(kind):
    """Without modules, which may move, and alike in every version of Python and numpy."""
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if origin in (typing.Union, types.UnionType):
        return " | ".join(map(_type, arguments))
    if isinstance(kind, list):
        return f"[{', '.join(map(_type, kind))}]"
    if origin:
        return "ndarray" if _type(origin).lower() == "ndarray" else _type(origin) + _type(list(arguments))
    names = {type(None): "None", ...: "...", FilePlan: "Plan"}
    return names.get(kind) or getattr(kind, "__name__", None) or getattr(kind, "__forward_arg__", str(kind))


def commands(command=cli.railexpress, path="command railexpress"):
    required = (each.opts[0] if isinstance(each, click.Option) else "ARG" for each in command.params)
    yield " ".join(
        [path, *(word for word, each in zip(required, command.params, strict=True) if each.required)]
    )
    arguments = [each for each in command.params if isinstance(each, click.Argument)]
    for each in command.params:
        if each in arguments:
            names = [f"argument {arguments.index(each)}"]
        else:
            names = [name + " VALUE" * (not each.is_flag) for name in (*each.opts, *each.secondary_opts)]
        for name in names:
            yield f"{path}: {name}"
            yield from (f"{path}: {name} takes {choice}" for choice in getattr(each.type, "choices", ()))
        if each.envvar:
            yield f"{path}: {names[0]} from {each.envvar}"
    if isinstance(command, click.Group):
        context = click.Context(command)
        for name in command.list_commands(context):
            yield from commands(command.get_command(context, name), f"{path} {name}")


def variables():
    """Those that belong to no flag too."""
    for file in Path(cli.__file__).parent.rglob("*.py"):
        yield from (
            f"variable {name}" for name in re.findall(r'"(RAILEXPRESS_[A-Z_]+)"', file.read_text("utf-8"))
        )


def metrics():
    """From a server with everything that adds series: TLS, tokens, a ledger and a timetable."""
    with tempfile.TemporaryDirectory() as folder:
        security = secured(Path(folder))
        settings = settings_for_tests(
            database=f"sqlite:///{folder}/ledger", now=at("05:00"), **security.settings
        )
        access = {
            "token": security.tokens["railway"],
            "tls": railexpress_client.Tls(ca=security.authority.cert),
        }
        with Server(settings) as server, railexpress_client.Client(server.address, **access) as client:
            Desk(client).publish("T1: A 08:00, B 09:00")
            text = scrape(server)
    for family in text_string_to_metric_families(text):
        path = f"metric {family.name}{'_total' * (family.type == 'counter')}"
        yield f"{path} {family.type}"
        yield from (f"{path} label {label}" for sample in family.samples for label in sample.labels)


if __name__ == "__main__":
    lines = present()
    for line in lost(lines) if LISTING.exists() else ():
        print("No longer there:", line)
    LISTING.write_text("\n".join(lines) + "\n", "utf-8")
