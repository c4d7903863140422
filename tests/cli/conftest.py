import shutil

import pytest
from support.command import CommandResult

from railexpress import cli
from railexpress.cli.errors import report_error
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


@pytest.fixture
def in_process(capsys):
    """Runs the real command without the time that a process takes to start."""

    def run(*arguments, status=0):
        try:
            ended = cli.railexpress.main(list(map(str, arguments)), standalone_mode=False) or 0
        except Exception as error:
            ended = report_error(error, as_json=False)
        done = CommandResult(ended, *capsys.readouterr())
        assert done.status == status, done
        return done

    return run


@pytest.fixture(scope="session")
def server():
    with Server(Settings(listen="127.0.0.1:0", metrics_listen=None, workers=1, drain_seconds=0)) as running:
        yield running.address
