"""The grpcurl lines of docs/how-to/call-the-service.md."""

import pytest
from example_runs import ROOT, check_example, require, shell
from support.command import blocks_of

KINDS = ["plain", "tls", "mutual"]


@pytest.mark.parametrize("kind", KINDS)
def test_the_lines_plan_and_book(server, kind):
    require("grpcurl", "jq")
    *definitions, plan, book = blocks_of("how-to/call-the-service.md")
    definition = dict(zip(KINDS, definitions, strict=True))[kind]
    check_example(shell(definition + plan + book, ROOT, server(kind).variables), server(kind))
