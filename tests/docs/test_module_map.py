"""The map of the modules lists the modules that exist, with names that they define."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
PAGE = (ROOT / "docs/design/modules.md").read_text(encoding="utf-8")


def rows(section):
    """The path and the main names of each row. A bold row starts a folder, or is a module outside any."""
    folder = ""
    text = PAGE.split(f"\n## {section}\n")[1].split("\n## ")[0]
    for bold, module, names in re.findall(r"^\| (\*\*)?`([^`]+)`[^|]*\|([^|]*)\|", text, re.MULTILINE):
        folder = module if bold else folder
        yield module if bold else folder + module, re.findall(r"`(\w+)`", names)


@pytest.mark.parametrize(
    ("section", "package"), [("The model", "model"), ("Solvers", "solvers"), ("Bookings", "bookings")]
)
def test_the_map_matches_the_package(section, package):
    root, listed = ROOT / "service/railexpress" / package, dict(rows(section))
    for path, names in listed.items():
        files = [*(root / path).glob("*.py")] or [root / path]
        source = "".join(file.read_text(encoding="utf-8") for file in files)
        assert set(names) <= set(re.findall(r"^(?:class|def) (\w+)", source, re.MULTILINE)), path
    detailed = {Path(path).parent for path in listed}
    for file in root.rglob("[!_]*.py"):
        path = file.relative_to(root)
        assert (path.as_posix() if path.parent in detailed else f"{path.parts[0]}/") in listed
