"""Opens a file of either kind as grids of cells: one for each likely separator, or one for each sheet."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import partial
from itertools import repeat
from pathlib import Path
from typing import Any

from railexpress.common.faults import Fault, InvalidInputError
from railexpress.common.limits import MAX_UNZIPPED_BYTES
from railexpress.common.names import quoted, some_of
from railexpress.formats.style import Cell, Style, fix
from railexpress.formats.text import ENCODING_SETTING, bad_input, decode, plain, read_bytes

SHEET_ROWS = 2**20
MAX_COLUMNS = 1024
MAX_LINE_CHARS = 2**20
NOT_CALCULATED = "#NOT CALCULATED"
"""Stands for a formula whose result the workbook does not hold."""

_ESCAPE = re.compile(r"_x(00[01][0-9A-F]|005F|FFF[EF])_")
_FORMAT_LITERAL = re.compile(r'"[^"]*"|\[[^\]]*\]|\\.')


@dataclass(frozen=True, kw_only=True)
class Grid:
    """Rows of cells, which can be read again."""

    file: Path
    rows: Callable[[], Iterator[Sequence[Cell]]]
    sheet: str = ""
    separator: str = ""
    guesses: Sequence[Fault] = ()
    """Says so if the encoding was guessed. It is a warning, or else follows the faults it may explain."""

    @property
    def place(self) -> str:
        return f"{self.file}, sheet {quoted(self.sheet)}" if self.sheet else str(self.file)


def open_grids(path: Path, table: str, style: Style, max_rows: int) -> list[Grid]:
    """The grids that may hold the table. A file's content, not its name, says what kind it is."""
    data = read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        return _sheets(path, data, style.sheet)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise bad_input(
            path, "is an old .xls workbook or has a password; save it as .xlsx or CSV, unprotected"
        )
    advice = f"save it as CSV UTF-8, or {fix(table, ENCODING_SETTING)}"
    try:
        decoded = decode(data, style.encoding)
    except ValueError as error:
        raise bad_input(path, f"{error}; {advice}") from error
    _check_size(path, decoded.text, max_rows)
    rows = partial(_text_rows, path, decoded.text.encode(errors="replace"))
    guesses = [Fault((), f"{decoded.guess}; {advice}", str(path))] if decoded.guess else []
    return [Grid(file=path, rows=partial(rows, each), separator=each, guesses=guesses) for each in ",;\t|"]


def too_many_rows(place: object, max_rows: int) -> InvalidInputError:
    return bad_input(place, f"has more rows than the limit of {max_rows:,}")


def _check_size(path: Path, text: str, max_rows: int) -> None:
    """Refuses at a glance what is far too long. Rows are counted exactly as they are read."""
    if max(text.count("\n"), text.count("\r") // 2) > max_rows + SHEET_ROWS:
        raise too_many_rows(path, max_rows)
    for start in range(0, len(text) - MAX_LINE_CHARS, MAX_LINE_CHARS):
        if all(text.find(end, start, start + MAX_LINE_CHARS) < 0 for end in "\n\r"):
            raise bad_input(path, f"has a line longer than the limit of {MAX_LINE_CHARS:,} characters")


def _csv_reader(content: bytes, separator: str) -> Iterator[list[str]]:
    """Strict, since a stray quote would otherwise swallow the rows after it."""
    lines = io.TextIOWrapper(io.BytesIO(content), "utf-8", newline="")
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)


def _text_rows(path: Path, content: bytes, separator: str) -> Iterator[Sequence[Cell]]:
    try:
        yield from _csv_reader(content, separator)
    except csv.Error as error:
        row = 1
        with suppress(csv.Error):
            for _ in _csv_reader(content, separator):
                row += 1
        cause = f'a cell opens with a quote (") that does not close at its end, or is too long ({error})'
        raise bad_input(f"{path}, row {row}", cause) from error


