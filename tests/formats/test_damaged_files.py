"""Files past the limits, and files damaged at random: a refusal, never a crash."""

import io
import random
import zipfile
from dataclasses import replace

import pytest
from support.case_files import RULES, SHIPMENTS, TIMETABLE, complaints, orders, save_case, workbook

from railexpress import planner
from railexpress.formats import grids, layouts
from railexpress.formats.case import read_case
from railexpress.formats.style import Style
from railexpress.formats.tables import read_table
from railexpress.model.faults import InvalidInputError
from railexpress.model.limits import MAX_FILE_BYTES

FILES = {
    "rules": RULES + '[stations.Aach]\nno_freight = false\n[aliases.stations]\nB = "Bühl"\n'
    '[files.shipments]\ndate_order = "DMY"\n'
    'columns = { id = "id" }\ndefaults = { pieces = 1, due = "18:00" }\n',
    "timetable": TIMETABLE,
    "extra_trains": "train,station,arrival,departure,km,weekdays,dates\n"
    "X,Aach,,0400,0,1-5,2024-03-09\nX,B,0500,,9,,\n",
    "shipments": orders(
        charge=["1,5", ""], due_date=["5/3/24", "45356"], due=["", "3:30 pm"], pinned=["no", ""]
    ),
    "stations": "name,latitude\nAach,47.8\n",
    "pair_terms": "origin,destination,product,cutoff\nAach,Celle,next_day,12:00\n",
    "road_links": "origin,destination,duration_min,cost_per_kg\nDepot,Aach,30,0.1\n",
    "run_changes": "train,service_date,cancelled\nT1,2024-03-05,yes\n",
    "plan": "shipment,leg,train,date,from,to,departure,part\n"
    "s0,1,T1,2024-03-04,Aach,Bühl,2024-03-04 09:00,1\n",
}
SPLINTERS = [
    *(bytes([byte]) for byte in b"\x00\xff\x81\n\r\t ,;\"'-+.:=[]{}0159e"),
    *(
        text.encode()
        for text in ("²", "٣", "\ufeff", "nan", "1e400", "9" * 30, "24:00", "true", "+23:59", "[[a]]")
    ),
]


def damaged(content, chance):
    content = bytearray(content)
    for _ in range(chance.randint(1, 3)):
        start = chance.randrange(len(content) + 1)
        piece = chance.choice(
            [b"", chance.choice(SPLINTERS), content[chance.randrange(start + 1) : start][:20]]
        )
        content[start : start + chance.choice([0, 1, 1, 2, 8])] = piece
    return bytes(content)


def is_accepted(folder):
    """Takes the files as far as an evaluation. Every refusal has to name a place."""
    case = plan = None
    try:
        case = read_case(folder)
        plan = case.read_plan(folder / "plan.csv")
        planner.evaluate(planner.build_network(case.spec), case.shipments, plan)
    except InvalidInputError as error:
        faults = case.locate(error.faults, plan) if case else error.faults
    else:
        return True
    assert faults
    assert all(fault.place for fault in faults)
    return False


@pytest.mark.parametrize("name", FILES)
def test_damaged_text(tmp_path, name):
    assert is_accepted(save_case(tmp_path, **FILES))
    chance, (path,) = random.Random(name), tmp_path.glob(f"{name}.*")
    outcomes = set()
    for _ in range(40):
        path.write_bytes(damaged(FILES[name].encode(), chance))
        outcomes.add(is_accepted(tmp_path))
    assert False in outcomes


def test_damaged_workbooks(tmp_path):
    save_case(tmp_path, **FILES | {"shipments": workbook(Orders=SHIPMENTS)})
    path, chance, outcomes = tmp_path / "shipments.xlsx", random.Random(1), set()
    whole = path.read_bytes()
    for _ in range(30):
        path.write_bytes(damaged(whole, chance))
        outcomes.add(is_accepted(tmp_path))
        with zipfile.ZipFile(io.BytesIO(whole)) as source, zipfile.ZipFile(path, "w") as copy:
            victim = chance.choice(source.namelist())
            for name in source.namelist():
                copy.writestr(
                    name, damaged(source.read(name), chance) if name == victim else source.read(name)
                )
        outcomes.add(is_accepted(tmp_path))
    assert outcomes == {True, False}


def test_a_file_past_the_size_limit(tmp_path):
    with (save_case(tmp_path) / "shipments.csv").open("ab") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(InvalidInputError, match="larger than the limit of 512 MiB"):
        read_case(tmp_path)


def test_a_workbook_past_the_unzipped_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(grids, "MAX_UNZIPPED_BYTES", 1000)
    assert "unzips to more than the limit" in complaints(tmp_path, shipments=workbook(Orders=SHIPMENTS))


def test_the_row_limit_is_exact_and_ignores_empty_rows(tmp_path):
    path = save_case(tmp_path, shipments=SHIPMENTS + "\n\n") / "shipments.csv"
    assert len(read_table(path, replace(layouts.SHIPMENTS, max_rows=2), Style(), "UTC")) == 2
    with pytest.raises(InvalidInputError, match="more rows than the limit of 1"):
        read_table(path, replace(layouts.SHIPMENTS, max_rows=1), Style(), "UTC")


@pytest.mark.parametrize(
    ("filler", "message"), [(b"x\n", "more rows than the limit of 2,000,000"), (b",", "a line longer than")]
)
def test_far_too_much_is_refused_unparsed(tmp_path, filler, message):
    assert message in complaints(tmp_path, shipments=SHIPMENTS.encode() + filler * 4_000_000)
