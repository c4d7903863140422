"""Puts a page's markup, style, scripts and data into one file."""

import base64
import gzip
import hashlib
import html
import json
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

import numpy as np
from numpy.typing import NDArray

from railexpress.formats.writing import replacing

Data = dict[str, Any]

_SCRIPTS = {
    "common": "chinese words dom columns search download table touch charts place frame start",
    "diagram": "timetable tracks labels drawing diagram",
    "plan": "marks freight bottlenecks remedies summary details map listings stations corridor "
    "crews operations service convergence plan",
    "itineraries": "itineraries",
    "study": "study",
}
"""The scripts of each folder of `assets`, in the order in which they run."""


def column(values: NDArray[Any], decimals: int = 3) -> list[Any]:
    """Numbers as JSON can hold them, in few characters. NaN becomes null."""
    rounded = np.round(values, decimals)
    if np.isnan(rounded).any():
        return list(np.where(np.isnan(rounded), np.array(None), rounded).tolist())
    return list(rounded.tolist())


def write_page(path: Path, kind: str, title: str, data: Data) -> None:
    """Writes the page whose markup and scripts are in `assets/<kind>`.

    Users' text travels only in the compressed data, and the scripts insert it as text. The page's policy
    lets no other script run and nothing be fetched.
    """
    plotly = files("plotly").joinpath("package_data", "plotly.min.js").read_text(encoding="utf-8")
    markup = read_asset(f"{kind}/{kind}.html")
    folders = ("common", "diagram", kind) if "$diagram" in markup else ("common", kind)
    scripts = (read_asset(f"{folder}/{name}.js") for folder in folders for name in _SCRIPTS[folder].split())
    own = '"use strict";\n' + "\n".join(scripts)
    content = json.dumps({"title": title, **data}, separators=(",", ":"), allow_nan=False).encode()
    page = Template(read_asset("common/frame.html")).substitute(
        title=html.escape(title.encode(errors="replace").decode()),
        hashes=f"{_hash(plotly)} {_hash(own)}",
        style=read_asset("common/page.css"),
        body=Template(markup).substitute(diagram=read_asset("diagram/diagram.html")),
        data=base64.b64encode(gzip.compress(content, compresslevel=4, mtime=0)).decode(),
        plotly=plotly,
        script=own,
    )
    with replacing(path) as temporary:
        temporary.write_bytes(page.encode())


def read_asset(name: str) -> str:
    """The text of a file in `assets`, such as "common/page.css"."""
    return files(__package__).joinpath("assets", name).read_text(encoding="utf-8")


def _hash(script: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"
