"""Each view's job, in Chromium against a real server. The ledger is in Berlin, and the browser in Denver."""

import time

from playwright.sync_api import expect
from support.browser import PHONE, cells, layout_faults
from support.servers.desk_site import (
    BRANCH,
    CHANGING,
    DIRECT,
    EARLY,
    EAST,
    LATER,
    MIDDLE,
    NORTH,
    ORDERS,
    SHORT,
    WEST,
    calls_of,
)
from support.servers.ledgers import stamp, told
from support.servers.snapshots import trip


def press(holder, name):
    holder.get_by_role("button", name=name, exact=True).click()


def figures(page):
    return page.locator(".figures strong")


def events(ledger, reference, customer):
    """The number of events in its history, and of those that are undone."""
    history = ledger.get_booking(reference=reference, customer=customer).history
    return sum(each.HasField("event") for each in history), sum(each.event.undone for each in history)


def test_now_follows_the_ledger_and_puts_the_worst_first(browser, site, size):
    ledger = site.ledger()
    with site.signed_in(browser, site.url(ledger, "now"), size=size) as page:
        expect(page.locator("#subtitle")).to_have_text("2024-06-03 07:00 Europe/Berlin")
        expect(figures(page)).to_have_text(["0", "0", "1", "0", "None"])
        assert cells(page, ".at-risk") == [
            [
                *(f"{CHANGING} acme", f"{WEST} → {NORTH} 20 kg", f"5 min to spare at {MIDDLE}"),
                *(f"{EARLY} › {BRANCH}", "16:00", "10:30"),
            ]
        ]
        ledger.disrupt(EARLY, cancelled=True)
        ledger.send(trip(LATER, delay=20))
        expect(figures(page)).to_have_text(["1", "3", "0", "2", "0 s old"])
        expect(page.locator(".figures")).to_contain_text("1 late, 1 cancelled")
        assert page.locator(".risks h2").all_inner_texts() == ["Stranded", "Late"]
        troubles = [row[2] for row in cells(page, ".risks")]
        assert troubles == [f"stranded at {WEST}", "1 h 20 min late", "1 h 20 min late", "20 min late"]
        assert [row[:2] for row in cells(page, ".trains")] == [
            [EARLY, f"cancelled from {WEST}"],
            [LATER, f"20 min late at {WEST}, by the live feed"],
        ]
        assert layout_faults(page) == []
        expect(page.locator("#notices")).to_be_empty()
        ledger.go_to("07:06")
        expect(page.locator("#notices")).to_contain_text("The live feed “default” is 6 min old")
        page.get_by_role("link", name=CHANGING).click()
        expect(page.locator(".heading")).to_have_text(f"{CHANGING}stranded at {WEST}")
        page.goto(site.url(ledger, "booking", reference=SHORT))
        bill = ledger.find(SHORT, customer="globex").bill
        expect(page.locator(".figures .note").last).to_have_text(
            f"Charge: {bill.charge:.2f}Delay penalty: {-bill.delay_penalty:.2f}".replace(
                "-", "\N{MINUS SIGN}"
            )
        )


def test_a_booking_is_found_and_an_event_is_recorded_once_and_undone(browser, site, size):
    ledger = site.ledger()
    ledger.go_to("08:30")
    with site.signed_in(browser, site.url(ledger, "booking"), size=size) as page:
        page.keyboard.type("nothing\n")
        expect(page.locator("#view")).to_contain_text("No booking has the reference “nothing”.")
        if size == PHONE:
            page.fill("[name=reference]", "")
        page.keyboard.type(f" {DIRECT} ")
        press(page, "Find")
        page.locator(".matches tr", has_text="acme").get_by_role("link").click()
        state = page.locator(".heading .badge")
        expect(state).to_have_text("presumed loaded")
        presumed_look = state.evaluate("badge => getComputedStyle(badge).borderStyle")
        expect(figures(page)).to_have_text(["16:00", "10:00", "–", "200.00"])
        assert cells(page, ".legs") == [[EARLY, f"08:00 {WEST} presumed", f"10:00 {EAST}"]]

        page.select_option("[name=kind]", "LOADED")
        page.fill("[name=time]", "2024-06-03T07:55")
        page.fill("[name=note]", "<u>dented</u>")
        page.get_by_role("button", name="Record").dblclick()
        expect(state).to_have_text("loaded")
        assert state.evaluate("badge => getComputedStyle(badge).borderStyle") != presumed_look
        assert told(ledger.find(DIRECT, customer="acme").last_seen.time) == "07:55"
        assert layout_faults(page) == []

        page.reload()
        newest = page.locator(".history li").first
        expect(newest).to_have_text(f"07:55Loaded · {WEST} · by dispatch · <u>dented</u>Undo")
        press(newest, "Undo")
        expect(state).to_have_text("presumed loaded")
        expect(page.locator(".history s")).to_have_text("Loaded")
        assert events(ledger, DIRECT, "acme") == (2, 1)


