"""The library's examples run, and the model's page states today's limits and reasons."""

import re
from pathlib import Path

import railexpress as rx
from railexpress.common import limits
from railexpress.formats.template import write_template

DOCS = Path(__file__).parents[2] / "docs/reference"


def test_the_library_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_template(tmp_path / "my-case")
    examples = re.findall(
        r"```python\n(.*?)```", (DOCS / "library.md").read_text(encoding="utf-8"), re.DOTALL
    )
    exec(compile("\n".join(examples), "library.md", "exec"), {})
    assert len(rx.read_plan(tmp_path / "plan.csv", "UTC")) > 0


def test_the_page_lists_every_limit_and_reason():
    page = (DOCS / "model.md").read_text(encoding="utf-8")
    listed = [
        int(cell.replace(",", "")) for cell in re.findall(r"\| ([\d,]+) \|\n", page.partition("## Limits")[2])
    ]
    assert listed == [value for name, value in vars(limits).items() if name.startswith("MAX_")]
    assert all(f"| `{reason}` |" in page for reason in rx.Reason)
