"""The progress bar and Ctrl-C, on a pseudo-terminal."""

import json
import os
import re
import select
import signal
import subprocess
import sys
from contextlib import contextmanager

import pytest
from support.command import COMMAND, railexpress

pty = pytest.importorskip("pty")


@contextmanager
def solve_on_a_terminal(*arguments, until):
    """A solve whose standard error is a terminal, once that has shown the pattern."""
    terminal, theirs = pty.openpty()
    environment = {**os.environ, "TERM": "xterm", "COLUMNS": "100"}
    command = [*COMMAND, "solve", *arguments, "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=theirs, env=environment) as process:
        os.close(theirs)
        try:
            shown = b""
            while not re.search(until, shown):
                assert select.select([terminal], [], [], 60)[0], shown
                shown += os.read(terminal, 4096)
            yield process
        finally:
            process.kill()
            os.close(terminal)


def test_bar_shows_profit_bound_and_gap_and_stays_off_standard_output(paper):
    figures = rb"profit [1-9][\d,.]+  bound [\d,.]+  gap [\d.]+%"
    with solve_on_a_terminal(paper, "--time-limit", "0.5", until=figures) as process:
        assert json.loads(process.communicate(timeout=60)[0])["carried"] > 0


@pytest.mark.parametrize("remote", [False, True], ids=["in process", "server"])
def test_ctrl_c_writes_the_best_plan_so_far(paper, tmp_path, request, remote):
    where = ["--server", request.getfixturevalue("server")] if remote else []
    endless = ["--algorithm", "adaptive-ga", "--iterations", "1000000000"]
    plan = tmp_path / "plan.csv"
    with solve_on_a_terminal(paper, *endless, "--out", plan, *where, until=rb"profit [1-9]") as process:
        process.send_signal(signal.SIGINT)
        solved = json.loads(process.communicate(timeout=60)[0])
    assert (process.returncode, solved["stop_reason"], solved["bound"]) == (0, "interrupted", None)
    assert railexpress("evaluate", paper, plan, "--json").json["profit"] == pytest.approx(solved["profit"])
    assert solved["profit"] > 0


def test_ctrl_c_before_the_search_quits_and_leaves_the_plan_file(paper, tmp_path):
    endless_pricing = """
import os, signal, threading
from railexpress import planner
from railexpress.cli import main

def price_demand(*_):
    os.kill(os.getpid(), signal.SIGINT)
    threading.Event().wait()

planner.price_demand = price_demand
main()
"""
    (plan := tmp_path / "plan.csv").write_text("as it was", encoding="utf-8")
    command = [sys.executable, "-c", endless_pricing, "solve", paper, "--out", plan]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=60)
    assert (done.returncode, plan.read_text(encoding="utf-8")) == (130, "as it was")
    assert "Traceback" not in done.stderr
