"""Opens the product's pages in a real Chromium, and holds them to making no error and no request."""

import os
import shutil
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import urljoin

from playwright.sync_api import expect, sync_playwright

LAPTOP = {"width": 1366, "height": 700}
PHONE = {"width": 360, "height": 640}
TABLET = {"width": 768, "height": 1024}
_QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def find_chromium():
    """The program that CHROMIUM names, or one on the PATH; None if there is none."""
    names = (
        os.environ.get("CHROMIUM"),
        "chromium-headless-shell",
        "chromium",
        "chromium-browser",
        "google-chrome",
    )
    return next(filter(None, map(shutil.which, filter(None, names))), None)


class Browser:
    """Opens each page in a new tab, but compiles Plotly, most of the cost, once for a screen and language.

    Chromium keeps compiled scripts within a process, by the page's address. So the tabs of a context share a
    process, which an idle tab keeps alive, and every page is opened through the same symbolic link.
    """

    def __init__(self, running, folder):
        self._running, self._folder, self._contexts = running, folder, {}
        self._link, self._paths = folder / "page.html", []

    def _context(self, locale, size):
        key = locale, *size.values()
        if key not in self._contexts:
            screen = {"viewport": size, "has_touch": size != LAPTOP, "is_mobile": size != LAPTOP}
            context = self._running.new_context(**screen, locale=locale, timezone_id="America/Denver")
            context.set_default_timeout(60_000)
            (self._folder / "idle.html").touch()
            context.new_page().goto((self._folder / "idle.html").as_uri())
            self._contexts[key] = context
        return self._contexts[key]

    def empty_tab(self, locale, size):
        return self._context(locale, size).new_page()

    def _link_to_newest(self):
        self._link.unlink(missing_ok=True)
        if self._paths:
            self._link.symlink_to(self._paths[-1].resolve())

    @contextmanager
    def tab(self, path, locale, size):
        """An empty tab and the address of the page. Of several open tabs, only the newest can be reloaded."""
        self._paths.append(path)
        self._link_to_newest()
        try:
            with self.empty_tab(locale, size) as page:
                yield page, self._link.as_uri()
        finally:
            self._paths.remove(path)
            self._link_to_newest()


@contextmanager
def chromium():
    expect.set_options(timeout=30_000)
    with TemporaryDirectory() as folder, sync_playwright() as playwright:
        flags = [*_QUIET, "--process-per-site"]
        yield Browser(playwright.chromium.launch(executable_path=find_chromium(), args=flags), Path(folder))


@contextmanager
def opened(browser, path, locale="en-GB", size=LAPTOP):
    """The page, once it is drawn, in a browser whose time zone is not the case's.

    Any size but a laptop's is that of a touch screen.
    """
    with browser.tab(path, locale, size) as (page, address), _at(page, address, (address, "blob:", "data:")):
        yield page


@contextmanager
def visited(browser, url, locale="en-GB", size=LAPTOP, failing=()):
    """As `opened`, for a page of a server, which it alone may ask.

    Chromium logs each request that fails as an error. `failing` has the causes that are expected, such as
    "401".
    """
    with browser.empty_tab(locale, size) as page, _at(page, url, urljoin(url, "/"), failing):
        yield page


@contextmanager
def _at(page, address, own, failing=()):
    """Opens the address, and notes every error, and every request that does not begin with `own`."""
    troubles = []

    def logged(message):
        is_expected = message.text.startswith("Failed to load") and any(map(message.text.count, failing))
        if message.type in ("error", "warning") and not is_expected:
            troubles.append(message.text)

    page.on("console", logged)
    page.on("pageerror", lambda error: troubles.append(error.stack))
    page.on("dialog", lambda dialog: (troubles.append(dialog.message), dialog.dismiss()))
    page.on("popup", lambda popup: troubles.append(popup.url))
    page.on("request", lambda request: request.url.startswith(own) or troubles.append(request.url))
    try:
        page.goto(address)
        page.wait_for_selector("body[data-ready]")
        yield
    finally:
        assert not troubles, troubles


def cells(page, holder):
    """The text of a table's body, row by row, with single spaces."""
    script = (
        "rows => rows.map(row => [...row.cells].map(cell => cell.innerText.replace(/\\s+/g, ' ').trim()))"
    )
    return page.locator(f"{holder} tbody tr").evaluate_all(script)


def number(text):
    return float(text.replace(",", "").replace("−", "-").removesuffix("%").removesuffix(" t"))


def trace(page, name):
    """The points of one of the diagram's traces, as minutes and km."""
    found = page.evaluate("name => document.getElementById('diagram').data.find(t => t.name === name)", name)
    return found and [(x, y) for x, y in zip(found["x"], found["y"], strict=True) if x is not None]


def pixel(page, minute, km, scroll=True):
    """Where Plotly itself has put a point."""
    if scroll:
        page.locator("#diagram").scroll_into_view_if_needed()
    box = page.locator("#diagram .nsewdrag").first.bounding_box()
    (left, right), (bottom, top) = page.evaluate(
        "() => ['xaxis', 'yaxis'].map(axis => document.getElementById('diagram').layout[axis].range)"
    )
    return (
        box["x"] + box["width"] * (minute - left) / (right - left),
        box["y"] + box["height"] * (km - top) / (bottom - top),
    )


def swipe(page, start, end, steps=6):
    """Moves a finger over the screen, and rests it before lifting it."""
    session = page.context.new_cdp_session(page)
    for step in [*range(steps + 1), steps]:
        x, y = (a + (b - a) * step / steps for a, b in zip(start, end, strict=True))
        touch = {"type": "touchMove" if step else "touchStart", "touchPoints": [{"x": x, "y": y}]}
        session.send("Input.dispatchTouchEvent", touch)
    session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    session.detach()


def change_language(page):
    with page.expect_navigation(wait_until="commit"):
        page.click("#language")
    page.wait_for_selector("body[data-ready]")


def layout_faults(page):
    """What overflows, overlaps or is too small for a finger."""
    return page.evaluate(
        Path(__file__).with_name("layout_faults.js").read_text(), page.viewport_size["width"]
    )
