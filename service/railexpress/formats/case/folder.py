"""Finds the files of a case folder, whatever their letter case."""

from difflib import get_close_matches
from pathlib import Path

from railexpress.formats.tabular.layouts import CASE_TABLES
from railexpress.formats.text import bad_input

RULES = "rules"

FILE_NAMES = {f"{RULES}.toml": RULES} | {
    layout.name + suffix: layout.name for layout in CASE_TABLES for suffix in (".csv", ".xlsx")
}
_TABLE_SUFFIXES = (".csv", ".xlsx", ".xls", ".xlsm", ".ods", ".tsv", ".txt", ".toml", ".numbers")


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            entries = sorted(path.iterdir())
        except OSError as error:
            raise bad_input(path, f"is not a case folder: {error.strerror}") from error
        self._files: dict[str, list[Path]] = {}
        self._near: dict[str, Path] = {}
        for entry in entries:
            name = entry.name.lower()
            if name in FILE_NAMES:
                self._files.setdefault(FILE_NAMES[name], []).append(entry)
            elif name.endswith(_TABLE_SUFFIXES) and not name.startswith(("~$", ".")):
                for table in get_close_matches(name.partition(".")[0], set(FILE_NAMES.values()), 1, 0.8):
                    self._near[table] = entry

    def optional(self, table: str) -> Path | None:
        files = self._files.get(table, [])
        if len(files) > 1:
            raise bad_input(
                self.path, f"has both {files[0].name} and {files[1].name}; keep only the current one"
            )
        return files[0] if files else None

    def required(self, table: str) -> Path:
        if path := self.optional(table):
            return path
        near = self._near.get(table)
        hint = f"; {near.name} is there, but needs that name and format" if near else ""
        raise bad_input(self.path, f"has no {_names(table)}{hint}")

    def warnings(self) -> list[str]:
        """One for each file that is not read, though its name is close to that of a table that is missing."""
        return [
            f"{path}: is not read; if it is part of the case, save it as {_names(table)}"
            for table, path in self._near.items()
            if table not in self._files and table != "shipments"
        ]


def _names(table: str) -> str:
    return " or ".join(name for name, each in FILE_NAMES.items() if each == table)
