"""Arguments and flags that several commands share."""

from collections.abc import Callable
from datetime import date, datetime
from enum import StrEnum
from pathlib import Path
from typing import Any, TypeVar

import click

from railexpress.common import limits

Command = TypeVar("Command", bound=Callable[..., Any])

PATH = click.Path(path_type=Path, readable=False)
MOMENT = '"YYYY-MM-DD HH:MM"'
DAYS = click.IntRange(1, limits.MAX_DAYS)


def iso_date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise ValueError(f"{text!r} is not a date written YYYY-MM-DD") from None


def moment(text: str) -> datetime:
    from railexpress.formats.cells.dates import parse_moment

    return parse_moment(text)


def choice(kind: type[StrEnum]) -> click.Choice[str]:
    return click.Choice([each.value for each in kind])


def with_variable(name: str, text: str, **more: Any) -> Callable[[Any], Any]:
    """A flag that may also be given as a RAILEXPRESS_ variable."""
    flag, variable = f"--{name.replace('_', '-')}", f"RAILEXPRESS_{name.upper()}"
    return click.option(flag, help=text, envvar=variable, show_envvar=True, show_default=True, **more)


def together(*decorators: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def apply(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object and nothing else.")
case = together(
    click.argument("folder", metavar="CASE", type=PATH),
    click.option(
        "--first-day", type=iso_date, metavar="YYYY-MM-DD", help="Plan from this date, not the rules'."
    ),
    click.option("--days", type=DAYS, metavar="N", help="Plan this many dates, not the rules'."),
)
shipments = together(
    click.option(
        "--shipments", type=PATH, metavar="FILE", help="Read the shipments from this CSV or xlsx file."
    ),
    click.option("--sheet", metavar="NAME", help="The workbook's sheet that holds the shipments."),
    click.option("--skip-invalid", is_flag=True, help="Go on without the faulty shipments, and list them."),
)
