"""Reads rules.toml: the model's rules, stations' own terms, aliases, and how the tables are written."""

import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import MISSING, dataclass, fields, is_dataclass
from datetime import date, time
from pathlib import Path
from types import UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

from railexpress.formats.cells import Calendar
from railexpress.formats.clocks import clock_seconds, time_of_day
from railexpress.formats.layouts import LAYOUTS
from railexpress.formats.style import Cell, Style
from railexpress.formats.text import clean, decode, read_bytes, refusal
from railexpress.model import clock
from railexpress.model.faults import Fault, InvalidInputError
from railexpress.model.faults import Path as KeyPath
from railexpress.model.names import quoted, suggestion
from railexpress.model.rules import Rules
from railexpress.model.spec import Station

MAX_RULES_BYTES = 4 * 2**20

_SECTIONS = ("stations", "aliases", "files")
_KEY_LINE = re.compile(r"""\s*(\[)?((?:[\w\-. \t]|"[^"]*"|'[^']*')+)(?(1)\]|=)""")
_EXPECTED = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text in quotes",
    date: "a date such as 2030-06-03",
    time: 'a time of day such as "13:00"',
}


class KeyPlaces:
    """Names the line of a key, or else that of the nearest section around it."""

    def __init__(self, path: Path, text: str) -> None:
        self._path = path
        self._lines: dict[KeyPath, int] = {}
        section: KeyPath = ()
        for number, line in enumerate(text.split("\n"), 1):
            if (found := _KEY_LINE.match(line)) and (keys := _dotted_keys(found[2])):
                section = keys if found[1] else section
                self._lines.setdefault(section, number)
                for count in range(0 if found[1] else len(keys)):
                    self._lines.setdefault(section + keys[: count + 1], number)

    def __call__(self, keys: KeyPath) -> str:
        line = next((self._lines[keys[:n]] for n in range(len(keys), 0, -1) if keys[:n] in self._lines), None)
        names = (key if re.fullmatch(r"[\w-]+", key) else quoted(key) for key in keys if isinstance(key, str))
        return ", ".join(filter(None, (str(self._path), f"line {line}" if line else "", ".".join(names))))


def _dotted_keys(text: str) -> KeyPath:
    keys: list[str] = []
    with suppress(ValueError):
        nested = tomllib.loads(f"{text} = 0")
        while isinstance(nested, dict):
            ((key, nested),) = nested.items()
            keys.append(clean(key))
    return tuple(keys)


@dataclass(frozen=True, kw_only=True)
class Aliases:
    stations: Mapping[str, str] | None = None
    products: Mapping[str, str] | None = None


@dataclass(frozen=True, kw_only=True)
class RulesFile:
    """`stations` holds only the terms that are stated, to be laid over those of the stations table."""

    rules: Rules
    stations: Mapping[str, Mapping[str, Any]]
    aliases: Aliases
    styles: Mapping[str, Style]
    places: KeyPlaces
    warnings: tuple[str, ...]


def read_toml(path: Path) -> tuple[dict[str, Any], KeyPlaces, list[str]]:
    """A TOML file as people save it: its content, the places of its keys, and warnings."""
    try:
        decoded = decode(read_bytes(path, MAX_RULES_BYTES))
        if decoded.guess and (zone := re.search(r"""timezone\s*=\s*["'](.+?)["']""", decoded.text)):
            decoded = decode(decoded.text.encode(decoded.guess), timezone=zone[1])
    except InvalidInputError:
        raise
    except ValueError as error:
        raise refusal(path, f"{error}; save it as UTF-8") from error
    text = re.sub(r"\r\n?", "\n", decoded.text)
    document = _parse(path, text)
    warnings = []
    if decoded.guess and (name := re.search(r"[^'\"]*[^\x00-\x7f][^'\"]*", repr(document))):
        guess = f"its encoding is guessed to be {decoded.guess}, which gives {quoted(name[0])}"
        warnings.append(f"{path}: is not UTF-8; {guess}. Save it as UTF-8")
    return document, KeyPlaces(path, text), warnings


def read_rules(path: Path, overrides: Mapping[str, object]) -> RulesFile:
    """Raises InvalidInputError with every key that is unknown, missing or of the wrong type."""
    document, places, warnings = read_toml(path)
    stations, aliases, styles = (document.pop(section, {}) for section in _SECTIONS)
    reader = TomlReader(places)
    result = RulesFile(
        rules=reader.convert(document | dict(overrides), Rules, ()),
        stations={
            name: reader.keys(terms, Station, ("stations", name), omit="name")
            for name, terms in reader.section(stations, ("stations",)).items()
        },
        aliases=reader.convert(aliases, Aliases, ("aliases",)),
        styles=reader.convert(styles, Mapping[str, Style], ("files",)),
        places=reader.places,
        warnings=tuple(warnings),
    )
    reader.check_zone(document.get("timezone"))
    for table, style in result.styles.items():
        reader.check_style(table, style)
    if reader.faults:
        raise InvalidInputError(reader.faults)
    return result


def _parse(path: Path, text: str) -> dict[str, Any]:
    """If it is not TOML as it stands, tries again without the odd spaces and fences that copying leaves."""
    with suppress(ValueError, RecursionError):
        return tomllib.loads(text)
    text = re.sub(r"(?m)^```\w*$", "", re.sub("[\xa0\u3000\u202f]", " ", text))
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        found = re.search(r"at line (\d+)", str(error))
        if not found:
            raise refusal(path, f"is not valid TOML: {error}") from error
        line = text.split("\n")[int(found[1]) - 1].strip()
        raise refusal(
            f"{path}, line {found[1]}", f"{quoted(line)} is not valid TOML: {error}{_hint(line)}"
        ) from error


