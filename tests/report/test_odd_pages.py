"""Pages of cases with odd names, odd shapes and broken plans."""

import re
from dataclasses import replace
from datetime import date, datetime
from importlib.resources import files

import pytest
from playwright.sync_api import expect
from support import scenarios
from support.browser import cells, opened
from support.case_files import ORDER_HEADER, save_case
from support.command import railexpress, run_page
from support.scenarios import network, plan, road, shipment

import railexpress as rx
from railexpress.report.itineraries import write_itineraries
from railexpress.report.plan import write_report
from railexpress.studies.ranking import Phrase

MARKUP = ["</script><script>alert(1)</script>", "<img src=x onerror=alert(1)>", "<b>$x</b>&amp;%{y}{0}"]


def draw(folder, built, shipments, its_plan=None, title="case"):
    columns = rx.Shipments.from_rows(shipments, built.rules.timezone)
    result = rx.solve(built, columns) if its_plan is None else rx.evaluate(built, columns, its_plan)
    write_report(folder / "page.html", title, built, columns, result, warnings=[title])
    return folder / "page.html"


def stations(page):
    return page.evaluate("document.getElementById('diagram').layout.yaxis.ticktext")


def test_names_that_look_like_markup_stay_text(browser, tmp_path):
    script, image, bold = MARKUP
    line = scenarios.train(f"T: {bold} 08:00, {image} 09:00", mode="<i>m</i>")
    located = [rx.Station(name=name, latitude=50 + n, longitude=8) for n, name in enumerate((bold, image))]
    built = network(
        replace(line, id="<u>T</u>"),
        modes={**scenarios.RULES.modes, "<i>m</i>": rx.Mode(capacity_kg=10, cost_per_kg_km=0)},
        products={script: scenarios.PRODUCT},
        currency=bold,
        stations=located,
    )
    orders = [replace(shipment(name, product=script), origin=bold, destination=image) for name in MARKUP]
    with opened(browser, draw(tmp_path, built, orders, title="</title>" + script)) as page:
        assert page.title() == f"</title>{script} · railexpress"
        assert [row[:4] for row in cells(page, "#shipment-table")] == [
            [n, bold, image, script] for n in MARKUP
        ]
        assert set(page.locator("#diagram .ytick").all_text_contents()) == {bold, image}
        assert set(page.locator("#map .textpoint").all_text_contents()) == {bold, image}
        assert "<i>m</i>" in page.locator("#diagram .legendtext").all_text_contents()
        page.locator("#run-table td button").click()
        expect(page.locator("#diagram .annotation")).to_have_text("<u>T</u>")
        page.locator("#detail td button").click()
        assert page.locator("#detail h3").inner_text().removeprefix("Shipment ") in MARKUP
        assert page.locator("main").locator("img, script, i, u").count() == 0


def test_a_corridor_is_chosen_on_the_map_in_chinese(browser, tmp_path):
    places = {
        "北京南": (39.9, 116.4),
        "济南西": (36.7, 116.9),
        "上海虹桥": (31.2, 121.3),
        "青岛北": (36.2, 120.4),
    }
    built = network(
        "G1: 北京南 08:00, 济南西 09:00-09:05 @400, 南京南 11:00-11:05 @1000, 上海虹桥 12:00 @1300",
        "G3: 北京南 09:00, 上海虹桥 13:00 @1310",
        "G5: 济南西 10:00, 青岛北 12:00 @350",
        stations=[rx.Station(name=name, latitude=lat, longitude=lon) for name, (lat, lon) in places.items()],
    )
    orders = [shipment("单1", "北京南>上海虹桥", 90), shipment("单2", "北京南>青岛北", 5)]
    with opened(browser, draw(tmp_path, built, orders), locale="zh-CN") as page:
        expect(page.locator("#network h2")).to_have_text("路网图")
        expect(page.locator("#map-hint")).to_contain_text("1 个车站没有坐标")
        assert stations(page) == ["北京南", "济南西", "南京南", "上海虹桥"]
        for name in ("青岛北", "上海虹桥"):
            page.locator("#map").scroll_into_view_if_needed()
            place = page.evaluate("document.getElementById('map').data.at(-2).text").index(name)
            box = page.locator("#map .trace").nth(-2).locator(".point").nth(place).bounding_box()
            page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
            expect(page.locator("#map .hovertext")).to_have_text(name)
            page.mouse.down()
            page.mouse.up()
        expect(page.locator("#diagram .gtitle")).to_have_text("青岛北 → 上海虹桥")
        assert stations(page) == ["青岛北", "济南西", "南京南", "上海虹桥"]
        page.locator("#shipment-table").get_by_role("button", name="单2").click()
        assert stations(page) == ["北京南", "济南西", "青岛北"]
        page.click("#language")
        expect(page.locator("#network h2")).to_have_text("Map")