def test_a_station_lists_its_work_and_a_double_tap_records_once(browser, site, size):
    ledger = site.ledger()
    ledger.go_to("09:02")
    with site.signed_in(browser, site.url(ledger, "station"), size=size, failing=["400"]) as page:
        page.get_by_role("link", name=MIDDLE).click()
        expect(page.locator(".call h3")).to_have_text(
            [f"{EARLY}arrives 09:00leaves 09:05", f"{BRANCH}leaves 09:45"]
        )
        expect(page.locator(".which strong")).to_have_text([DIRECT, CHANGING, SHORT, CHANGING])
        expect(page.locator(".next").nth(1)).to_have_text(f"To {BRANCH}, which departs 09:45")
        writes, tick = calls_of(page, "RecordEvent"), page.get_by_role("button", name=f"Loaded: {SHORT}")
        box = tick.bounding_box()
        assert box["height"] >= (44 if size["width"] < 500 else 30)
        tick.dblclick()
        expect(tick).to_have_attribute("aria-disabled", "true")
        expect(page.locator("[aria-busy=true]")).to_have_count(0)
        tick.click(force=True)
        assert [bool(each["idempotencyKey"]) for each in writes] == [True]
        assert not ledger.find(SHORT, customer="globex").presumed
        assert layout_faults(page) == []

        page.reload()
        press(page, f"Undo: {SHORT}")
        expect(tick).to_have_attribute("aria-disabled", "false")
        assert events(ledger, SHORT, "globex") == (2, 1)

        press(page, "Another time")
        expect(page.locator("[name=from]")).to_have_value("2024-06-03T08:32")
        page.fill("[name=from]", "2024-03-31T02:30")
        press(page, "Show")
        skipped = "The ledger's time zone has no 2024-03-31 02:30."
        expect(page.locator("[name=from]")).to_have_js_property("validationMessage", skipped)
        page.fill("[name=from]", "2024-06-04T09:10")
        press(page, "Show")
        expect(page.locator(".outcome")).to_contain_text("must be after the span's start")
        page.fill("[name=from]", "2024-06-03T09:10")
        press(page, "Show")
        expect(page.locator(".call h3")).to_have_text([f"{BRANCH}leaves 09:45"])

        page.emulate_media(media="print")
        expect(page.locator(".heading")).to_contain_text(f"{MIDDLE}2024-06-03 09:10 to")
        expect(page.locator("button:visible, input:visible, nav:visible")).to_have_class(["tick"])


def test_a_scanner_records_a_missed_loading_and_is_told_the_next_train(browser, site):
    ledger = site.ledger()
    ledger.go_to("09:06")
    with site.signed_in(browser, site.url(ledger, "station"), "scanner", size=PHONE) as page:
        dialog, missed = page.get_by_role("dialog"), page.get_by_role("button", name="Missed")
        expect(missed).to_have_accessible_name(f"Missed?: {SHORT}")
        height = page.locator(".station").bounding_box()["height"]
        press(page, f"Unloaded: {DIRECT}")
        expect(page.locator(".tick.seen")).to_be_visible()
        assert page.locator(".station").bounding_box()["height"] == height, "a tap moves the rows below it"
        missed.tap()
        expect(dialog).to_contain_text(f"{SHORT}Has {EARLY} left it behind?")
        page.keyboard.press("Escape")
        assert events(ledger, SHORT, "globex") == (0, 0)
        page.keyboard.press("Enter")
        dialog.get_by_role("button", name="Yes").dblclick()
        expect(dialog).to_contain_text(f"It now goes on {LATER}, which leaves {MIDDLE} at 16:05.")
        expect(page.locator("[aria-busy=true]")).to_have_count(0)
        expect(missed).to_have_count(0)
        press(dialog, "Undo")
        expect(missed).to_be_visible()
        assert events(ledger, SHORT, "globex") == (2, 1)

        ledger.disrupt(LATER, cancelled=True)
        missed.tap()
        press(dialog, "Yes, reroute it")
        expect(dialog).to_contain_text(f"No train can take it on from {MIDDLE}.")


