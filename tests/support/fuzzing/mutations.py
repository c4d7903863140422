"""Hypothesis strategies that damage a valid file: its bytes, its lines, its cells or its values."""

import csv
import io
import re
from collections.abc import Callable

from hypothesis import strategies as st

from support.fuzzing import odd_values

_ENCODINGS = ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "utf-7", "cp1252", "gb18030", "cp1251", "cp037")
_TOML_VALUE = re.compile(r"""(?<== )(?:"[^"\n]*"|[\w.:+-]+|\[.*?\]|\{.*\})|(?<=[\[,] )"[^"\n]*"|(?<=\[)\d+""")
_TOML_KEY = re.compile(r'(?:\w+|"[^"\n]*")(?= = )|(?<=[\[.])(?:[a-z_]+|"[^"\n]*")(?=[\].])')


def place_in(sequence):
    return st.integers(0, max(len(sequence) - 1, 0))


def changed_items(draw, items, odd):
    """The list with one item replaced, added, lost, repeated or moved, or cut short there."""
    items = list(items)
    at, other = draw(place_in(items)), draw(place_in(items))
    match draw(st.sampled_from(["repeat", "replace", "add", "lose", "move", "cut"])):
        case "repeat":
            items[at:at] = items[other : other + 1]
        case "replace":
            items[at : at + 1] = [draw(odd)]
        case "add":
            items.insert(at, draw(odd))
        case "lose":
            del items[at : at + 1]
        case "move" if items:
            items.insert(other, items.pop(at))
        case "cut":
            del items[at:]
    return items


@st.composite
def damaged_bytes(draw, content: bytes):
    for _ in range(draw(st.integers(1, 3))):
        at = draw(place_in(content))
        piece = draw(
            st.one_of(
                st.binary(max_size=2),
                odd_values.SPLINTERS.map(str.encode),
                odd_values.TEXTS.map(str.encode),
                st.just(content[draw(place_in(content)) :][:20]),
            )
        )
        content = content[:at] + piece + content[at + draw(st.sampled_from([1, 0, 1, 2, 8, len(content)])) :]
    return content


@st.composite
def damaged_lines(draw, text: str):
    lines = changed_items(draw, text.split("\n"), odd_values.TEXTS)
    return draw(st.sampled_from(["\n", "\n", "\r\n", "\r"])).join(lines)


@st.composite
def damaged_rows(draw, text: str, odd=odd_values.TEXTS):
    """The rows of a CSV text, with changes to a few cells, or to a whole column."""
    rows = list(csv.reader(io.StringIO(text)))
    for _ in range(draw(st.integers(1, 2))):
        row = draw(st.sampled_from(rows[1:] + rows))
        at, value = draw(place_in(row)), draw(odd)
        match draw(st.sampled_from(["alike", "alike", "replace", "replace", "borrow", "column", "shift"])):
            case "alike" if row:
                row[at] = draw(_alike(str(row[at])))
            case "replace":
                row[at : at + 1] = [value]
            case "borrow":
                row[at : at + 1] = draw(st.sampled_from(rows))[at : at + 1]
            case "column":
                for each in rows[1:]:
                    each[at : at + 1] = [value]
            case "shift":
                row[:] = changed_items(draw, row, odd)
    return rows


def _alike(cell):
    """Values that get further than a cell of the wrong kind would."""
    if re.match(r"\d{4}-?\d\d-?\d\d", cell):
        return odd_values.MOMENTS if ":" in cell else odd_values.DATES
    if ":" in cell:
        return odd_values.TIMES
    return odd_values.NUMBERS if re.match(r"[\d.]*$", cell) else odd_values.TEXTS


def _as_csv(rows, separator):
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(rows)
    return text.getvalue()


@st.composite
def _damaged_toml(draw, text: str):
    for _ in range(draw(st.integers(1, 2))):
        pattern = draw(st.sampled_from([_TOML_VALUE, _TOML_VALUE, _TOML_VALUE, _TOML_KEY]))
        spots = [found.span() for found in pattern.finditer(text)] or [(0, 0)]
        start, end = draw(st.sampled_from(spots))
        borrowed = st.sampled_from([text[slice(*spot)] for spot in spots])
        if pattern is _TOML_KEY:
            odd = odd_values.TOML_KEYS
        elif text[start:end].replace(".", "").isdigit():
            odd = odd_values.TOML_NUMBERS | odd_values.TOML_VALUES
        else:
            odd = odd_values.TOML_VALUES
        text = text[:start] + draw(odd | borrowed) + text[end:]
    return text


@st.composite
def _damaged_text(draw, text: str, damaged_values: Callable):
    """Mostly in its values, since damage to the bytes seldom gets past the first stage of a reader."""
    level = draw(st.sampled_from(["values"] * 4 + ["lines", "bytes"]))
    if level == "bytes":
        return draw(
            damaged_bytes(text.encode(draw(st.sampled_from(["utf-8", "utf-8", "utf-16", "gb18030"]))))
        )
    text = draw(damaged_values(text) if level == "values" else damaged_lines(text))
    return text.encode(draw(st.sampled_from(("utf-8",) * 40 + _ENCODINGS)), "replace")


def damaged_csv(text: str, separators=",,,;\t|"):
    return _damaged_text(
        text, lambda text: st.builds(_as_csv, damaged_rows(text), st.sampled_from(separators))
    )


def damaged_toml(text: str):
    return _damaged_text(text, _damaged_toml)
