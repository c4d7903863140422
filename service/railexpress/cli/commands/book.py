from collections import Counter
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import click
from grpc import StatusCode
from rich.progress import track

from railexpress.cli import flags
from railexpress.cli.connection import Connection
from railexpress.cli.inputs import Inputs
from railexpress.cli.ledger_client import customer_flag, ledger_flags, shipment_messages
from railexpress.cli.terminal import console, print_table, say
from railexpress.cli.views.bookings import word
from railexpress.common import limits
from railexpress.common.faults import Fault, InvalidInputError
from railexpress.common.names import counted, quoted, some_of
from railexpress.model.network.network import Network
from railexpress.wire.requests import network_message
from railexpress_client import CallError, Client, v1

_ANY_TIME = datetime(limits.MAX_YEAR, 1, 1, tzinfo=UTC)
_REUSED = "id_reused"


@click.command()
@flags.case
@flags.shipments
@customer_flag
@click.option("--accept-late", is_flag=True, help="Accept an arrival after the due time, with its penalty.")
@click.option("--only-if-advised", is_flag=True, help="Refuse what does not cover its cost and bid price.")
@ledger_flags
def book(
    folder: Path,
    connection: Connection,
    ledger: str,
    customer: str,
    accept_late: bool,
    only_if_advised: bool,
    as_json: bool,
    **reading: Any,
) -> None:
    """Book a case's shipments one by one. An operator first publishes its timetable if the ledger lacks it.

    Each id is the booking's reference and its idempotency key, so the command is safe to run again.
    """
    inputs = Inputs.read(folder, **reading)
    case = inputs.valid()
    latest: Any = _ANY_TIME if accept_late else None
    booked, skipped = 0, list(case.skipped)
    refused: dict[str, str] = {}
    with connection.open(Client) as client, inputs.locating():
        warnings = _publish_if_new(client, ledger, case.network)
        bar = console(stderr=True)
        rows = list(zip(case.rows, shipment_messages(case.shipments), strict=True))
        for row, shipment in track(rows, "Booking", console=bar, transient=True, disable=not bar.is_terminal):
            order = v1.Order(shipment=shipment, latest_arrival=latest, only_if_advised=only_if_advised)
            request = v1.BookRequest(
                ledger=ledger, customer=customer, orders=[order], idempotency_key=shipment.id
            )
            try:
                if reason := _refusal(client, request, row):
                    refused[shipment.id] = reason
                else:
                    booked += 1
            except InvalidInputError as error:
                if not inputs.skip_invalid:
                    raise
                skipped += error.faults
    if reused := [name for name, reason in refused.items() if reason == _REUSED]:
        warnings.append(
            f"not booked, as the id was used before for another order or with other flags: {some_of(reused)}"
        )
    remarks, reasons = inputs.remarks(warnings, skipped), dict(Counter(refused.values()).most_common())
    if as_json:
        remarks.print_with(
            {"booked": booked, "refused": len(refused), "refused_by_reason": reasons, "refusals": refused}
        )
    else:
        _show(booked, refused, reasons)
        remarks.show()


def _publish_if_new(client: Client, ledger: str, network: Network) -> list[str]:
    """Gives the warnings. A caller who sees no publications is no operator, and books on what is there."""
    try:
        publications = client.get_ledger(v1.GetLedgerRequest(ledger=ledger)).publications
        if not publications or any(each.network_id == network.id for each in publications):
            return []
    except CallError as error:
        if error.code != StatusCode.NOT_FOUND:
            raise
    try:
        return _publish(client, ledger, network)
    except CallError as error:
        if error.code != StatusCode.PERMISSION_DENIED:
            raise
        raise click.ClickException(
            f"the server has no ledger {quoted(ledger)}, and only an operator may make one; "
            "check --ledger, or ask an operator to run `railexpress ledger publish`"
        ) from None


def _publish(client: Client, ledger: str, network: Network) -> list[str]:
    request = v1.PublishTimetableRequest(ledger=ledger, network=network_message(network.spec), dry_run=True)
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


def _refusal(client: Client, request: v1.BookRequest, row: int) -> str | None:
    """Raises InvalidInputError for an order that suits the case's timetable, but not the ledger's."""
    try:
        result = client.book(request).results[0]
    except CallError as error:
        if error.code == StatusCode.ALREADY_EXISTS:
            return _REUSED
        if error.faults and all(each.field.startswith("orders[0].shipment.") for each in error.faults):
            raise InvalidInputError(
                Fault(("shipments", row, each.field.rpartition(".")[2]), f"in the ledger, {each.description}")
                for each in error.faults
            ) from None
        # The user knows the case and the flags, not the request.
        error.message = error.message.replace("orders[0].only_if_advised", "--only-if-advised").replace(
            "orders[0].shipment.", f"shipment {quoted(request.orders[0].shipment.id)}'s "
        )
        raise
    return word(v1.RefusalReason, result.refusal.reason) if result.HasField("refusal") else None


def _show(booked: int, refused: dict[str, str], reasons: dict[str, int]) -> None:
    say(f"Booked {booked:,} of {counted(booked + len(refused), 'shipment')}")
    rows = []
    for reason, count in reasons.items():
        names = [name for name in refused if refused[name] == reason]
        rows.append((reason.replace("_", " "), f"{count:,}", some_of(names, 3)))
    print_table("Refused", ("Reason", ">Shipments", "Such as"), rows)
