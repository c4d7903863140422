"""From a file's bytes to its text, whatever the encoding."""

import codecs
import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from railexpress.common.faults import Fault, InvalidInputError
from railexpress.common.limits import MAX_FILE_BYTES

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
    ("\ufeff".encode("gb18030"), "gb18030"),
)
_LOCAL_CODE_PAGES = {
    "gb18030": "Shanghai Urumqi Chongqing Harbin PRC Singapore",
    "cp950": "Taipei Hong_Kong Macau",
    "cp932": "Tokyo Japan",
    "cp949": "Seoul",
    "cp1252": "",
    "cp1251": "Moscow Kyiv Kiev Minsk Sofia Skopje Almaty Tashkent Yekaterinburg Novosibirsk Vladivostok",
    "cp1250": "Warsaw Prague Bratislava Budapest Ljubljana Zagreb Bucharest Belgrade Sarajevo",
    "cp1253": "Athens Nicosia",
    "cp1254": "Istanbul Baku",
    "cp1255": "Jerusalem",
    "cp1256": "Riyadh Cairo Tehran Dubai Baghdad",
    "cp1257": "Riga Vilnius Tallinn",
    "cp874": "Bangkok",
}
"""The code pages that are tried, each with the time zones where Windows uses it."""
_EVERYDAY_SETS = {"gb18030": "gb2312", "cp950": "big5", "cp932": "shift_jis", "cp949": "euc_kr"}
_FIELD = re.compile(rb'[^,;\t\r\n"]+')
_ODD_LATIN = re.compile(r"[À-ɏ]{4}|(?<![A-Za-zÀ-ɏ])[À-ɏ]{3}(?![A-Za-z])|[a-z][À-Þ]")
_SAMPLE_BYTES = 2**20
_INVISIBLE = "\ufeff\u200b\u200e\u200f\u2060\u202a\u202c\x00\x1a"


@dataclass(frozen=True)
class Decoded:
    """`guess` names the code page where nothing in the file or the case confirms it."""

    text: str
    guess: str = ""


def refusal(place: object, message: str) -> InvalidInputError:
    """The error for a file that cannot be used at all."""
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
        raise refusal(path, f"cannot be read: {error.strerror}") from error
    if max(stated, size) > limit:
        raise refusal(path, f"is larger than the limit of {limit // 2**20:,} MiB")
    if not size:
        raise refusal(path, "is empty")
    return b"".join(blocks)


def clean(text: str) -> str:
    """The text without the spaces and invisible marks around it, with plain spaces and composed accents."""
    return unicodedata.normalize("NFC", text.strip().strip(_INVISIBLE).strip().replace("\xa0", " "))


def plain(text: str) -> str:
    """The text in lower case, with full-width and other compatibility characters made ordinary."""
    return unicodedata.normalize("NFKC", text).casefold()


def decode(
    data: bytes, encoding: str | None = None, timezone: str = "", known: Collection[str] = ()
) -> Decoded:
    """Decodes Unicode as what it is, and anything else by `encoding` or else the likeliest code page.

    `known` holds names that the text may contain. Raises ValueError with the cause.
    """
    if marked := _unicode_form(data):
        return Decoded(_strictly(data, marked))
    try:
        return Decoded(data.decode("utf-8").lstrip("\ufeff"))
    except UnicodeDecodeError:
        pass
    if encoding or _mostly_utf8(data):
        return Decoded(_strictly(data, encoding or "utf-8"))
    return _by_code_page(data, timezone, known)


def _unicode_form(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 10 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _strictly(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "ignore").count("\n") + 1
        raise ValueError(
            f"line {line} is not valid {encoding}: the file is damaged or in another encoding"
        ) from error


def _mostly_utf8(data: bytes) -> bool:
    text = data.decode("utf-8", "replace")
    broken = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - broken > 4 * broken


def _by_code_page(data: bytes, timezone: str, known: Collection[str]) -> Decoded:
    start = re.search(rb"[\x80-\xff]", data)
    first = max(0, start.start() - 100) if start else 0
    fields = dict.fromkeys(_FIELD.findall(data[first : first + _SAMPLE_BYTES]))
    sample = b"\n".join([field for field in fields if not field.isascii()][:500])
    readings = {page: sample.decode(page, "replace") for page in _LOCAL_CODE_PAGES if _decodes(data, page)}
    if not readings:
        raise ValueError("its encoding is not recognised")
    names = set(known)
    hits = {page: len(names & set(map(clean, text.split("\n")))) for page, text in readings.items()}
    best = [page for page in readings if hits[page] == max(hits.values())]
    page = _likeliest({page: readings[page] for page in best}, sample, timezone)
    confirmed = hits[page] > 0 and len({readings[each] for each in best}) == 1
    return Decoded(data.decode(page), "" if confirmed else page)


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _likeliest(readings: dict[str, str], sample: bytes, timezone: str) -> str:
    """Of the code pages that give the fewest odd words: the local one, the Western one, or the detector's."""
    oddness = {page: sum(_is_odd(line, page) for line in text.split("\n")) for page, text in readings.items()}
    tolerated = min(oddness.values()) + sample.count(b"\n") // 10
    pages = [page for page in readings if oddness[page] <= tolerated]
    city = timezone.rpartition("/")[2]
    for page in pages:
        if city in _LOCAL_CODE_PAGES[page].split():
            return page
    if "cp1252" in pages:
        return "cp1252"
    import charset_normalizer  # Slow to import, and seldom needed.

    match = charset_normalizer.from_bytes(sample, cp_isolation=pages).best()
    return match.encoding if match and match.coherence > 0 and match.encoding in pages else pages[0]


def _is_odd(text: str, page: str) -> bool:
    """Whether text looks as it does when it is read in the wrong code page."""
    if page in _EVERYDAY_SETS:
        rare = "?" in text.replace("?", "").encode(_EVERYDAY_SETS[page], "replace").decode("latin-1")
        return rare or bool(re.search(r"[a-z][^\x00-\x7f]|[^\x00-\x7f][a-z]|[｡-ﾟ]", text))
    symbols = re.sub(r"[^\W¹²³¼½¾ªº]|[\x00-\x7f\xa0€£°–—‘’“”«»№\u0e31-\u0e4e]", "", text)
    mixed = re.search(r"[A-Za-z][Ͱ-๛]|[Ͱ-๛][A-Za-z]|[α-ωа-џ][Α-ΩЀ-Я]", text)
    return bool(symbols or mixed or _ODD_LATIN.search(text))
