import gc
import os
from pathlib import Path

import pytest
from support.command import CommandResult

from railexpress import cli
from railexpress.cli.errors import report_error

# Tests fork only to start programs, and gRPC's handlers for a fork can abort the child before it does.
os.environ.setdefault("GRPC_ENABLE_FORK_SUPPORT", "0")


def pytest_collection_finish():
    """The garbage collector would go through the modules and the thousands of tests again and again."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(scope="session")
def shared() -> Path:
    """The folder of outside cases, feeds and tools that lies beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "cases").is_dir():
        pytest.skip("the outside data in ../shared is absent")
    return folder


@pytest.fixture(scope="session", autouse=True)
def _no_default_ledger():
    """A server that a test starts must not open the ledger in the user's data directory."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("RAILEXPRESS_DATABASE", "none")
        yield


@pytest.fixture(scope="session")
def browser():
    from support.browser import chromium, find_chromium  # Playwright is slow to import.

    if not find_chromium():
        pytest.skip("Chromium is not installed")
    with chromium() as running:
        yield running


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
