"""However a table was saved, it gives the clean file's result or a message that names the cause."""

import re

import pytest
from support.case_files import (
    ORDER_HEADER,
    RULES,
    SHIPMENTS,
    TIMETABLE,
    columns_of,
    complaints,
    orders,
    read_files,
    save_case,
    workbook,
)

from railexpress.formats.case.reader import read_case

BODY = SHIPMENTS.partition("\n")[2]
SAME = {
    "byte-order mark": SHIPMENTS.encode("utf-8-sig"),
    "utf-16": SHIPMENTS.replace(",", "\t").encode("utf-16"),
    "utf-16 with no mark": SHIPMENTS.encode("utf-16-be"),
    "utf-32": SHIPMENTS.encode("utf-32"),
    "utf-16 with no mark and a chinese title": f"运单\n{SHIPMENTS}".encode("utf-16-le"),
    "padded with zero bytes": SHIPMENTS + "\0" * 200,
    "first accent far into the file": SHIPMENTS.replace("\n", "\n" * 300_000, 1),
    "windows line ends": SHIPMENTS.replace("\n", "\r\n"),
    "mac line ends": SHIPMENTS.replace("\n", "\r"),
    "semicolons and decimal commas": "sep=;\n" + SHIPMENTS.replace(",", ";").replace(".", ","),
    "stray spaces": SHIPMENTS.replace(",", "\xa0, "),
    "title and empty rows": f"Orders for March\n\n{ORDER_HEADER}\n,,,\n \n{BODY},,,,,\n",
    "row of units": f"{ORDER_HEADER}\n,,,,kg,\n{BODY}",
    "extra column": SHIPMENTS.replace("\n", ",remark\n"),
    "letter case": SHIPMENTS.upper().replace("S1", "s1").replace("S2", "s2"),
    "decomposed accents": SHIPMENTS.replace("ü", "u\u0308"),
    "english headers": f"Order No.,From,To,Service,Weight (kg),Ready time\n{BODY}",
    "chinese headers": f"运单号,发站,到站,产品,重量（公斤）,交货时间\n{BODY}",
    "units beside numbers": SHIPMENTS.replace("12.5", "12.5 kg"),
    "date and time apart": SHIPMENTS.replace("ready", "Ready date,Ready time")
    .replace(" 08", ",08")
    .replace(" 15", ",15"),
    "workbook": workbook(Notes=[["nothing here"]], Orders=SHIPMENTS),
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_gives_the_clean_result_without_a_warning(tmp_path, content):
    clean, saved = read_files(tmp_path), read_files(tmp_path, shipments=content)
    assert list(clean.shipments.weight_kg) == [12.5, 1234]
    assert columns_of(saved.shipments) == columns_of(clean.shipments)
    assert saved.warnings == ()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "shipments.csv: is empty"),
        (b"\n \n", "is empty, or has no header"),
        (b"\xd0\xcf\x11\xe0 old", "old .xls workbook or has a password"),
        (b"PK\x03\x04 cut short", "is damaged, or is not an xlsx workbook"),
        (SHIPMENTS.replace("origin", "orgin"), 'row 1: no column "origin" (did you mean "orgin"?)'),
        (SHIPMENTS.replace("id,", "Order,Waybill,"), 'the columns "Order", "Waybill" could each be id'),
        (
            SHIPMENTS.replace("weight_kg", "Weight (lb)"),
            'is in lb, but is read in kg; put weight_unit = "lb"',
        ),
        (SHIPMENTS.replace("weight_kg", "重量吨"), 'no column "weight_kg"'),
        (f"{ORDER_HEADER}\n,,,,t,\n{BODY}", "is in t, but is read in kg"),
        (SHIPMENTS.replace("ready", "ready (UTC)"), 'no column "ready"'),
        (orders(chrage=["5"]), 'the column "chrage" looks like charge'),
        (orders(**{"Due (UTC)": ["2024-03-04 08:00"]}), 'the column "Due (UTC)" looks like due'),
        (SHIPMENTS.replace("12.5", "12,5"), 'row 2: shipment "s1": has more cells than the header'),
        (SHIPMENTS.replace("s1", '"s1'), "row 2: a cell opens with a quote"),
        (SHIPMENTS.replace("Bühl", "??"), "has lost characters to a wrong encoding"),
        (SHIPMENTS.replace("s2", "#REF!"), "is a spreadsheet's error"),
        (SHIPMENTS.replace("s1", "üüüüü").encode("utf-8-sig") + b"\xfc\n", "is not UTF-8"),
        (SHIPMENTS.encode("utf-16")[:-1], "line 3 is not valid utf-16"),
    ],
)
def test_names_the_cause(tmp_path, content, message):
    assert message in complaints(tmp_path, shipments=content)


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (SHIPMENTS + "Total,,,,1246.5,\n", "row 4: is taken as a row of totals"),
        (SHIPMENTS.replace("weight_kg", "Weight"), "has no unit, and is read as kg"),
        (SHIPMENTS.replace("\n", ",reference\n"), 'id is read from "id", not from "reference"'),
        (SHIPMENTS.replace("\n", ",agreed charge\n"), '"agreed charge" is not read as charge'),
        (BODY + SHIPMENTS, "row 1 looks like data, but is above the header in row 3"),
    ],
)
def test_says_what_it_assumed(tmp_path, content, warning):
    case = read_files(tmp_path, shipments=content)
    assert list(case.shipments.id) == ["s1", "s2"]
    assert [warning in each for each in case.warnings] == [True]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Zürich", "cp1252"),
        ("Besançon Franche-Comté", "cp1252"),
        ("Nîmes", "cp1252"),
        ("Tromsø", "cp1252"),
        ("大连北", "gb18030"),
        ("哈尔滨西", "gb18030"),
        ("Łódź Fabryczna", "cp1250"),
        ("Москва", "cp1251"),
        ("서울", "cp949"),
    ],
)
def test_each_file_in_a_code_page_reads_with_a_warning_that_names_it_and_its_key(tmp_path, name, encoding):
    timetable, shipments = (text.replace("Bühl", name).encode(encoding) for text in (TIMETABLE, SHIPMENTS))
    case = read_files(tmp_path, timetable=timetable, shipments=shipments)
    assert case.spec.trains[0].stops[1].station == case.shipments.destination[0] == name
    for table, warning in zip(("timetable", "shipments"), case.warnings, strict=True):
        assert f'{table}.csv: is not UTF-8, and was read as {encoding}, which gives "{name}"' in warning
        assert re.search(rf"put encoding = .* under \[files.{table}\] in rules.toml", warning)


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        (["北京南", "沈阳"] * 5_000, "gb18030"),
        (["東京", "新大阪", "名古屋"] * 100, "cp932"),
        (["Aach"] * 10_000 + ["München"], "cp1252"),
    ],
)
def test_the_code_page_of_a_long_file_is_detected(tmp_path, names, encoding):
    case = read_files(tmp_path, shipments=orders(origin=names, destination=names).encode(encoding))
    assert list(case.shipments.origin) == names


