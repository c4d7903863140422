"""Everything that is printed goes through here, so that users' text is never markup or a control sequence."""

import json
import sys
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from functools import cache

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

_UNWRAPPED = 10_000


@cache
def console(*, stderr: bool = False) -> Console:
    """One for each stream, so that a line goes above the progress bar. A file or a pipe gets no wrapping."""
    width = None if (sys.stderr if stderr else sys.stdout).isatty() else _UNWRAPPED
    return Console(stderr=stderr, width=width, markup=False, emoji=False, highlight=False)


def _visible(text: str) -> str:
    """The text on one line, with control characters spelled out."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() or unicodedata.category(c) == "Zs" else ascii(c)[1:-1] for c in text)


def safe_text(text: str, style: str = "") -> Text:
    return Text(_visible(text), style)


def say(text: str = "", style: str = "") -> None:
    console().print(safe_text(text, style), soft_wrap=True)


def tell(label: str, text: str, style: str) -> None:
    """A labelled line on standard error."""
    console(stderr=True).print(Text.assemble((f"{label}: ", style), safe_text(text)), soft_wrap=True)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        tell("warning", warning, "yellow")


def print_json(document: Mapping[str, object]) -> None:
    print(json.dumps(document, allow_nan=False), flush=True)


def print_lines(title: str, lines: Iterable[str]) -> None:
    """Prints a list of any length under its title."""
    say()
    say(title, "bold")
    sys.stdout.writelines(f"{_visible(line)}\n" for line in lines)
    sys.stdout.flush()


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]], *, total: int = 0) -> None:
    """Prints the rows, if there are any. A heading that starts with > is a column of figures.

    `total` is the number of rows that there would be, where only the first are given.
    """
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    table.show_header = any(heading.lstrip(">") for heading in header)
    for heading in header:
        figures = heading.startswith(">")
        table.add_column(
            safe_text(heading.lstrip(">")),
            justify="right" if figures else "left",
            no_wrap=figures,
            overflow="fold",
        )
    for row in rows:
        table.add_row(*map(safe_text, row))
    if table.row_count:
        say()
        say(title, "bold")
        console().print(table)
    if total > table.row_count:
        say(f"... and {total - table.row_count:,} more")
