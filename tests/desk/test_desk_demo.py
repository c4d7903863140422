"""`railexpress demo --desk` as a real process, whose server has no tokens."""

import os
import re
import signal
import subprocess
from itertools import islice

from playwright.sync_api import expect
from support.browser import visited
from support.command import COMMAND

from railexpress.cli.demo_morning import pass_a_minute
from railexpress_client import Client


def test_the_demo_has_something_in_every_view_and_cleans_up_after_ctrl_c(browser, tmp_path):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    variables = os.environ | {"TMPDIR": str(tmp_path)}
    with subprocess.Popen(
        [*COMMAND, "demo", "--desk"], env=variables, start_new_session=True, **pipes
    ) as demo:
        try:
            said = "".join(islice(demo.stdout, 4))
            url, server = (re.search(each, said)[1] for each in (r"(http://\S+)", r"--server ([\d.:]+\d)"))
            with visited(browser, url) as page, Client(server) as client:
                before = page.locator("#subtitle").inner_text()
                assert before.startswith("2023-06-08 08:")
                pass_a_minute(client)
                expect(page.locator("#subtitle")).not_to_have_text(before)
                assert list(tmp_path.glob("*/ledger.sqlite"))
                expect(page.locator(".trains tbody tr")).to_contain_text(["DJXX145 min late"])
                expect(page.locator("#ledger:visible, #user button")).to_have_count(0)
                expect(page.locator(".at-risk")).to_be_visible()
                page.locator(".overdue a").first.click()
                expect(page.locator(".history")).to_contain_text("Retimed")
                page.locator(".legs a").last.click()
                expect(page.locator(".call").first).to_be_visible()
                page.get_by_role("link", name="Disruption").click()
                expect(page.locator(".in-force")).to_contain_text("DJXX145 min late")
        finally:
            os.killpg(demo.pid, signal.SIGINT)
        assert (demo.communicate(timeout=60)[1], demo.returncode) == ("", 0)
    assert list(tmp_path.iterdir()) == []
