"""A study's comparison as a table and a page."""

from collections.abc import Sequence
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

from railexpress.formats.writing import write_csv
from railexpress.model.results.types import Totals
from railexpress.report.page import write_page
from railexpress.studies.comparison import Comparison

TABLE, PAGE = "comparison.csv", "comparison.html"


def flat(comparison: Comparison) -> dict[str, Any]:
    """The comparison with the totals among its own fields."""
    own = asdict(comparison)
    totals = own.pop("totals") or dict.fromkeys(field.name for field in fields(Totals))
    return {"name": own.pop("name"), "profit": totals.pop("profit"), **own, **totals}


def write_comparison(
    folder: Path, title: str, comparisons: Sequence[Comparison], currency: str, warnings: Sequence[str]
) -> None:
    rows = list(map(flat, comparisons))
    header = [name for name in rows[0] if name != "profits"]
    cells = ([*(row[name] for name in header), len(row["profits"])] for row in rows)
    write_csv(folder / TABLE, [*header, "repeats"], cells)
    write_page(folder / PAGE, "study", title, {"scenarios": rows, "currency": currency, "warnings": warnings})
