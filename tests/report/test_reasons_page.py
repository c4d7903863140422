"""What a plan's page says of its bottlenecks, and of the shipments that it leaves out."""

import re
from collections import Counter
from dataclasses import replace
from datetime import time

import pytest
from openpyxl import load_workbook
from playwright.sync_api import expect
from support.browser import cells, number, opened
from support.command import railexpress
from support.scenarios import PRODUCT, RULES, at, closure, modes, network, plan, road, shipment, train

import railexpress as rx
from railexpress.formats.template import paper_case
from railexpress.report import remedies
from railexpress.report.plan import write_report


def draw(folder, built, orders, result, **more):
    write_report(
        folder / "page.html", "case", built, rx.Shipments.from_rows(orders, RULES.timezone), result, **more
    )
    return folder / "page.html"


def choose(page, name):
    page.fill("#left-table input", name)
    page.locator("#left-table").get_by_role("button", name=name, exact=True).click()


def changes(page, name):
    choose(page, name)
    return page.locator("#detail .remedy li").all_inner_texts()


def stations(page):
    return page.evaluate("document.getElementById('diagram').layout.yaxis.ticktext")


def in_terminal(out):
    """The train and the kg kept out in each row of the bottlenecks."""
    table = out.partition("Tightest bottlenecks")[2].partition("\n\n")[0]
    rows = re.findall(r"^(\S+) of \d{4}-\d\d-\d\d, \D+ +[\d,.]+ +[\d,.]+ +[\d,]+ +([\d,.]+)", table, re.M)
    return [(name, number(kg)) for name, kg in rows]


def on_page(page):
    return [(row[0].split()[0], number(row[3].split()[0])) for row in cells(page, "#bottlenecks")]


def test_the_page_the_terminal_and_the_workbook_rank_trains_by_what_they_keep_out(browser, tmp_path):
    outputs = ("--out", tmp_path / "plan.xlsx", "--report", tmp_path / "plan.html")
    out = railexpress("solve", paper_case(), "--iterations", 20, *outputs).out
    book, kept_out, worst = load_workbook(tmp_path / "plan.xlsx"), Counter(), Counter()

    def records(sheet):
        header, *rows = book[sheet].values
        return [dict(zip(header, row, strict=True)) for row in rows]

    for row in records("Plan"):
        for resource in filter(None, (row["full_resources"] or "").split("; ")):
            kept_out[resource] += row["weight_kg"]
    for resource, kg in kept_out.items():
        worst[resource.split()[0]] = max(worst[resource.split()[0]], kg)
    listed = [(row["train"], row["kept_out_kg"]) for row in records("Bottlenecks")]
    assert dict(listed) == worst
    assert [kg for _, kg in listed] == sorted(worst.values(), reverse=True)
    assert in_terminal(out) == listed[:7]
    with opened(browser, tmp_path / "plan.html") as page:
        assert on_page(page) == listed[:7]
        expect(page.locator("#bottlenecks .note")).to_contain_text("profit from one more kg of capacity")


CROWDED = network(
    "T1: A 08:00, B 09:00-09:01, C 10:00",
    train("T2: X 08:00, Y 09:00-09:01, Z 10:00", capacity_kg=500),
    "T3: P 08:00, Q 09:00",
)
WAITING = [
    shipment("ab", "A>B", 50),
    shipment("bc", "B>C", 90, charge=900),
    shipment("ac", "A>C", 40),
    shipment("yz", "Y>Z", 80),
    shipment("yz2", "Y>Z", 60),
    shipment("pq", "P>Q", 100, charge=9000),
    shipment("pq2", "P>Q", 100, charge=8000),
]


@pytest.fixture(scope="module")
def anyones(tmp_path_factory):
    """A plan that leaves T3 empty, though room there has the highest price."""
    evaluation = rx.evaluate(CROWDED, WAITING, plan(ab="T1 A>B", bc="T1 B>C", yz="T2 Y>Z"))
    resources, proof = evaluation.resources, rx.solve(CROWDED, WAITING)
    prices = {("T3", "section", "P"): 78.5, ("T2", "loading", "Y"): 8.5}
    keys = zip(proof.resources.train, proof.resources.kind, proof.resources.station, strict=True)
    proof.resources.price_per_kg[:] = [prices.get(key, 0) for key in keys]
    assert "T3" not in resources.train
    assert proof.resources.price_per_kg.sum() == 87
    return draw(tmp_path_factory.mktemp("anyones"), CROWDED, WAITING, evaluation, proof=proof)