def test_a_tap_on_a_row_that_no_longer_holds_records_nothing_and_says_why(browser, site):
    ledger = site.ledger([ORDERS[3], ("acme", "gone", MIDDLE, EAST, 1)])
    with site.signed_in(browser, site.url(ledger, "station"), "scanner", failing=["400"]) as page:
        held = []

        def change_the_ledger_after_both_taps(route):
            held.append(route)
            if len(held) == 2:
                ledger.cancel(customer="acme", reference="gone")
                ledger.disrupt(EARLY, cancelled=True)
                for each in held:
                    each.continue_()

        page.route("**/RecordEvent", change_the_ledger_after_both_taps, times=2)
        press(page, f"Loaded: {SHORT}")
        press(page, "Loaded: gone")
        dialog = page.get_by_role("dialog")
        expect(dialog).to_contain_text(f"{SHORT}The server refused this")
        expect(dialog).to_contain_text(f'is to go on "{LATER}"')
        expect(dialog).to_contain_text("goneThe server refused this")
        assert not ledger.find(SHORT, customer="globex").HasField("last_seen")


def test_names_written_from_right_to_left_keep_their_order(browser, site):
    haifa, tel_aviv, cairo, first, second = "חיפה", "תל אביב", "القاهرة", "רכבת", "قطار"
    trains = (f"{first}: {haifa} 08:00, {tel_aviv} 09:00", f"{second}: {tel_aviv} 09:45, {cairo} 10:30")
    ledger = site.ledger([("acme", "חבילה", haifa, cairo, 10)], trains)
    with site.signed_in(browser, site.url(ledger, "now")) as page:

        def are_in_order(holder, *texts):
            places = [
                page.locator(holder).get_by_text(each, exact=True).bounding_box()["x"] for each in texts
            ]
            return places == sorted(places)

        assert are_in_order(".risks", haifa, cairo, "10 kg", first, second)
        ledger.event("חבילה", "received", customer="acme", note="שבור")
        page.locator(".risks a").first.click()
        assert are_in_order(".facts", haifa, cairo, "10 kg")
        assert are_in_order(".history", haifa, "by dispatch", "שבור")


def test_a_disruption_is_previewed_applied_and_withdrawn(browser, site, size):
    ledger = site.ledger()
    with site.signed_in(browser, site.url(ledger, "disruption"), size=size) as page:
        preview = page.locator(".preview")
        page.fill("[name=train]", EARLY)
        page.fill("[name=minutes]", "5")
        press(page, "Preview")
        expect(preview).to_contain_text("Retimed: 4")
        page.fill("[name=minutes]", "20")
        expect(preview.get_by_role("button")).to_have_count(0)
        page.reload()
        page.wait_for_selector("body[data-ready]")
        press(page, "Preview")
        expect(preview).to_contain_text(f"{EARLY} of 2024-06-03 runs 20 min late from its next stop.")
        assert cells(page, ".preview")[0][::2] == [f"{CHANGING} acme", f"stranded at {WEST}", "stranded"]
        assert layout_faults(page) == []
        assert not ledger.get_ledger().disruptions

        preview.get_by_role("button", name="Apply").dblclick()
        expect(preview.locator("h2")).to_have_text("Applied")
        assert ledger.find(CHANGING, customer="acme").stranded_at == WEST
        expect(page.locator(".in-force .line")).to_have_text([f"{EARLY}20 min lateWithdraw"])
        press(page, "Withdraw")
        press(preview, "Apply")
        expect(page.locator(".in-force .line")).to_have_count(0)
        assert told(ledger.find(CHANGING, customer="acme").arrival) == "10:30"

        page.get_by_label("Close a station").check()
        page.fill("[name=station]", EAST)
        page.fill("[name=from]", "2024-06-03T09:30")
        page.fill("[name=until]", "2024-06-03T12:00")
        press(page, "Preview")
        expect(preview).to_contain_text("Rerouted: 2")
        press(preview, "Apply")
        expect(page.locator(".in-force .line")).to_have_text([f"{EAST}Closed from 09:30 to 12:00Withdraw"])
        (closure,) = ledger.get_ledger().station_disruptions
        assert closure.until_time.seconds == stamp("12:00").timestamp()
        press(page, "Withdraw")
        press(preview, "Apply")
        expect(page.locator(".in-force .line")).to_have_count(0)


