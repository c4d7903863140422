"""The files of the desk, as a server sends them. It shares its look and its helpers with the report."""

from pathlib import Path, PurePosixPath
from string import Template
from typing import NamedTuple

from railexpress.report.page import read_asset

PAGE = "/desk"
HEADERS = {
    "content-security-policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'; trusted-types 'none'",
    "x-content-type-options": "nosniff",
    "referrer-policy": "same-origin",
    "cross-origin-opener-policy": "same-origin",
    "cache-control": "no-cache",
}
"""Of every file. The policy lets no text become markup or a script, and no other site frame the page."""

_ASSETS = Path(__file__).with_name("assets")
_MARKUP = "desk.html"
_STYLES = ("common/page.css", "desk.css")
_SCRIPTS = (
    *("common/chinese.js", "chinese.js", "common/words.js", "common/dom.js", "common/frame.js"),
    *("common/columns.js", "common/search.js", "common/table.js"),
)
"""They run in this order, and define the global names that the modules use. `common` is the report's."""
_MEDIA_TYPES = {".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}


class DeskFile(NamedTuple):
    text: str
    media_type: str


def desk_files(*, needs_token: bool) -> dict[str, DeskFile]:
    """By the path of each. The page's addresses are relative, so a proxy may put it under a prefix."""
    found = (file for file in sorted(_ASSETS.rglob("*")) if file.suffix in _MEDIA_TYPES)
    texts = {file.relative_to(_ASSETS).as_posix(): file.read_text(encoding="utf-8") for file in found}
    modules = [name for name in texts if name.endswith(".js") and name not in _SCRIPTS]
    texts |= {name: read_asset(name) for name in (*_STYLES, *_SCRIPTS) if name.startswith("common/")}
    links = [
        *(f'<link rel="stylesheet" href="desk/{name}">' for name in _STYLES),
        *(f'<script defer src="desk/{name}"></script>' for name in _SCRIPTS),
        *(f'<link rel="modulepreload" href="desk/{name}">' for name in modules),
        '<script type="module" src="desk/desk.js"></script>',
    ]
    markup = Template((_ASSETS / _MARKUP).read_text(encoding="utf-8"))
    page = markup.substitute(links="\n".join(links), tokens="yes" if needs_token else "no")
    return {PAGE: DeskFile(page, "text/html")} | {
        f"{PAGE}/{name}": DeskFile(text, _MEDIA_TYPES[PurePosixPath(name).suffix])
        for name, text in texts.items()
    }
