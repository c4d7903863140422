"""What each token sees, and what the desk says when the token or the server is gone."""

import pytest
from playwright.sync_api import expect
from support.browser import PHONE, cells, change_language, layout_faults, visited
from support.servers.desk_site import CHANGING, DIRECT, EARLY, MIDDLE, SHORT, calls_of, sign_in

from railexpress.server.auth.rights import Right
from railexpress.server.auth.tokens import add_token


def tabs(page):
    return page.locator("nav a")


def test_a_customer_sees_only_its_own_bookings_and_signs_out(browser, site):
    ledger = site.ledger()
    ledger.disrupt(EARLY, cancelled=True)
    with site.signed_in(browser, site.url(ledger, "disruption"), "acme") as page:
        expect(tabs(page)).to_have_text(["Now", "Booking"])
        assert [row[0] for row in cells(page, ".risks")] == [CHANGING, DIRECT]
        page.get_by_role("link", name=DIRECT).click()
        expect(page.locator(".history li")).to_have_count(2)
        expect(page.locator("#view a, #view select")).to_have_count(0)
        page.fill("[name=reference]", SHORT)
        page.keyboard.press("Enter")
        expect(page.locator("#view")).to_contain_text("No booking has the reference")
        assert site.tokens["acme"] not in page.url + page.content()
        page.get_by_role("button", name="Sign out").click()
        expect(tabs(page)).to_have_count(0)
        page.reload()
        expect(page.get_by_label("Token")).to_be_focused()


def test_a_scanner_names_its_ledger_sees_only_its_station_and_is_updated_by_the_timer(browser, site):
    ledger = site.ledger()
    ledger.go_to("09:02")
    url = f"http://{site.address}/desk/"
    with site.signed_in(browser, url, "scanner", "zh-CN", PHONE, failing=["404"]) as page:
        page.locator("#other-ledger input").fill(ledger.ledger)
        page.keyboard.press("Enter")
        expect(page.locator("#view h2")).to_have_text(f"{MIDDLE}装卸单")
        expect(tabs(page)).to_have_text(["车站"])
        page.get_by_role("button", name=f"已卸车: {CHANGING}").tap()
        page.get_by_role("button", name=f"撤销: {CHANGING}").tap()
        expect(page.locator(".tick.seen, [aria-busy=true]")).to_have_count(0)
        expect(page.locator("#view a")).to_have_count(0)
        assert layout_faults(page) == []
        change_language(page)
        ledger.event(SHORT, "loaded", customer="globex")
        expect(page.locator(".tick.seen")).to_have_accessible_name(f"Loaded: {SHORT}")
        history = ledger.get_booking(customer="acme", reference=CHANGING).history
        assert [each.event.recorded_by for each in history] == ["", "scanner", "scanner"]


def test_an_operator_chooses_a_ledger_and_a_wrong_or_revoked_token_is_said_to_be(browser, site):
    empty, booked, before = site.ledger([]), site.ledger(), site.token_file.read_bytes()
    token = add_token(site.token_file, "temporary", {Right.OPERATE})
    with visited(browser, site.url(empty, "now"), failing=["401"]) as page:
        sign_in(page, "rx_wrong")
        expect(page.locator(".door")).to_contain_text("The server does not accept this token.")
        site.wait_for(token)
        sign_in(page, f" {token} ")
        expect(page.locator("#view")).to_contain_text("Nothing is stranded, late or at risk.")
        page.get_by_label("Ledger").first.select_option(booked.ledger)
        expect(page.locator(".at-risk")).to_contain_text(CHANGING)
        site.token_file.write_bytes(before)
        expect(page.locator(".door")).to_contain_text("Your token is no longer valid")
        assert CHANGING not in page.locator("body").inner_text()
        assert page.evaluate("sessionStorage.length") == 0


def test_a_write_whose_answer_is_lost_is_repeated_with_its_key(browser, site):
    ledger = site.ledger()
    url = site.url(ledger, "disruption", kind="cancel", train=EARLY)
    with site.signed_in(browser, url, failing=["ERR_FAILED"]) as page:
        preview, calls = page.locator(".preview"), calls_of(page, "ReportDisruption")

        def lose_the_first_answer(route):
            answer = route.fetch()
            is_first = "idempotencyKey" in route.request.post_data and "replayed" not in answer.json()
            return route.abort() if is_first else route.fulfill(response=answer)

        page.route("**/ReportDisruption", lose_the_first_answer)
        page.get_by_role("button", name="Preview").click()
        preview.get_by_role("button", name="Apply").click()
        expect(preview).to_contain_text("The server did not answer, so this may not have been done.")
        preview.get_by_role("button", name="Apply").click()
        expect(preview.locator("h2")).to_have_text("Applied")
        expect(preview).to_contain_text("Stranded: 1 Rerouted: 3")
        first, second = (each for each in calls if not each.get("dryRun"))
        assert first == second


def test_the_desk_says_that_the_server_is_away_and_recovers_by_itself(browser, site):
    ledger = site.ledger()
    with site.signed_in(browser, site.url(ledger, "now"), failing=["net::ERR", "503"]) as page:
        notices = page.locator("#notices")
        site.stop()
        try:
            expect(notices).to_contain_text("The server is away")
            expect(notices).to_contain_text("What you see is from 2024-06-03 07:00, and may be out of date.")
            expect(page.locator(".stale .at-risk")).to_contain_text(CHANGING)
        finally:
            site.start()
        ledger.client = site.client
        ledger.cancel(customer="acme", reference=CHANGING)
        expect(page.locator("#view")).to_contain_text("Nothing is stranded, late or at risk.")
        expect(notices).to_be_empty()
        # Time passes with no refresh, as when a laptop sleeps.
        page.evaluate("() => { const now = Date.now; Date.now = () => 100 * now(); }")
        expect(notices).to_have_text("What you see is from 2024-06-03 07:00, and may be out of date.")


def test_one_window_at_a_time_holds_a_connection_to_watch(browser, site):
    ledger = site.ledger()
    url = site.url(ledger, "now")
    with site.signed_in(browser, url) as first, visited(browser, url) as second:
        streams = calls_of(second, "WatchChanges")
        sign_in(second, site.tokens["dispatch"])
        expect(second.locator(".at-risk")).to_be_visible()
        ledger.cancel(customer="acme", reference=CHANGING)
        expect(second.locator(".calm")).to_be_visible()
        assert streams == []
        with second.expect_request("**/WatchChanges"):
            first.get_by_role("button", name="Sign out").click()


def test_the_policy_lets_no_text_become_markup_and_no_site_frame_the_page(browser, site):
    with visited(browser, f"http://{site.address}/desk") as page:
        policy = page.request.get(page.url).headers["content-security-policy"]
    assert {"default-src 'none'", "frame-ancestors 'none'", "script-src 'self'"} <= set(policy.split("; "))
    assert "unsafe" not in policy
    with (
        pytest.raises(AssertionError, match="TrustedHTML"),
        visited(browser, f"http://{site.address}/desk") as page,
    ):
        page.evaluate("document.body.innerHTML = '<b>markup</b>'")