def _hint(line: str) -> str:
    if re.search("[“”‘’＝]", line):
        return '; use the plain characters " and ='
    if re.search(r"= *\d+,\d", line):
        return "; write numbers with a decimal point and no other mark"
    if not line.partition("=")[0].isascii():
        return '; put such a name in quotes, as in [products."次日达"]'
    return "; text and times need quotes" if re.search(r"= *([^\W\d]|\d+:)", line) else ""


class TomlReader:
    """Turns TOML values into the types that dataclasses declare, gathering the faults."""

    def __init__(self, places: KeyPlaces) -> None:
        self.places = places
        self.faults: list[Fault] = []

    def reject(self, path: KeyPath, message: str) -> None:
        self.faults.append(Fault(("rules", *path), message, self.places(path)))

    def section(self, value: object, path: KeyPath) -> dict[str, Any]:
        if not isinstance(value, dict):
            self.reject(path, "must be a section, with its name in square brackets")
            return {}
        return {clean(key): each for key, each in value.items()}

    def keys(self, value: object, kind: type, path: KeyPath, omit: str = "") -> dict[str, Any]:
        """The converted keys of a section that stands for a dataclass."""
        types = {name: each for name, each in get_type_hints(kind).items() if name != omit}
        given = self.section(value, path)
        for key in given:
            if key not in types:
                hint = suggestion(key, [*types, *(() if path else _SECTIONS)])
                if path and key in get_type_hints(Rules):
                    hint = "; it belongs at the top, above the first section"
                elif not path and key in LAYOUTS:
                    hint = f"; its section is [files.{key}]"
                self.reject((*path, key), f"unknown key {quoted(key)}{hint}")
        return {
            key: self.convert(each, types[key], (*path, key)) for key, each in given.items() if key in types
        }

    def convert(self, value: object, kind: Any, path: KeyPath) -> Any:
        origin, arguments = get_origin(kind), get_args(kind)
        if kind == Cell:
            number = isinstance(value, int | float) and not isinstance(value, bool)
            return self.convert(value, float, path) if number else clean(str(value))
        if origin in (Union, UnionType):
            return self.convert(value, arguments[0], path)
        if origin is Mapping:
            given = self.section(value, path)
            return {key: self.convert(each, arguments[1], (*path, key)) for key, each in given.items()}
        if origin is tuple:
            return tuple(
                self.convert(each, str, path) for each in (value if isinstance(value, list) else [value])
            )
        if isinstance(kind, type) and is_dataclass(kind):
            return self._record(value, kind, path)
        try:
            return _choice(value, arguments) if origin is Literal else _scalar(value, kind)
        except (ValueError, OverflowError):
            expected = " or ".join(map(quoted, arguments)) if origin is Literal else _EXPECTED[kind]
            quotes = ", with no quotes" if isinstance(value, str) and kind in (bool, int, float) else ""
            given_text = quoted(value) if isinstance(value, str) else quoted(str(value))[1:-1]
            self.reject(path, f"must be {expected}{quotes}, not {given_text}")
            return None

    def _record(self, value: object, kind: Any, path: KeyPath) -> Any:
        given = self.keys(value, kind, path)
        needed = [each.name for each in fields(kind) if each.default is each.default_factory is MISSING]
        for name in needed:
            if name not in given and isinstance(value, dict):
                self.reject((*path, name), "is missing")
        return kind(**dict.fromkeys(needed) | given)

    def check_zone(self, name: object) -> None:
        """The tables' times cannot be read without the zone, so this cannot wait for the model."""
        try:
            if isinstance(name, str):
                clock.zone(clean(name))
        except ValueError as error:
            self.reject(("timezone",), str(error))

    def check_style(self, table: str, style: Style) -> None:
        if table not in LAYOUTS:
            self.reject(("files", table), f"unknown table {quoted(table)}{suggestion(table, LAYOUTS)}")
            return
        known = LAYOUTS[table].names
        for section, names in (("columns", style.columns), ("defaults", style.defaults)):
            for name in names:
                if name not in known:
                    hint = suggestion(name, known) or f"; the key is one of {', '.join(known)}"
                    self.reject(("files", table, section, name), f"unknown column {quoted(name)}{hint}")
        try:
            "a".encode(style.encoding or "utf-8")
        except (LookupError, ValueError):
            self.reject(("files", table, "encoding"), 'is not an encoding, such as "gb18030" or "cp1252"')


def _choice(value: object, choices: tuple[str, ...]) -> str:
    return choices[[choice.lower() for choice in choices].index(str(value).strip().lower())]


def _scalar(value: object, kind: type) -> object:
    """Raises ValueError unless the value is of the kind, or plainly stands for one that is."""
    if isinstance(value, str):
        text = clean(value)
        if kind is date:
            return Calendar([text]).day(text)
        value = time_of_day(clock_seconds(text)) if kind is time else text
    elif kind is float and type(value) is int:
        value = float(value)
    elif kind is int and isinstance(value, float) and value.is_integer():
        value = int(value)
    if type(value) is not kind:
        raise ValueError
    return value
