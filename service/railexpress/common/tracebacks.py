"""What the log may say of an exception."""

import traceback
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]


def error_location(error: BaseException) -> str:
    """The kind of an exception and our last line that it passed. Its text may hold a secret."""
    lines = [(Path(frame.f_code.co_filename), line) for frame, line in traceback.walk_tb(error.__traceback__)]
    ours = [
        f" at {file.relative_to(_PACKAGE)}:{line}" for file, line in lines if file.is_relative_to(_PACKAGE)
    ]
    return type(error).__name__ + "".join(ours[-1:])
