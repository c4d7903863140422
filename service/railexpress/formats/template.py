"""Cases to start from: a small commented one, and the paper's."""

import csv
import json
import re
from datetime import date
from pathlib import Path

from railexpress.common.faults import Fault, InvalidInputError
from railexpress.formats.writing import files_in, write_csv, write_text

_STARTER = Path(__file__).with_name("starter")
_TABLES = ("timetable.csv", "shipments.csv")
_PLACEHOLDERS = """\
# The capacities, costs and rates below are PLACEHOLDERS. Put in your own, then set this to false.
# Until then every command warns.
placeholders = true

"""


def paper_case() -> Path:
    """The folder of the bundled case, from the paper that the model follows."""
    return Path(__file__).with_name("paper")


def rules_text(timezone: str, first_day: date, days: int, *, placeholders: bool) -> str:
    """A commented rules.toml with made-up capacities and rates."""
    values = {"timezone": json.dumps(timezone, ensure_ascii=False), "first_day": first_day, "days": days}
    text = (_STARTER / "rules.toml").read_text(encoding="utf-8")
    rules = re.sub(rf"(?m)^({'|'.join(values)}) = \S+", lambda key: f"{key[1]} = {values[key[1]]}", text)
    return _PLACEHOLDERS + rules if placeholders else rules


def write_template(folder: Path) -> None:
    """Writes a small case to edit. It writes nothing if the folder holds a case's files already."""
    ours = {"rules.toml", *_TABLES, *(name.replace(".csv", ".xlsx") for name in _TABLES)}
    if taken := [folder / name for lower, name in files_in(folder).items() if lower in ours]:
        raise InvalidInputError(
            Fault((), "is there already; choose a new folder", str(path)) for path in taken
        )
    for name in _TABLES:
        header, *rows = csv.reader((_STARTER / name).read_text(encoding="utf-8").splitlines())
        write_csv(folder / name, header, rows)
    write_text(folder / "rules.toml", (_STARTER / "rules.toml").read_text(encoding="utf-8"))