def test_anyones_plan_shows_its_own_bottlenecks_and_a_run_marks_its_tight_stop(browser, anyones):
    with opened(browser, anyones) as page:
        assert [row[1:] for row in cells(page, "#bottlenecks")] == [
            ["Loading at Y", "80 / 100", "60 Shipments: 1", "8.500"],
            ["B → C", "90 / 100", "40 Shipments: 1", "–"],
        ]
        assert "T3" not in {row[0] for row in cells(page, "#resource-table")}
        expect(page.locator("#bottlenecks .note")).to_contain_text("in the best plan, and not in this one")
        page.locator("#bottlenecks").get_by_role("button", name="T2").click()
        expect(page.locator("#detail .tightest-place")).to_contain_text(
            "Tightest: Loading at Y. It keeps out 60 kg (shipments: 1). Its price is 8.500 per kg"
        )
        expect(page.locator("#detail .tight")).to_have_count(1)
        assert cells(page, "#detail > .scroller")[1][:3] == [
            "Y 09:00–09:01",
            "–",
            "80 max 100 tightest price 8.500",
        ]
        page.locator("#bottlenecks").get_by_role("button", name="T1").click()
        assert cells(page, "#detail > .scroller")[1][3] == "90 / 100 tightest"


def test_a_left_out_shipment_opens_beside_its_corridor_with_the_train_that_lacks_room(browser, anyones):
    with opened(browser, anyones) as page:
        assert changes(page, "yz2") == ["T2 lacks 40 kg of room (Loading at Y)."]
        assert stations(page) == ["Y", "Z"]
        assert changes(page, "ac") == ["T1 lacks 30 kg of room (B → C)."]
        assert stations(page) == ["A", "B", "C"]
        expect(page.locator("#diagram")).to_be_in_viewport(ratio=0.9)
        expect(page.locator("#diagram .annotation")).to_contain_text(["T1", "no room 09:01"])
        assert cells(page, "#detail > .scroller")[-1][1:] == ["B → C", "90 / 100", "30"]
        assert changes(page, "pq") == ["Nothing: it fits on T3, and would change the profit by +8,850.00."]
    with opened(browser, anyones, locale="zh-CN") as page:
        assert changes(page, "yz2") == ["T2 尚缺运能 40 kg（Y装车）。"]
        page.locator("#bottlenecks").get_by_role("button", name="T2").click()
        expect(page.locator("#detail .tightest-place")).to_contain_text("1 票共 60 kg 货物因此受阻")


