"""Hypothesis strategies that damage a zip: its structure, its entries, or the XML in a workbook's."""

import io
import re
import zipfile

from hypothesis import strategies as st

from support.fuzzing import odd_values
from support.fuzzing.mutations import changed_items, damaged_bytes, place_in

_METHODS = (zipfile.ZIP_DEFLATED, zipfile.ZIP_STORED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA)
_HEADER = re.compile(rb"PK(?:\x01\x02|\x03\x04|\x05\x06)")
_FIELDS = [
    b"\xff\xff\xff\xff",
    b"\0\0\0\0",
    b"\xff\xff\xff\x7f",
    *(bytes([n]) for n in (1, 8, 12, 14, 99, 255)),
]
_XML_VALUE = re.compile(rb'(?<==")[^"]*|(?<=>)[^<]+')
_XML_WORDS = (
    "A0|A1|ZZZ1|A1048577|A1:XFD1048576|s|e|b|d|n|str|inlineStr|hidden|99999999999|&a;|[h]:mm|yyyy|0000"
)
_XML_TAGS = [
    b"<f>A1</f>",
    b'<f t="shared" si="0"/>',
    b'<c r="B2"><v>1</v></c>',
    b'<row r="1"/>',
    b'<workbookPr date1904="1"/>',
    b"<a>" * 20_000 + b"</a>" * 20_000,
    b'<!DOCTYPE a [<!ENTITY a "&b;&b;"><!ENTITY b "&a;&a;">]>',
    b'<?xml version="1.0" encoding="utf-16"?>',
]


def packed(entries, method=zipfile.ZIP_DEFLATED):
    """A zip of (name, content) pairs, which is the same whenever it is made."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in dict(entries).items():
            archive.writestr(zipfile.ZipInfo(name), content, method)
    return buffer.getvalue()


def workbook_entries(book):
    """Without the time of saving."""
    buffer = io.BytesIO()
    book.save(buffer)
    with zipfile.ZipFile(buffer) as archive:
        return {name: archive.read(name) for name in archive.namelist() if name != "docProps/core.xml"}


@st.composite
def damaged_zip(draw, entries):
    level = draw(st.sampled_from(["headers", "headers", "bytes", "entries"]))
    if level == "entries":
        names = st.builds(
            str.format,
            st.sampled_from(["a/{}", "../{}", "/{}", "a\\{}", "{}/", "{}/a", "./{}", "é/{}", "a//{}"]),
            st.sampled_from(list(entries)),
        )
        odd = st.tuples(names, st.sampled_from([b"", *entries.values()]))
        return packed(changed_items(draw, entries.items(), odd))
    content = packed(entries, draw(st.sampled_from(_METHODS)))
    if level == "bytes":
        return draw(damaged_bytes(content))
    headers = [found.end() for found in _HEADER.finditer(content)]
    for _ in range(draw(st.integers(1, 3))):
        at, field = draw(st.sampled_from(headers)) + draw(st.integers(0, 44)), draw(st.sampled_from(_FIELDS))
        content = content[:at] + field + content[at + len(field) :]
    return content


@st.composite
def damaged_xml(draw, entries):
    """A sound zip, in which one entry is damaged. The cells get the most."""
    name = draw(st.sampled_from([*[each for each in entries if "worksheets" in each] * 6, *entries]))
    xml = entries[name]
    match draw(st.sampled_from(["value", "value", "tag", "bytes"])):
        case "value":
            spots = list(_XML_VALUE.finditer(xml))
            spot = spots[draw(place_in(spots))]
            value = draw(st.sampled_from(_XML_WORDS.split("|")) | odd_values.TEXTS)
            xml = xml[: spot.start()] + value.encode() + xml[spot.end() :]
        case "tag":
            xml = b"".join(changed_items(draw, re.split(rb"(?=<)", xml), st.sampled_from(_XML_TAGS)))
        case "bytes":
            xml = draw(damaged_bytes(xml))
    return packed(entries | {name: xml})
