"""Connect's own TypeScript client and `buf curl`, over HTTP with TLS and a token."""

import json
import shutil
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from example_runs import PROFIT, ROOT, require, shell
from support.command import blocks_of
from support.servers.ledgers import Desk


def test_the_typescript_client_plans_books_watches_and_reads_errors(checkout, server):
    require("node", "npm")
    folder, variables = checkout / "clients/node", server("tls").variables
    shutil.copy(Path(__file__).with_name("connect_client.mjs"), folder)
    if not (folder / "dist").exists():
        shell("npm ci && npm run build", folder, variables)
    output = shell('NODE_EXTRA_CA_CERTS="$RAILEXPRESS_CA" node connect_client.mjs', folder, variables)
    expected = {
        "profit": pytest.approx(PROFIT),
        "watched": ["101", "202"],
        "field": "shipment.weight_kg",
        "codes": ["InvalidArgument", "NotFound", "Unauthenticated"],
        "haveIds": True,
    }
    assert json.loads(output.splitlines()[-1]) == [expected, expected]


def test_the_pages_buf_curl_lines_call_and_watch(server):
    require("buf")
    running = server("tls")
    Desk(running.client, "default").publish("T1: A 08:00, B 09:00", first_day=tomorrow(), timezone="UTC")
    [block] = (each for each in blocks_of("reference/http.md") if "buf curl" in each)
    output = shell(f"{block.rstrip()} 2>&1 || true", ROOT, running.variables)
    assert '"timezone": "UTC"' in output
    assert '"caughtUp": true' in output
    assert "deadline_exceeded" in output


def tomorrow():
    return datetime.now(UTC).date() + timedelta(1)
