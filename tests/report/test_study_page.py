import pytest
from support.browser import cells, number, opened
from support.command import railexpress

from railexpress.formats.template import paper_case

STUDY = """
repeats = 2
solver.iterations = 5
[scenarios]
"<b>dearer</b>".tariff.factor = 3
"取消".cancel.mode = "piggyback"
"""


def test_the_page_of_a_study_shows_its_table(browser, tmp_path):
    (tmp_path / "study.toml").write_text(STUDY, encoding="utf-8")
    rows = railexpress("what-if", paper_case(), "study.toml", "--json", cwd=tmp_path).json["scenarios"]
    with opened(browser, tmp_path / "study-results" / "comparison.html") as page:
        table = cells(page, "#scenario-table")
        assert [(row[0], row[6]) for row in table] == [
            ("base", "The base"),
            ("<b>dearer</b>", "Proven better"),
            ("取消", "Proven worse"),
        ]
        for shown, row in zip(table[1:], rows[1:], strict=True):
            expected = [
                row[key] for key in ("profit", "change", "least_change", "most_change", "mean_profit")
            ]
            assert [number(shown[place]) for place in (1, 3, 4, 5, 7)] == pytest.approx(expected, abs=0.0051)
        assert set(page.locator("#change-chart .ytick").all_text_contents()) == {"<b>dearer</b>", "取消"}
        assert page.locator("#repeat-chart .point").count() == 3 * 2 + 3
