"""The sections of the operators' guides in docs/how-to, and running their commands as they stand."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"
_PAGES = ("deploy.md", "back-up-and-restore.md", "respond-to-alerts.md")
_TEXT = "".join((ROOT / "docs/how-to" / page).read_text("utf-8") for page in _PAGES)
_PARTS = re.split(r"^#+ (.+)\n", _TEXT, flags=re.MULTILINE)
SECTIONS = dict(zip(_PARTS[1::2], _PARTS[2::2], strict=True))


def program(name):
    return shutil.which(name) or pytest.skip(f"{name} is not installed")


def commands(heading):
    return re.findall(r"```sh\n(.*?)```", SECTIONS[heading], re.DOTALL)


def shell(script, folder, *, succeeds=True, **variables):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path} | variables
    done = subprocess.run(
        ["sh", "-ec", script], cwd=folder, env=environment, capture_output=True, text=True, timeout=180
    )
    assert (done.returncode == 0) == succeeds, script + done.stdout + done.stderr
    return done.stdout + done.stderr
