"""From a file's bytes to its text."""

import re
import unicodedata
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import chardet

from railexpress.common.faults import Fault, InvalidInputError
from railexpress.common.limits import MAX_FILE_BYTES
from railexpress.common.names import some_of

ENCODING_SETTING = 'encoding = "NAME" (such as "gb18030" or "cp1252")'

UNICODE = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be")
_CODE_PAGES = ("gb18030", "big5", "cp932", "cp949", "cp874", *(f"cp{page}" for page in range(1250, 1257)))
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
    detected = detect(data)
    used = detected if detected in UNICODE else encoding or detected
    try:
        text = data.decode(used).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        line = error.object[: error.start].decode(used, "ignore").count("\n") + 1
        cause = "the file is damaged or in another encoding"
        raise ValueError(f"line {line} is not valid {used.removesuffix('-sig')}: {cause}") from error
    except LookupError:
        raise ValueError(f'"{used}" is not an encoding') from None
    if encoding or detected in UNICODE:
        return Decoded(text)
    examples = islice((word[0] for word in re.finditer(r'[^,;\t\r\n"]+', text) if not word[0].isascii()), 3)
    return Decoded(text, f"is not UTF-8, and was read as {used}, which gives {some_of(list(examples))}")


def detect(data: bytes) -> str:
    """The likeliest encoding. ASCII counts as UTF-8, so that the start of a file can stand for all of it."""
    known = ("ascii", *UNICODE, *_CODE_PAGES)
    found = chardet.detect(data, max_bytes=len(data) + 1, include_encodings=known, compat_names=False)
    return (found["encoding"] or "utf-8").replace("ascii", "utf-8")
