"""`buf breaking` holds proto/ to the committed image, and the reference follows the comments."""

import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
BUF = Path(sysconfig.get_path("scripts"), "buf")
IMAGE = Path(__file__).with_name("api.binpb")
FIELD = "  bool pinned = 14;\n"


@pytest.fixture
def copy(tmp_path):
    shutil.copytree(ROOT / "proto", tmp_path / "proto")
    shutil.copy(ROOT / "buf.yaml", tmp_path)
    return tmp_path


def replace_field(folder, new):
    file = folder / "proto/railexpress/v1/shipment.proto"
    assert FIELD in file.read_text("utf-8")
    file.write_text(file.read_text("utf-8").replace(FIELD, new), "utf-8")


@pytest.mark.parametrize(
    ("new", "complaint"),
    [
        (FIELD, ""),
        (f"{FIELD}  bool added = 1000;\n", ""),
        ("", 'field "14" with name "pinned" on message "Shipment" was deleted'),
        (FIELD.replace("pinned", "held"), 'changed name from "pinned" to "held"'),
        (FIELD.replace("bool", "int32"), 'changed type from "bool" to "int32"'),
    ],
    ids=["unchanged", "added", "removed", "renamed", "retyped"],
)
def test_a_field_may_be_added_but_not_removed_or_changed(copy, new, complaint):
    replace_field(copy, new)
    done = subprocess.run([BUF, "breaking", "--against", IMAGE], cwd=copy, capture_output=True, text=True)
    assert bool(done.returncode) == bool(complaint), done.stdout + done.stderr
    assert complaint in done.stdout


def test_a_changed_comment_makes_the_reference_stale(copy):
    shutil.copytree(ROOT / "scripts", copy / "scripts")
    (copy / "docs/reference").mkdir(parents=True)
    shutil.copy(ROOT / "docs/reference/api.md", copy / "docs/reference")
    replace_field(copy, f"  // One more sentence.\n{FIELD}")
    command = [sys.executable, copy / "scripts/generate_api.py", "--check"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 1
    assert "api.md" in done.stderr