COLD = "<b>cold</b>"
RULED = network(
    "T1: A 08:00, B 09:00",
    "T2: A 08:05, C 09:00",
    "T3: B 10:00, D 11:00",
    "T4: D 12:00, E 13:00",
    "T5: F 03:00, G 04:00",
    "T6: G 15:00, H 16:00",
    "T7: C 09:30, J 10:00",
    "T8: K 06:30, C 09:00",
    "T9: L 06:30, C 07:00",
    transfer_rules=[rx.TransferRule(station="C", from_train="T9", forbidden=True)],
    road_links=[road("Shop>E", 10, 0)],
    modes=modes(capacities={COLD: 0}),
    dimensions=(COLD,),
    products={
        "express": PRODUCT,
        "early": replace(PRODUCT, cutoff=time(7)),
        "fragile": replace(PRODUCT, barred_modes=("piggyback",)),
    },
    pair_terms=[
        rx.PairTerms(origin="A", destination="B", product="early", cutoff=time(5, 15)),
        rx.PairTerms(origin="B", destination="D", product="early", not_offered=True),
    ],
    stations=[
        rx.Station(name="A", crews=1),
        rx.Station(name="E", cost_per_stop=100),
        rx.Station(name="F", hours="05:00-22:00"),
    ],
    closures=[closure("H", "15:00-17:00")],
)
EXPECTED = [
    (
        shipment("cutoff", product="early"),
        "It would have to be ready 45 min earlier, by the cut-off at 05:15.",
    ),
    (shipment("unsold", "B>D", product="early"), "The product early would have to be offered from B to D."),
    (shipment("barred", product="fragile"), "Its product would have to allow the mode piggyback, of T1."),
    (
        shipment("late", ready=at("09:00")),
        "It would have to be ready 1 h 10 min earlier, by 06-03 07:50 for T1, or the plan needs more days.",
    ),
    (
        shipment("urgent", deadline=at("08:40")),
        "Its deadline would have to be 20 min later: it can arrive at 06-03 09:00, "
        "and the deadline is 06-03 08:40.",
    ),
    (
        shipment("heavy", "B>D", 130),
        "Even when empty, T3 lacks 30 kg (B → D): one piece takes 130 kg, and the limit is 100 kg.",
    ),
    (shipment("far", "A>E", charge=900), "The limit on transfers would have to be 2, and it is 1."),
    (
        shipment("back", "Shop>B", charge=900),
        "It needs another train: none on these days leads from Shop to B, even with 7 transfers.",
    ),
    (
        shipment("cheap", charge=4),
        "It would lose 11.00: it costs 15.00 with any delay penalty, and is worth 4.00.",
    ),
    (
        shipment("frozen", loads={COLD: 2}),
        f"Even when empty, T1 lacks 2 ({COLD} on A → B): one piece takes 2, and the limit is 0.",
    ),
    (
        shipment("crewless", "A>C"),
        "A has no crew free for T2 at 06-03 08:05: it would need 2 at once, and has 1.",
    ),
    (
        shipment("night", "F>G", ready=at("01:00")),
        "F would have to be open from 06-03 02:50 to 03:00 for T5. Its hours are 05:00-22:00.",
    ),
    (
        shipment("short", "K>J"),
        "The transfer at C from T8 to T7 lacks 10 min: it needs 30 min, and has 20 min.",
    ),
    (shipment("forbidden", "L>J"), "The transfer at C from T9 to T7 would have to be allowed."),
    (shipment("shut", "G>H"), "H would have to be open from 06-03 16:00 to 16:10 for T6, in a closure."),
    (
        shipment("small", "D>E"),
        "The fixed costs that it would add exceed its gain by 15.00: they are 100.00, and it gains 85.00.",
    ),
]


def test_every_reason_has_its_change_and_its_figure_in_both_languages(browser, tmp_path):
    orders = [shipment("in"), *(order for order, _ in EXPECTED)]
    path = draw(tmp_path, RULED, orders, rx.evaluate(RULED, orders, plan(**{"in": "T1 A>B"})))

    def column(page):
        page.locator("#left-table select").select_option("100")
        return {row[0]: row[7] for row in cells(page, "#left-table")}

    with opened(browser, path) as page:
        assert column(page) == {order.id: sentence for order, sentence in EXPECTED}
        expect(page.locator("#bottlenecks")).to_have_text("Nothing is left out because a train is full.")
        assert changes(page, "far") == [EXPECTED[6][1]]
        assert stations(page) == ["A", "B", "D", "E"]
        choose(page, "back")
        assert stations(page) == ["E", "D", "B"]
        choose(page, "frozen")
        assert page.locator("#detail li b, #left-table b").count() == 0
    with opened(browser, path, locale="zh-CN") as page:
        translated = column(page)
        for order, sentence in EXPECTED:
            assert not re.search("would|have to|lacks|needs", translated[order.id])
            assert sorted(re.findall(r"\d+", translated[order.id])) == sorted(re.findall(r"\d+", sentence))


def test_planning_again_tells_of_loading_that_has_begun_and_of_freight_under_way(browser, tmp_path):
    built = network("T1: A 08:00, B 09:00", "T2: A 12:00, C 13:00")
    orders = [shipment("missed"), shipment("stranded", "A>C"), shipment("unready", ready=at("08:10"))]
    again = {"start": plan(stranded="T1 A>B", unready="T1 A>B"), "as_of": at("08:30")}
    with opened(browser, draw(tmp_path, built, orders, rx.solve(built, orders, **again), **again)) as page:
        assert changes(page, "missed") == [
            "It needs a later train: T1 began loading at 06-03 07:50, 40 min before the time of planning."
        ]
        assert changes(page, "stranded")[0].startswith("The start plan holds it")
        assert "start plan" not in changes(page, "unready")[0]  # It cannot have been loaded.


def test_a_search_that_runs_out_of_time_says_so(browser, tmp_path, monkeypatch):
    monkeypatch.setattr(remedies, "SEARCH_S", 0)
    with opened(browser, draw(tmp_path, CROWDED, WAITING, rx.evaluate(CROWDED, WAITING, plan()))) as page:
        assert changes(page, "ac") == ["The report's search ended before it found an itinerary for it."]
        assert stations(page) == ["A", "B", "C"]
