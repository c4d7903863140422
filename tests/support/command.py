"""Runs the real command in a process of its own."""

import json
import re
import shlex
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from textwrap import dedent

COMMAND = [sys.executable, "-m", "railexpress"]


@dataclass(frozen=True)
class Run:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def railexpress(*arguments, status=0, **popen):
    """Runs the command, and holds it to the exit status and to showing no traceback."""
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, encoding="utf-8", timeout=120, **popen
    )
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == status, done.stdout + done.stderr
    return Run(done.returncode, done.stdout, done.stderr)


def run_page(page, folder):
    """Runs the `sh` blocks of a page under docs/ in that folder, and gives each block's outcome."""
    text = (Path(__file__).resolve().parents[2] / "docs" / page).read_text(encoding="utf-8")
    define = f'railexpress() {{ {shlex.join(COMMAND)} "$@"; }}\n'
    runs = []
    for block in re.findall(r"```sh\n(.*?) *```", text, re.DOTALL):
        done = subprocess.run(
            ["sh", "-ec", define + dedent(block)], cwd=folder, capture_output=True, encoding="utf-8"
        )
        assert done.returncode == 0, block + done.stdout + done.stderr
        runs.append(Run(done.returncode, done.stdout, done.stderr))
    return runs