def test_one_name_far_into_a_file_gets_a_warning_and_the_setting_reads_it(tmp_path):
    content = orders(origin=["Aach"] * 10_000 + ["北京南"]).encode("gb18030")
    guessed = read_files(tmp_path, shipments=content)
    assert "is not UTF-8, and was read as" in guessed.warnings[0]
    stated = read_files(tmp_path, shipments=content, rules=RULES + '[files.shipments]\nencoding = "gb18030"')
    assert stated.shipments.origin[-1] == "北京南"


def test_a_stated_encoding_is_no_guess(tmp_path):
    timetable = TIMETABLE.replace("Bühl", "Plzeň").encode("cp852")
    case = read_files(tmp_path, timetable=timetable, rules=RULES + '[files.timetable]\nencoding = "cp852"')
    assert (case.spec.trains[0].stops[1].station, case.warnings) == ("Plzeň", ())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_unicode_is_read_as_such_whatever_is_stated(tmp_path, encoding):
    rules = RULES + '[files.shipments]\nencoding = "cp1252"'
    case = read_files(tmp_path, rules=rules, shipments=SHIPMENTS.encode(encoding))
    assert (case.shipments.destination[0], case.warnings) == ("Bühl", ())


def test_the_rules_state_their_own_encoding_on_their_first_line(tmp_path):
    rules = f'{RULES}[stations."Plzeň"]\n'
    (warning,) = read_files(tmp_path, rules=rules.encode("cp852")).warnings
    assert re.search("rules.toml: is not UTF-8, .* put encoding = .* on its first line", warning)
    for saved_as in ("cp852", "utf-8-sig"):
        case = read_files(tmp_path, rules=f'encoding = "cp852"\n{rules}'.encode(saved_as))
        assert (case.spec.stations[0].name, case.warnings) == ("Plzeň", ())
    misnamed = f'encoding = "hex"\n{rules}'.encode("cp852")
    assert '"hex" is not an encoding' in complaints(tmp_path, rules=misnamed)


