from collections.abc import Iterable, Iterator
from datetime import date, datetime
from pathlib import Path
from typing import Any

import click

from railexpress import planner
from railexpress.cli import flags
from railexpress.cli.connection import Connection
from railexpress.cli.engines import engine, engine_flags
from railexpress.cli.inputs import Inputs, files_read
from railexpress.cli.outputs import check_output
from railexpress.cli.terminal import print_table, say
from railexpress.cli.views.documents import record_document
from railexpress.cli.views.wording import kg
from railexpress.model.results.types import Itinerary
from railexpress.report.itineraries import write_itineraries

_HEADER = (">#", ">Min", "Train", "From", "Departs", "To", "Arrives", ">Cost/kg", ">Max kg")


@click.command()
@flags.case
@click.argument("origin", metavar="FROM")
@click.argument("destination", metavar="TO")
@click.option("--limit", default=20, metavar="N", show_default=True, help="List at most so many.")
@click.option("--product", metavar="NAME", help="Keep off the modes that this product bars.")
@click.option("--ready", type=flags.moment, metavar=flags.MOMENT, help="Load no earlier than this.")
@click.option("--weight-kg", type=float, metavar="KG", help="Only those with the capacity for this weight.")
@flags.path("--report", "PAGE.html", "Draw them as a page here.")
@engine_flags
@flags.as_json
def itineraries(
    folder: Path,
    origin: str,
    destination: str,
    first_day: date | None,
    days: int | None,
    report: Path | None,
    connection: Connection | None,
    as_json: bool,
    **filters: Any,
) -> None:
    """List the itineraries between two stations or places, by transport time, on empty trains."""
    if report:
        check_output(report, files_read(folder))
    inputs = Inputs.read(folder, first_day=first_day, days=days, with_shipments=False)
    case, spec = inputs.case, inputs.case.spec
    origin, destination = case.location(origin), case.location(destination)
    filters["product"] = filters["product"] and case.product(filters["product"])
    with inputs.locating(), engine(connection) as chosen:
        network = planner.build_network(spec)
        found = chosen.list_itineraries(spec, origin, destination, **filters)
    if report:
        write_itineraries(report, network, origin, destination, found)
    remarks = inputs.remarks(network.warnings)
    if as_json:
        remarks.print_with({"itineraries": list(map(record_document, found))})
        return
    print_table(f"From {origin} to {destination}, by transport time", _HEADER, _rows(found))
    if not found:
        say(f"No itinerary leads from {origin} to {destination} on these dates and terms.")
    elif len(found) == filters["limit"]:
        say("There may be more: --limit N lists them.")
    remarks.show()
    if report:
        say(f"Wrote the diagram to {report}")


def _rows(found: Iterable[Itinerary]) -> Iterator[tuple[str, ...]]:
    """A row for each leg. The first has the figures of the whole itinerary."""
    for number, itinerary in enumerate(found, 1):
        before = (str(number), f"{itinerary.transport_min:,}")
        after = (f"{itinerary.cost_per_kg:,.2f}", kg(itinerary.capacity_kg))
        for leg in itinerary.legs:
            departs, arrives = f"{leg.departure:%m-%d %H:%M}", _after(leg.departure, leg.arrival)
            yield *before, leg.train, leg.from_station, departs, leg.to_station, arrives, *after
            before = after = ("", "")


def _after(departure: datetime, arrival: datetime) -> str:
    days = (arrival.date() - departure.date()).days
    return f"{arrival:%H:%M}" + (f" +{days}" if days else "")
