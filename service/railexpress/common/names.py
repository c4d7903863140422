"""Users' names: numbering them, quoting them in messages and suggesting the one that was meant."""

from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from itertools import repeat
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from railexpress.common.arrays import Bools, Ints

Name = TypeVar("Name")

_LONGEST_SHOWN = 80
_WORTH_AN_ARRAY = 100


def quoted(name: str) -> str:
    """The name in quotes, cut short if it is very long, with unprintable characters escaped."""
    text = str(name)
    shown = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text[:_LONGEST_SHOWN])
    return f'"{shown}..."' if len(text) > _LONGEST_SHOWN else f'"{shown}"'


def nearest(name: str, known: Iterable[str]) -> str | None:
    """The known name that is nearest to this one, if any is near."""
    folded = {candidate.casefold(): candidate for candidate in sorted(known, reverse=True)}
    found = get_close_matches(name[:_LONGEST_SHOWN].strip().casefold(), folded, n=1)
    return folded[found[0]] if found else None


def suggestion(name: str, known: Iterable[str]) -> str:
    """` (did you mean "X"?)` for the nearest known name, or nothing."""
    found = nearest(name, known)
    return "" if found is None else f" (did you mean {quoted(found)}?)"


class UnknownNames:
    """Words the complaint about each unknown name of one kind. Only the first few get a costly suggestion."""

    SUGGESTIONS = 50

    def __init__(self, kind: str, known: Iterable[str]) -> None:
        self._kind = kind
        self._known = known
        self._hints: dict[str, str] = {}

    def __call__(self, name: str) -> str:
        if not name:
            return f"the {self._kind} is blank"
        if name not in self._hints and len(self._hints) < self.SUGGESTIONS:
            self._hints[name] = suggestion(name, self._known)
        return f"unknown {self._kind} {quoted(name)}{self._hints.get(name, '')}"


def numbered(names: Iterable[str]) -> dict[str, int]:
    return {name: number for number, name in enumerate(names)}


def numbers_of(names: Sequence[str], known: Mapping[str, int]) -> Ints:
    """The number of each name, or -1 where it is unknown."""
    return np.fromiter(map(known.get, names, repeat(-1)), dtype=np.int32, count=len(names))


def ranks(names: Sequence[str]) -> Ints:
    """A number for each name, which sorts as the names do."""
    return numbers_of(names, numbered(sorted(set(names))))


def among(names: Sequence[str], chosen: Iterable[str]) -> Bools:
    return np.fromiter(map(set(chosen).__contains__, names), dtype=np.bool_, count=len(names))


def names_at(names: Sequence[Name], numbers: ArrayLike) -> list[Name]:
    positions = np.asarray(numbers, np.intp)
    if len(positions) < max(len(names) // 2, _WORTH_AN_ARRAY):
        return list(map(names.__getitem__, positions.tolist()))
    chosen: list[Name] = np.fromiter(names, object, len(names))[positions].tolist()
    return chosen


def some_of(names: Sequence[str], shown: int = 5) -> str:
    """The first few names in quotes, and how many more there are."""
    listed = ", ".join(map(quoted, names[:shown]))
    return f"{listed} and {len(names) - shown:,} more" if len(names) > shown else listed


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"