@pytest.mark.parametrize(
    ("file", "text"),
    [
        ("shipments", SHIPMENTS.replace("origin", "Herkünfte")),
        ("shipments", SHIPMENTS.replace("12.5", "zwölf")),
        ("rules", f'"Gebühr" = 1\n{RULES}'),
        ("rules", f"Gebühr\n{RULES}"),
    ],
    ids=["header", "cell", "key", "syntax"],
)
def test_faults_are_followed_by_the_guess_that_may_explain_them(tmp_path, file, text):
    *faults, guess = complaints(tmp_path, **{file: text.encode("cp1252")}).splitlines()
    assert faults
    assert re.match(rf"{file}\.\w+: is not UTF-8, and was read as ", guess)


def test_an_order_list_is_read_where_it_lies_as_the_rules_describe_it(tmp_path):
    rules = f"""{RULES}
        [files.shipments]
        weight_unit = "t"
        date_order = "DMY"
        ignore_columns = ["change"]
        columns = {{ id = "Beleg", origin = "Von", destination = "Nach", weight_kg = "Masse", ready = "Tag" }}
        defaults = {{ product = "Standard", ready = "08:00", must_carry = true }}
        [aliases]
        stations = {{ BHL = "Bühl" }}
        products = {{ Standard = "next_day" }}
    """
    (tmp_path / "desk.txt").write_text("Beleg;Von;Nach;Masse;Tag;change\ns1;Aach;bhl;0,0125;04/03/2024;1\n")
    folder = save_case(tmp_path / "case", rules=rules, shipments=None)
    case = read_case(folder, shipments=tmp_path / "desk.txt")
    expected = read_files(folder, shipments=orders(id=["s1"], must_carry=["yes"]))
    assert columns_of(case.shipments) == columns_of(expected.shipments)
    assert (case.warnings, case.location("BHL"), case.product("standard")) == ((), "Bühl", "next_day")


def test_a_mapped_column_that_is_absent_is_not_passed_over(tmp_path):
    assert 'no column "Preis"' in complaints(
        tmp_path, rules=RULES + '[files.shipments.columns]\ncharge = "Preis"'
    )


def test_a_no_break_space_within_a_name_is_a_space(tmp_path):
    assert read_files(tmp_path, shipments=orders(id=["a\xa0b"])).shipments.id[0] == "a b"


def test_many_distinct_ids_are_still_tidied(tmp_path):
    ids = [f"n{row}" for row in range(12_000)]
    case = read_files(tmp_path, shipments=orders(id=[*ids, "last ", "'=1"]))
    assert list(case.shipments.id) == [*ids, "last", "=1"]
