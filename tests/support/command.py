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
class CommandResult:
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
    return CommandResult(done.returncode, done.stdout, done.stderr)


def blocks_of(page, language="sh"):
    """The code blocks of a page under docs/."""
    text = (Path(__file__).resolve().parents[2] / "docs" / page).read_text(encoding="utf-8")
    return [dedent(block) for block in re.findall(rf"```{language}\n(.*?) *```", text, re.DOTALL)]


def run_block(block, folder):
    define = f'railexpress() {{ {shlex.join(COMMAND)} "$@"; }}\n'
    done = subprocess.run(["sh", "-ec", define + block], cwd=folder, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, block + done.stdout + done.stderr
    return CommandResult(done.returncode, done.stdout, done.stderr)


def run_page(page, folder):
    """Runs the `sh` blocks of a page in that folder, and gives each block's outcome."""
    return [run_block(block, folder) for block in blocks_of(page)]
