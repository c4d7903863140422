"""Turns TOML values into the types that dataclasses declare."""

from collections.abc import Collection, Mapping
from dataclasses import MISSING, fields, is_dataclass
from datetime import date, time
from types import UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

from railexpress.common.faults import Fault
from railexpress.common.faults import FaultPath as KeyPath
from railexpress.common.names import quoted, suggestion
from railexpress.formats.cells.dates import Calendar
from railexpress.formats.cells.times import clock_seconds, time_of_day
from railexpress.formats.style import Cell
from railexpress.formats.text import clean
from railexpress.formats.toml_file import KeyPlaces

_EXPECTED = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text in quotes",
    date: "a date such as 2030-06-03",
    time: 'a time of day such as "13:00"',
}


class TomlReader:
    """Gathers the faults, and gives None for a value that has one. `root` begins each fault's path."""

    def __init__(self, places: KeyPlaces, root: KeyPath = ()) -> None:
        self._places, self._root = places, root
        self.faults: list[Fault] = []

    def reject(self, path: KeyPath, message: str) -> None:
        self.faults.append(Fault((*self._root, *path), message, self._places(path)))

    def hint(self, key: str, names: Collection[str], path: KeyPath) -> str:
        """What follows the complaint about an unknown key."""
        return suggestion(key, names) or f"; the keys are {', '.join(names)}"

    def section(self, value: object, path: KeyPath) -> dict[str, Any]:
        if not isinstance(value, dict):
            self.reject(path, "must be a section, with its name in square brackets")
            return {}
        return {clean(key): each for key, each in value.items()}

    def known(self, value: object, names: Collection[str], path: KeyPath) -> dict[str, Any]:
        """The keys of a section that has only these."""
        given = self.section(value, path)
        for key in given:
            if key not in names:
                self.reject((*path, key), f"unknown key {quoted(key)}{self.hint(key, names, path)}")
        return {key: each for key, each in given.items() if key in names}

    def typed(self, value: object, types: Mapping[str, Any], path: KeyPath) -> dict[str, Any]:
        given = self.known(value, types, path)
        return {key: self.convert(each, types[key], (*path, key)) for key, each in given.items()}

    def keys(self, value: object, kind: type, path: KeyPath, omit: str = "") -> dict[str, Any]:
        """The converted keys of a section that stands for a dataclass."""
        types = {name: each for name, each in get_type_hints(kind).items() if name != omit}
        return self.typed(value, types, path)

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
            entries = value if isinstance(value, list) else [value]
            return tuple(self.convert(each, arguments[0], path) for each in entries)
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
