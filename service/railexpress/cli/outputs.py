"""Checks on the files that a command will write, made before the work and not after it."""

import os
import tempfile
from collections.abc import Iterable
from pathlib import Path

from railexpress.formats.text import bad_input


def check_output(path: Path, inputs: Iterable[Path | None]) -> None:
    """Refuses a path that cannot be written, or that is, or would become, one of the inputs."""
    target = Path(os.path.realpath(path))
    try:
        cause = _why_unwritable(target, inputs)
    except OSError as error:
        cause = f"cannot be written: {error.strerror}"
    if cause:
        raise bad_input(path, cause)


def _why_unwritable(target: Path, inputs: Iterable[Path | None]) -> str | None:
    if any(_same(target, each) for each in inputs if each):
        return "is an input of this command; choose another name"
    if not target.parent.is_dir():
        return "cannot be written: its folder does not exist"
    if target.exists() and not target.is_file():
        return "cannot be written: it is not a regular file"
    if target.exists() and not os.access(target, os.W_OK):
        return "cannot be written: it is read-only"
    tempfile.TemporaryFile(dir=target.parent).close()
    return None


def _same(target: Path, other: Path) -> bool:
    """A case's files are found in any letter case."""
    other = Path(os.path.realpath(other))
    if target.exists() and other.exists() and target.samefile(other):
        return True
    return target.parent == other.parent and target.name.lower() == other.name.lower()