def phrases_and_chinese(package):
    """Those that the package's assets use, and those that its chinese.js translates."""
    texts = {each: each.read_text("utf-8") for each in files(package).joinpath("assets").rglob("*.*")}
    (translations,) = (text for file, text in texts.items() if file.name == "chinese.js")
    frames = ("frame.html", "desk.html")
    markup = "".join(
        text for file, text in texts.items() if file.suffix == ".html" and file.name not in frames
    )
    phrases = re.findall(r'\bt\(\s*"([^"]+)', "".join(texts.values()))
    phrases += re.findall(r">([^<]*)<", markup.replace("$diagram", ""))
    return set(map(str.strip, phrases)) - {""}, dict(re.findall(r'"(.+?)":\s+"(.+)",', translations))


def test_every_phrase_has_its_chinese_and_none_is_left_over():
    phrases, chinese = phrases_and_chinese("railexpress.report")
    assert phrases | {phrase.value for phrase in Phrase} == set(chinese)
    desk_phrases, desk_chinese = phrases_and_chinese("railexpress.desk")
    assert desk_phrases - set(chinese) == set(desk_chinese)
    for phrase, translation in (chinese | desk_chinese).items():
        assert sorted(re.findall(r"\{\d\}", phrase)) == sorted(re.findall(r"\{\d\}", translation))


def test_split_freight_that_turns_back_or_goes_by_road_is_drawn_whole(browser, tmp_path):
    built = network(
        "T1: A 08:00, B 09:00-09:05, C 10:00",
        "T2: C 11:00, B 12:00",
        "T3: X 13:30, Y 14:30",
        "Ring: Y 15:00, Z 15:30-15:35, Y 16:00",
        road_links=[road("B>X", 20, 0.1), road("Y>Depot", 30, 0.1)],
        max_transfers=2,
    )
    its_plan = plan(s="1x T1 A>C, T2 C>B, T3 X>Y | 2x T1 A>B, T3 X>Y")
    with opened(browser, draw(tmp_path, built, [shipment("s", "A>Depot", 40, pieces=4)], its_plan)) as page:
        expect(page.locator("#violations")).to_be_hidden()
        assert cells(page, "#left-table")[0][5] == "10"
        page.locator("#shipment-table td button").first.click()
        assert stations(page) == ["A", "B", "C", "X", "Y"]
        assert page.locator("#detail h4").all_inner_texts()[:2] == [
            "10 kg, delivered 06-03 15:00",
            "20 kg, delivered 06-03 15:00",
        ]
        page.get_by_role("button", name="Ring").click()
        assert set(stations(page)) == {"Y", "Z"}


def test_times_are_local_on_the_night_that_the_clocks_change(browser, tmp_path):
    built = network("T: A 23:00, B 28:00", first_day=date(2024, 3, 30))
    with opened(browser, draw(tmp_path, built, [shipment(ready=datetime(2024, 3, 30, 20))])) as page:
        assert cells(page, "#shipment-table")[0][4:8] == ["03-30 20:00", "10", "T", "03-31 05:00"]


