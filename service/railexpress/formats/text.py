"""From a file's bytes to its text."""

import codecs
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from railexpress.common.faults import Fault, InvalidInputError
from railexpress.common.limits import MAX_FILE_BYTES
from railexpress.common.names import some_of

ENCODING_SETTING = 'encoding = "NAME" (such as "gb18030" or "cp1252")'

_WIDE = ("utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be")
_WINDOWS = ("gb18030", "big5", "cp932", "cp949", "cp874", *(f"cp{page}" for page in range(1250, 1257)))
"""Baltic cp1257 is left out, as chardet often takes French and Nordic names for it."""
_INVISIBLE = "\ufeff\u200b\u200e\u200f\u2060\u202a\u202c\x00\x1a"


@dataclass(frozen=True)
class Decoded:
    """`guess` tells the user of an encoding that was detected and is not Unicode."""

    text: str
    guess: str = ""


def bad_input(place: object, message: str) -> InvalidInputError:
    """The error for a file, or a flag, that cannot be used at all."""
    return InvalidInputError([Fault((), message, str(place))])


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    """The file's content. A file over the limit is refused unread, and a pipe as soon as it passes it."""
    blocks: list[bytes] = []
    try:
        with path.open("rb") as file:
            stated, size = path.stat().st_size, 0
            while max(stated, size) <= limit and (block := file.read(2**24)):
                blocks.append(block)
                size += len(block)
    except OSError as error:
        raise bad_input(path, f"cannot be read: {error.strerror}") from error
    if max(stated, size) > limit:
        raise bad_input(path, f"is larger than the limit of {limit // 2**20:,} MiB")
    if not size:
        raise bad_input(path, "is empty")
    return b"".join(blocks)


def clean(text: str) -> str:
    """The text without the spaces and invisible marks around it, with plain spaces and composed accents."""
    return unicodedata.normalize("NFC", text.strip().strip(_INVISIBLE).strip().replace("\xa0", " "))


def plain(text: str) -> str:
    """The text in lower case, with full-width and other compatibility characters made ordinary."""
    return unicodedata.normalize("NFKC", text).casefold()


def decode(data: bytes, encoding: str | None = None) -> Decoded:
    """Decodes Unicode as what it is, and anything else by `encoding` or else as chardet detects.

    Raises ValueError with the cause.
    """
    used, sample = unicode_form(data), list[bytes]()
    try:
        return Decoded(data.decode(used).lstrip("\ufeff"))
    except UnicodeDecodeError:
        if used not in _WIDE and not data.startswith(codecs.BOM_UTF8):
            used = encoding or _detect(b"\n".join(sample := _non_ascii_fields(data)), _WINDOWS) or used
    try:
        text = data.decode(used).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        line = error.object[: error.start].decode(used, "ignore").count("\n") + 1
        cause = "the file is damaged or in another encoding"
        raise ValueError(f"line {line} is not valid {used.removesuffix('-sig')}: {cause}") from error
    except LookupError:
        raise ValueError(f'"{used}" is not an encoding') from None
    examples = some_of([each.decode(used, "replace") for each in sample[:3]])
    return Decoded(text, f"is not UTF-8, and was read as {used}, which gives {examples}" if sample else "")


def unicode_form(data: bytes) -> str:
    """The encoding of a file that begins so, if it is Unicode. Only UTF-16 and UTF-32 need zero bytes."""
    return (_detect(data[:4096], _WIDE) if b"\0" in data[:4096] else None) or "utf-8-sig"


def _detect(data: bytes, encodings: Iterable[str]) -> str | None:
    import chardet  # Slow to import, and seldom needed.

    found = chardet.detect(data, include_encodings=encodings, compat_names=False, no_match_encoding=None)
    return found["encoding"]


def _non_ascii_fields(data: bytes) -> list[bytes]:
    """chardet weighs only the start of its input, where a table may have nothing but ids and numbers."""
    start = re.search(rb"[\x80-\xff]", data)
    first = max(0, start.start() - 100) if start else 0
    fields = dict.fromkeys(re.findall(rb'[^,;\t\r\n"]+', data[first : first + 2**20]))
    return [field for field in fields if not field.isascii()]
