"""`railexpress ledger policy`, which shows or changes how a ledger sells its room."""

from typing import Any

import click

from railexpress.bookings.domain.policy import Acceptance
from railexpress.cli import flags
from railexpress.cli.connection import Connection
from railexpress.cli.ledger_client import ledger_flags, new_key
from railexpress.cli.terminal import say, warn
from railexpress.cli.views.bookings import print_or_show, show_policy
from railexpress.common import limits
from railexpress.wire.values import write_enum
from railexpress_client import Client, v1

_MINUTES = click.IntRange(0, limits.MAX_DURATION_MIN)


@click.command()
@click.option(
    "--accept",
    type=flags.choice(Acceptance),
    help="Let customers book anything that fits, or only what covers its cost and bid price.",
)
@click.option("--exempt", multiple=True, metavar="NAME", help="Let this customer book anything that fits.")
@click.option("--not-exempt", multiple=True, metavar="NAME", help="End this customer's exemption.")
@click.option("--max-hold", type=_MINUTES, metavar="MINUTES", help="The longest hold. 0 allows none.")
@click.option("--max-held-kg", type=float, metavar="KG", help="The most that one customer may hold.")
@click.option(
    "--replan-every", type=_MINUTES, metavar="MINUTES", help="Repeat the last replan. 0 stops that."
)
@click.option("--dry-run", is_flag=True, help="Show the policy that would result, and change nothing.")
@ledger_flags
def policy(
    accept: str | None,
    exempt: tuple[str, ...],
    not_exempt: tuple[str, ...],
    max_hold: int | None,
    max_held_kg: float | None,
    replan_every: int | None,
    dry_run: bool,
    connection: Connection,
    ledger: str,
    as_json: bool,
) -> None:
    """Show the ledger's policy, or change the parts of it that are given."""
    change: dict[str, Any] = {
        "accept": accept and write_enum(v1.Acceptance.DESCRIPTOR, accept),
        "add_exempt": exempt or None,
        "remove_exempt": not_exempt or None,
        "max_hold": _duration(max_hold),
        "max_held_kg": max_held_kg,
        "replan_interval": _duration(replan_every),
    }
    with connection.open(Client) as client:
        if any(each is not None for each in change.values()):
            request = v1.SetPolicyRequest(ledger=ledger, dry_run=dry_run, idempotency_key=new_key(), **change)
            done = client.set_policy(request)
        else:
            found = client.get_ledger(v1.GetLedgerRequest(ledger=ledger))
            if not found.HasField("policy"):
                raise click.ClickException("this server's ledgers have no policy; upgrade it")
            done = v1.SetPolicyResponse(policy=found.policy)

    def tell() -> None:
        if dry_run:
            say("Nothing was changed. The policy would be this:")
        show_policy(done.policy)

    print_or_show(done, as_json, tell)
    warn(done.warnings)


def _duration(minutes: int | None) -> dict[str, int] | None:
    return None if minutes is None else {"seconds": 60 * minutes}


COMMANDS = (policy,)
