import shutil

import pytest

from railexpress.formats.template import paper_case, write_template
from railexpress.server import Server, Settings


@pytest.fixture
def case(tmp_path):
    """The case that `init` writes: orders A1 to A4 between North, Central, South and Harbour."""
    write_template(tmp_path / "case")
    return tmp_path / "case"


@pytest.fixture
def paper(tmp_path):
    return shutil.copytree(paper_case(), tmp_path / "paper")


@pytest.fixture(scope="session")
def server():
    with Server(Settings(listen="127.0.0.1:0", metrics_listen=None, workers=1, drain_seconds=0)) as running:
        yield running.address
