"""Turns TOML values into the types that dataclasses declare, with cattrs, and words its errors as faults."""

from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import is_dataclass
from datetime import date, time
from functools import partial
from typing import Any, Literal, get_args, get_origin, get_type_hints

from cattrs import BaseValidationError, Converter, ForbiddenExtraKeysError
from cattrs.cols import homogenous_tuple_structure_factory, is_mapping, mapping_structure_factory
from cattrs.gen import make_dict_structure_fn

from railexpress.common.faults import Fault, FaultPath, InvalidInputError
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


def _scalar(value: Any, kind: Any) -> Any:
    """Takes a value of the kind, or one that plainly stands for it. cattrs would take "no" for True."""
    choices = {each.lower(): each for each in get_args(kind)}
    with suppress(ValueError, OverflowError, KeyError):
        if choices:
            return choices[str(value).strip().lower()]
        if isinstance(value, str) and kind in (str, date, time):
            text = clean(value)
            if kind is date:
                return Calendar([text]).day(text)
            return time_of_day(clock_seconds(text)) if kind is time else text
        whole = isinstance(value, float) and value.is_integer()
        if type(value) is kind or (kind is float and type(value) is int) or (kind is int and whole):
            return kind(value) if kind in (int, float) else value
    expected = " or ".join(map(quoted, choices.values())) or _EXPECTED[kind]
    quotes = ", with no quotes" if isinstance(value, str) and kind in (bool, int, float) else ""
    given = quoted(value) if isinstance(value, str) else quoted(str(value))[1:-1]
    raise ValueError(f"must be {expected}{quotes}, not {given}")


def _cell(value: object, _: Any) -> Any:
    return _scalar(value, float) if type(value) in (int, float) else clean(str(value))


def _entries(value: object, kind: Any) -> Any:
    """One entry may stand for a list."""
    return homogenous_tuple_structure_factory(kind, _TYPES)(value if type(value) is list else [value], kind)


def _section_hook(kind: Any) -> Callable[[object, Any], Any]:
    """cattrs' own hook for a dataclass or a mapping, given tidy keys."""
    hook: Any = (mapping_structure_factory if get_origin(kind) else make_dict_structure_fn)(kind, _TYPES)

    def structure(value: object, _: Any) -> Any:
        if not isinstance(value, dict):
            raise ValueError("must be a section, with its name in square brackets")
        return hook({clean(key): each for key, each in value.items()}, kind)

    return structure


def _has_origin(origin: object, kind: object) -> bool:
    return get_origin(kind) is origin


_TYPES = Converter(forbid_extra_keys=True)
for _kind in _EXPECTED:
    _TYPES.register_structure_hook(_kind, _scalar)
_TYPES.register_structure_hook(Cell, _cell)
_TYPES.register_structure_hook_func(partial(_has_origin, Literal), _scalar)
_TYPES.register_structure_hook_func(partial(_has_origin, tuple), _entries)
_TYPES.register_structure_hook_factory(lambda kind: is_dataclass(kind) or is_mapping(kind), _section_hook)


class TomlReader:
    """Gathers the faults, and gives None for a value that has one. `root` begins each fault's path."""

    def __init__(self, places: KeyPlaces, root: FaultPath = ()) -> None:
        self._places, self._root = places, root
        self._lines: dict[Fault, int] = {}

    def reject(self, path: FaultPath, message: str) -> None:
        self._lines[Fault((*self._root, *path), message, self._places(path))] = self._places.line(path)

    def raise_faults(self, guesses: Iterable[Fault]) -> None:
        """If there are any: in the order of their lines, and then any guess at the file's encoding."""
        if self._lines:
            raise InvalidInputError([*sorted(self._lines, key=self._lines.__getitem__), *guesses])

    def hint(self, key: str, names: Collection[str], path: FaultPath) -> str:
        """What follows the complaint about an unknown key."""
        return suggestion(key, names) or f"; the keys are {', '.join(names)}"

    def section(self, value: object, path: FaultPath) -> dict[str, Any]:
        return self.convert(value, Mapping[str, Any], path) or {}

    def typed(self, value: object, types: Mapping[str, Any], path: FaultPath) -> dict[str, Any]:
        """The valid keys of a section that may have any of these."""
        given = self.section(value, path)
        self._reject_unknown(given, types, path)
        found = {key: self.convert(given[key], types[key], (*path, key)) for key in given if key in types}
        return {key: each for key, each in found.items() if each is not None}

    def convert(self, value: object, kind: Any, path: FaultPath) -> Any:
        try:
            return _TYPES.structure(value, kind)
        except (BaseValidationError, ValueError) as error:
            self._reject_error(error, path)
            return None

    def _reject_unknown(self, keys: Collection[str], names: Collection[str], path: FaultPath) -> None:
        for key in keys:
            if key not in names:
                self.reject((*path, key), f"unknown key {quoted(key)}{self.hint(key, names, path)}")

    def _reject_error(self, error: Exception, path: FaultPath) -> None:
        """cattrs groups the errors of a section, and notes on each its attribute's name or its index."""
        if isinstance(error, BaseValidationError):
            for each in error.exceptions:
                keys = (getattr(note, "name", note.index) for note in getattr(each, "__notes__", ()))
                self._reject_error(each, (*path, *(key for key in keys if isinstance(key, str))))
        elif isinstance(error, ForbiddenExtraKeysError):
            self._reject_unknown(sorted(error.extra_fields), types_of(error.cl), path)
        else:
            self.reject(path, "is missing" if isinstance(error, KeyError) else str(error))


def types_of(kind: type, *omitted: str) -> dict[str, Any]:
    """The type of each field of a dataclass."""
    return {name: each for name, each in get_type_hints(kind).items() if name not in omitted}
