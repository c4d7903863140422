"""`railexpress book`."""

from collections import Counter
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import click
import grpc
from rich.progress import track

from railexpress.cli import booking_client as shared
from railexpress.cli import flags
from railexpress.cli.terminal import console, print_table, say
from railexpress.model import limits
from railexpress.model.names import counted, some_of
from railexpress.model.spec import NetworkSpec
from railexpress.wire.requests import network_message
from railexpress_client import CallError, Client, v1

_ANY_TIME = datetime(limits.MAX_YEAR, 1, 1, tzinfo=UTC)
_REUSED = "id_reused"


@click.command()
@flags.case
@flags.shipments
@shared.customer
@click.option("--accept-late", is_flag=True, help="Accept an arrival after the due time, with its penalty.")
@click.option("--only-if-advised", is_flag=True, help="Refuse what does not cover its cost and bid price.")
@shared.connection
def book(
    folder: Path,
    server: str,
    ledger: str,
    customer: str,
    accept_late: bool,
    only_if_advised: bool,
    as_json: bool,
    **reading: Any,
) -> None:
    """Book a case's shipments one by one, after publishing its timetable if the ledger lacks it.

    Each id is the booking's reference and its idempotency key, so the command is safe to run again.
    """
    inputs, network_id, shipments, skipped = shared.checked_case(folder, **reading)
    latest: Any = _ANY_TIME if accept_late else None
    refused: dict[str, str] = {}
    with shared.connected(server) as client:
        warnings = _publish_if_new(client, ledger, network_id, inputs.case.spec)
        bar = console(stderr=True)
        for shipment in track(shipments, "Booking", console=bar, transient=True, disable=not bar.is_terminal):
            order = v1.Order(shipment=shipment, latest_arrival=latest, only_if_advised=only_if_advised)
            request = v1.BookRequest(
                ledger=ledger, customer=customer, orders=[order], idempotency_key=shipment.id
            )
            if reason := _refusal(client, request):
                refused[shipment.id] = reason
    if reused := [name for name, reason in refused.items() if reason == _REUSED]:
        warnings.append(
            f"not booked, as the id was used before for another order or with other flags: {some_of(reused)}"
        )
    remarks, booked = inputs.remarks(warnings, skipped), len(shipments) - len(refused)
    reasons = dict(Counter(refused.values()).most_common())
    if as_json:
        remarks.print_with(
            {"booked": booked, "refused": len(refused), "refused_by_reason": reasons, "refusals": refused}
        )
        return
    say(f"Booked {booked:,} of {counted(len(shipments), 'shipment')}")
    rows = (
        (
            reason.replace("_", " "),
            f"{count:,}",
            some_of([name for name in refused if refused[name] == reason], 3),
        )
        for reason, count in reasons.items()
    )
    print_table("Refused", ("Reason", ">Shipments", "Such as"), rows)
    remarks.show()


def _publish_if_new(client: Client, ledger: str, network_id: str, spec: NetworkSpec) -> list[str]:
    """Gives the warnings."""
    try:
        publications = client.get_ledger(v1.GetLedgerRequest(ledger=ledger)).publications
        if any(each.network_id == network_id for each in publications):
            return []
    except CallError as error:
        if error.code != grpc.StatusCode.NOT_FOUND:
            raise
    request = v1.PublishTimetableRequest(ledger=ledger, network=network_message(spec), dry_run=True)
    if broken := client.publish_timetable(request).differences:
        raise click.ClickException(
            f"the case's timetable would change {counted(len(broken), 'booking')} of the ledger; "
            "if that is meant, publish it first with `railexpress ledger publish`"
        )
    request.dry_run = False
    published = client.publish_timetable(request)
    warnings = list(published.warnings)
    if changed := [each.booking for each in published.differences]:
        stranded = sum(bool(each.stranded_at) for each in changed)
        warnings.append(
            f"the case's timetable changed {counted(len(changed), 'booking')}, and stranded {stranded:,}"
        )
    return warnings


def _refusal(client: Client, request: v1.BookRequest) -> str | None:
    try:
        result = client.book(request).results[0]
    except CallError as error:
        if error.code != grpc.StatusCode.ALREADY_EXISTS:
            raise
        return _REUSED
    return shared.word(v1.RefusalReason, result.refusal.reason) if result.HasField("refusal") else None
