"""The progress bar and Ctrl-C, on a pseudo-terminal."""

import json
import os
import re
import select
import signal
import subprocess

import pytest

from support.command import COMMAND, railexpress

pty = pytest.importorskip("pty")


def wait_for(terminal, pattern):
    shown = b""
    while not re.search(pattern, shown):
        assert select.select([terminal], [], [], 60)[0], shown
        shown += os.read(terminal, 4096)


@pytest.mark.parametrize("remote", [False, True], ids=["in process", "server"])
def test_ctrl_c_writes_the_best_plan_so_far(paper, tmp_path, request, remote):
    where = ["--server", request.getfixturevalue("server")] if remote else []
    command = [
        *COMMAND,
        "solve",
        paper,
        "--time-limit",
        "600",
        "--out",
        tmp_path / "plan.csv",
        "--json",
        *where,
    ]
    terminal, theirs = pty.openpty()
    environment = {**os.environ, "TERM": "xterm", "COLUMNS": "100"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=theirs, env=environment) as process:
        os.close(theirs)
        try:
            wait_for(terminal, rb"profit [1-9][\d,.]+  bound [\d,.]+  gap [\d.]+%")
            process.send_signal(signal.SIGINT)
            solved = json.loads(process.communicate(timeout=60)[0])
        finally:
            process.kill()
            os.close(terminal)
    assert (process.returncode, solved["stop_reason"]) == (0, "interrupted")
    evaluated = railexpress("evaluate", paper, tmp_path / "plan.csv", "--json").json
    assert evaluated["profit"] == pytest.approx(solved["profit"])
    assert solved["profit"] > 0
