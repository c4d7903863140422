"""Every relative link in the project's Markdown files leads somewhere, and every page can be found."""

import os
import re
from collections import Counter
from functools import cache
from itertools import pairwise
from pathlib import Path
from urllib.parse import unquote, urlsplit

from markdown_it import MarkdownIt

ROOT = Path(__file__).resolve().parents[2]
NOT_OURS = {"node_modules", "build", "dist", "vendor"}


def pages():
    for folder, inside, files in os.walk(ROOT):
        inside[:] = [name for name in inside if name not in NOT_OURS and not name.startswith(".")]
        yield from (Path(folder, name) for name in files if name.endswith(".md"))


@cache
def blocks(page):
    return MarkdownIt().enable("table").parse(page.read_text(encoding="utf-8"))


def anchors(page):
    """As GitHub makes them from the headings, and those that are written as HTML."""
    yield from re.findall(r'<a (?:id|name)="([^"]+)"', page.read_text(encoding="utf-8"))
    seen = Counter()
    for opening, heading in pairwise(blocks(page)):
        if opening.type == "heading_open":
            text = "".join(each.content for each in heading.children if each.type in ("text", "code_inline"))
            anchor = re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-")
            yield f"{anchor}-{seen[anchor]}" if seen[anchor] else anchor
            seen[anchor] += 1


def relative_links(page):
    inline = (each for block in blocks(page) for each in block.children or ())
    links = filter(None, (each.attrGet("href") or each.attrGet("src") for each in inline))
    return [link for link in links if not urlsplit(link).scheme]


def destination(page, link):
    name, _, anchor = unquote(link).partition("#")
    return (page.parent / name).resolve() if name else page, anchor


def reachable(start):
    """The files that a reader can get to from this page by following links."""
    found, waiting = {start}, [start]
    while waiting:
        page = waiting.pop()
        new = {destination(page, link)[0] for link in relative_links(page)} - found
        found |= new
        waiting += [each for each in new if each.suffix == ".md" and each.is_file()]
    return found


def broken_links(page):
    for link in relative_links(page):
        target, anchor = destination(page, link)
        if not target.exists() or (anchor and target.suffix == ".md" and anchor not in anchors(target)):
            yield link


def test_every_link_resolves():
    assert {ROOT / "README.md", ROOT / "docs/reference/model.md"} <= set(pages())
    assert [f"{page.relative_to(ROOT)}: {link}" for page in pages() for link in broken_links(page)] == []


def test_every_page_and_picture_is_reachable_from_the_readme():
    manual = {*ROOT.glob("docs/**/*.md"), *ROOT.glob("docs/images/*"), *ROOT.glob("clients/*/README.md")}
    assert manual - reachable(ROOT / "README.md") == set()


def test_pages_that_only_link_to_each_other_are_not_reachable(tmp_path):
    for name, target in {
        "start": "near",
        "near": "far",
        "far": "start",
        "lost": "too",
        "too": "lost",
    }.items():
        (tmp_path / f"{name}.md").write_text(f"[next]({target}.md#top)")
    assert {page.stem for page in reachable(tmp_path / "start.md")} == {"start", "near", "far"}


def test_broken_links_are_found(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "# The `rules.toml` file\n# Twice\n# Twice\n"
        "[a](#the-rulestoml-file) [b](page.md#twice-1) [c](https://example.org) `[d](code)` [e](#none)\n\n"
        "| ![f](gone.png) |\n|---|\n| [g](gone.md#twice) |\n"
    )
    assert list(broken_links(page)) == ["#none", "gone.png", "gone.md#twice"]
