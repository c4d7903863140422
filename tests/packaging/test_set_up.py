"""The quick checks of the set-up. scripts/check_packages makes the real installs."""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def run(*command, **environment):
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True, check=False)


@pytest.mark.parametrize("script", ["demo", "test"])
@pytest.mark.parametrize(("tool", "advice"), [("PYTHON", "Python 3.11 or later"), ("CXX", "C++17 compiler")])
def test_a_missing_tool_is_named_before_anything_is_made(tmp_path, script, tool, advice):
    shutil.copytree(ROOT / "scripts", tmp_path / "scripts")
    done = run(tmp_path / "scripts" / script, **{"PYTHON": sys.executable, tool: "absent"})
    assert done.returncode == 2
    assert advice in done.stderr
    assert not (tmp_path / ".venv").exists()


def test_the_client_has_the_version_of_the_package_that_includes_it():
    whole, client = (
        tomllib.loads((folder / "pyproject.toml").read_text("utf-8"))["project"]
        for folder in (ROOT, ROOT / "clients/python")
    )
    assert client["version"] == whole["version"]


def test_stale_generated_code_is_noticed_and_mended(tmp_path):
    for folder in ("scripts", "proto", "clients/python", "docs", "service/railexpress/server/http"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    generate = (sys.executable, tmp_path / "scripts/generate_api.py")
    with (tmp_path / "proto/railexpress/v1/shipment.proto").open("a") as file:
        file.write("message Added {}\n")
    assert "shipment_pb2.py" in run(*generate, "--check").stderr
    assert run(*generate).returncode == 0
    assert run(*generate, "--check").returncode == 0