@contextmanager
def _reading_workbook(path: Path) -> Iterator[None]:
    """A damaged workbook makes openpyxl raise almost anything, and an unusual one makes it warn."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InvalidInputError, MemoryError):
        raise
    except Exception as error:
        cause = f"is damaged, or is not an xlsx workbook ({quoted(str(error))}); save it as .xlsx or CSV"
        raise bad_input(path, cause) from error


def _load(data: bytes, *, results: bool) -> Any:
    import openpyxl  # Slow to import, and most cases are CSV.

    return openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=results, keep_links=False)


def _sheets(path: Path, data: bytes, wanted: str | None) -> list[Grid]:
    with _reading_workbook(path):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNZIPPED_BYTES:
                raise bad_input(path, f"unzips to more than the limit of {MAX_UNZIPPED_BYTES // 2**20:,} MiB")
            with archive.open("xl/workbook.xml") as workbook:
                stale = bool(re.search(rb'fullCalcOnLoad="(1|true)"', workbook.read(2**24)))
        sheets = _load(data, results=False).worksheets
    if wanted is None:
        chosen = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    else:
        chosen = [sheet for sheet in sheets if plain(sheet.title).strip() == plain(wanted).strip()]
    if not chosen:
        lack = "no visible sheet" if wanted is None else f"no sheet {quoted(wanted)}"
        raise bad_input(path, f"has {lack}; its sheets are {some_of([sheet.title for sheet in sheets], 20)}")
    return [Grid(file=path, rows=partial(_sheet_rows, path, data, s, stale), sheet=s.title) for s in chosen]


def _raw_rows(sheet: Any) -> Iterator[tuple[int, Sequence[Any]]]:
    """The rows with cells, or past the limit, by position. One stray cell can follow a million empty rows."""
    sheet.reset_dimensions()  # Some programs state a size that leaves rows out.
    yield from ((at, row) for at, row in enumerate(sheet.iter_rows()) if row or at >= SHEET_ROWS)


def _sheet_rows(path: Path, data: bytes, sheet: Any, stale: bool) -> Iterator[Sequence[Cell]]:
    """openpyxl gives formulas or their results, so a second reading joins in at the first formula."""
    rows = _raw_rows(sheet)
    results: Iterator[tuple[int, Sequence[Any]]] | None = None
    given = 0
    while True:
        with _reading_workbook(path):
            number, row = next(rows, (0, None))
            if row is None:
                return
            if number >= SHEET_ROWS:
                raise too_many_rows(path, SHEET_ROWS)
            row = row[:MAX_COLUMNS]
            cells = [_cell(cell) for cell in row]
            if formulas := [column for column, cell in enumerate(row) if cell.data_type == "f"]:
                results = results or _raw_rows(_load(data, results=True)[sheet.title])
                calculated = next(each for at, each in results if at == number)
                for column in formulas:
                    cells[column] = _result(calculated[column], stale)
        yield from repeat((), number - given)
        yield cells
        given = number + 1


def _result(cell: Any, stale: bool) -> Cell:
    """Programs that calculate nothing save no result, or save 0 and mark the workbook as `stale`."""
    missing = cell.value is None and cell.data_type != "str"
    return NOT_CALCULATED if missing or (stale and cell.value == 0) else _cell(cell)


def _cell(cell: Any) -> Cell:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, str):
        return _ESCAPE.sub(lambda found: chr(int(found[1], 16)), value) if "_x" in value else value
    if isinstance(value, bool):
        return str(value)
    if isinstance(value, int | float):
        shown = cell.number_format
        padded = isinstance(value, int) and len(shown) > 1 and not shown.strip("0")
        return str(value).zfill(len(shown)) if padded else float(value)
    return _time_text(value, cell) if isinstance(value, date | time | timedelta) else ""


def _time_text(value: date | time | timedelta, cell: Any) -> str:
    """A date or time cell as ISO text, to the nearest second. A time alone may pass 24:00."""
    shown = _FORMAT_LITERAL.sub("", cell.number_format).lower()
    if isinstance(value, datetime):
        if value.year > 1904 or "y" in shown or "d" in shown:
            moment = (value + timedelta(milliseconds=500)).replace(microsecond=0)
            return str(moment.date() if moment.time() == time() and "h" not in shown else moment)
        value -= datetime(1904, 1, 1) if value.year == 1904 else datetime(1899, 12, 31)
    if isinstance(value, date):
        return str(value)
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.min
    seconds = round(value.total_seconds())
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