def test_a_preview_that_no_longer_holds_is_not_applied_and_a_refusal_is_shown(browser, site):
    ledger = site.ledger()
    url = site.url(ledger, "disruption", kind="cancel", train="T4")
    with site.signed_in(browser, url, failing=["404"]) as page:
        preview = page.locator(".preview")
        press(page, "Preview")
        expect(preview).to_contain_text('The server refused this: the timetable has no run of train "T4"')
        page.fill("[name=train]", EARLY)
        press(page, "Preview")
        expect(preview).to_contain_text("Stranded: 1 Rerouted: 3")
        ledger.cancel(customer="globex", reference=SHORT)
        press(preview, "Apply")
        expect(preview).to_contain_text("The ledger has changed since the preview, so nothing was applied.")
        expect(preview).to_contain_text("Stranded: 1 Rerouted: 2")
        assert not ledger.get_ledger().disruptions
        press(preview, "Apply")
        expect(page.locator(".in-force .line")).to_have_text([f"{EARLY}cancelled from {WEST}Withdraw"])

        page.get_by_label("Limit a train").check()
        page.fill("[name=train]", LATER)
        page.fill("[name=kg]", "0")
        page.keyboard.press("Enter")
        press(preview, "Apply")
        expect(page.locator(".in-force .line").last).to_contain_text(f"{LATER}at most 0 kg from {WEST}")


def test_a_burst_of_changes_is_one_refresh_that_leaves_the_focus_the_scroll_and_the_typing(browser, site):
    many = [("acme", f"p{number:02}", WEST, MIDDLE, 1) for number in range(50)]
    ledger = site.ledger([*many, ORDERS[0]])
    with site.signed_in(browser, site.url(ledger, "station", name=WEST)) as page:
        search, rows = page.get_by_label("Find a reference or a train"), page.locator(".parcels li")
        search.fill("p")
        ledger.cancel(customer="acme", reference="p20")
        expect(rows).to_have_count(49)
        expect(search).to_be_focused()
        tick = page.get_by_role("button", name="Loaded: p30")
        tick.focus()
        top, reads = tick.bounding_box()["y"], calls_of(page, "GetStationList")
        began = time.monotonic()
        for number in range(10):
            ledger.cancel(customer="acme", reference=f"p{number:02}")
        expect(rows).to_have_count(39)
        expect(tick).to_be_focused()
        expect(search).to_have_value("p")
        assert abs(tick.bounding_box()["y"] - top) <= 1
        # Changes make one refresh in two seconds, however slow this machine is.
        assert len(reads) <= 2 + (time.monotonic() - began) / 2


def test_long_lists_are_cut_short_but_searched_and_printed_whole(browser, site):
    ledger = site.ledger([*(("acme", f"p{number}", WEST, MIDDLE, 0.1) for number in range(200)), ORDERS[1]])
    with site.signed_in(browser, site.url(ledger, "station", name=MIDDLE)) as page:
        trains, search = page.locator(".call .run"), page.get_by_label("Find a reference or a train")
        expect(trains).to_have_text([EARLY])
        expect(page.locator(".station")).to_contain_text("Later trains: 1.")
        search.press_sequentially("p7\nt2\n")
        expect(trains).to_have_text([BRANCH])
        search.clear()
        page.pdf(page_ranges="1")
        expect(trains).to_have_text([EARLY, BRANCH])

        page.get_by_role("link", name="Now").click()
        for train in (LATER, EARLY):
            ledger.disrupt(train, cancelled=True)
        expect(page.locator(".stranded")).to_contain_text("These are the worst 10 of 201.")
        press(page, "Show more")
        expect(page.locator(".stranded tbody tr")).to_have_count(201)