def test_pages_open_with_no_runs_shipments_or_itineraries(browser, tmp_path):
    idle = network(scenarios.train("T: A 08:00, B 09:00", weekdays=[7]), placeholders=True)
    with opened(browser, draw(tmp_path, idle, [])) as page:
        assert page.locator("#figures strong").first.inner_text() == "0.00"
        expect(page.locator("#alerts")).to_contain_text("placeholders")
        assert "NaN" not in page.locator("body").inner_text()
    write_itineraries(tmp_path / "none.html", idle, "A", "B", [])
    with opened(browser, tmp_path / "none.html") as page:
        expect(page.locator("#itinerary-table .count")).to_have_text("None")


@pytest.fixture
def overloaded(tmp_path):
    save_case(tmp_path / "case")
    rows = [
        "shipment,leg,train,date,from,to",
        "s2,1,T1,2024-03-04,Bühl,Celle",
        "s1,1,T9,2024-03-04,Aach,Bühl",
    ]
    (tmp_path / "plan.csv").write_text("\n".join(rows), encoding="utf-8")
    return tmp_path / "case", tmp_path / "plan.csv"


def test_a_broken_plan_shows_its_violations_and_no_gap(browser, overloaded, tmp_path):
    printed = railexpress("report", *overloaded, "--out", tmp_path / "a.html", "--json", status=1).json
    with opened(browser, tmp_path / "a.html") as page:
        assert [row[2] for row in cells(page, "#violation-table")] == [
            v["message"] for v in printed["violations"]
        ]
        expect(page.locator("#alerts")).to_contain_text("breaks the rules")
        assert page.locator("#figures strong").nth(1).inner_text() == "–"
        assert "overloaded" in page.locator("#diagram .legendtext").all_text_contents()


def test_the_search_for_a_bound_can_be_skipped_and_no_input_is_overwritten(overloaded, tmp_path):
    case, its_plan = overloaded
    skipped = ("--out", tmp_path / "a.html", "--bound-seconds", 0, "--json")
    assert railexpress("report", *overloaded, *skipped, status=1).json["bound"] is None
    for command in (
        ("report", *overloaded, "--out", its_plan),
        ("solve", case, "--out", tmp_path / "b.csv", "--report", tmp_path / "b.csv"),
        ("itineraries", case, "Aach", "Celle", "--report", case / "rules.toml"),
    ):
        assert "choose another name" in railexpress(*command, status=2).err


def test_skipped_orders_and_required_freight_that_is_left_out_are_shown(browser, tmp_path):
    orders = ["bad,Aach,Nowhere,next_day,5", "heavy,Aach,Celle,next_day,5000", "fine,Aach,Celle,next_day,5"]
    rows = [f"{ORDER_HEADER},must_carry", *(f"{order},2024-03-04 08:00,yes" for order in orders)]
    save_case(tmp_path / "case", shipments="\n".join(rows))
    outputs = ("--out", "plan.csv", "--report", "a.html")
    railexpress("solve", "case", "--skip-invalid", *outputs, cwd=tmp_path, status=1)
    with opened(browser, tmp_path / "a.html") as page:
        expect(page.locator("#alerts")).to_contain_text(
            "not complete. Required shipments left out: 1 (heavy)"
        )
        expect(page.locator("#warning-table")).to_contain_text('unknown station "Nowhere"')
    again = ("report", "case", "plan.csv", "--out", "b.html", "--json")
    assert "Nowhere" in railexpress(*again, cwd=tmp_path, status=2).err
    printed = railexpress(*again, "--skip-invalid", cwd=tmp_path, status=1).json
    assert (printed["shipments"], printed["carried"], len(printed["skipped"])) == (2, 1, 1)


def test_the_manuals_commands_run(tmp_path):
    run_page("reference/report.md", tmp_path)
    assert {each.name for each in tmp_path.glob("*.html")} == {"plan.html", "again.html", "ways.html"}
