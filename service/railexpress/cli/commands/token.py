from pathlib import Path

import click

from railexpress.cli import flags
from railexpress.cli.terminal import print_json
from railexpress.server.auth.rights import Right
from railexpress.server.auth.tokens import add_token


def _rights(text: str) -> frozenset[Right]:
    try:
        return frozenset(Right(word.strip().lower()) for word in text.split(","))
    except ValueError:
        raise ValueError(
            f"{text!r} is not plan, book, operate or scan, or several of them with commas"
        ) from None


@click.command()
@click.argument("file", type=flags.PATH)
@click.option("--customer", required=True, metavar="NAME", help="Whose token it is.")
@click.option("--rights", required=True, type=_rights, metavar="LIST", help="Some of plan,book,operate,scan.")
@click.option(
    "--station", "stations", multiple=True, metavar="NAME", help="Where it may scan. Repeat it for several."
)
@flags.as_json
def token(
    file: Path, customer: str, rights: frozenset[Right], stations: tuple[str, ...], as_json: bool
) -> None:
    """Make a bearer token, print it, and add its digest to FILE, the --tokens of a server.

    The token is not kept anywhere. To revoke it, delete its entry from FILE.
    """
    secret = add_token(file, customer, rights, stations)
    if as_json:
        print_json({"token": secret})
    else:
        click.echo(secret)
