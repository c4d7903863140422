"""`railexpress check`."""

from collections import Counter
from dataclasses import asdict
from datetime import timedelta
from pathlib import Path
from typing import Any

import click
import numpy as np

from railexpress import planner
from railexpress.cli import flags
from railexpress.cli.graphs import arc_document, node_document, show_arcs, show_counts, show_nodes
from railexpress.cli.inputs import Inputs
from railexpress.cli.terminal import print_table
from railexpress.cli.wording import kg
from railexpress.formats.case import Case
from railexpress.model.clock import to_local, zone
from railexpress.model.faults import InvalidInputError
from railexpress.model.graph import ArcKind, Graph, Layer
from railexpress.model.results import NetworkStatistics, Validation
from railexpress.model.shipments import Shipments


@click.command()
@flags.case
@flags.shipments
@click.option("--nodes", type=click.Choice([each.value for each in Layer]), help="List this layer's nodes.")
@click.option(
    "--arcs", type=click.Choice([each.value for each in ArcKind]), help="List the arcs of this kind."
)
@flags.as_json
def check(folder: Path, nodes: str | None, arcs: str | None, as_json: bool, **reading: Any) -> None:
    """Validate a case, and say what was understood and how large its space-time-state network is."""
    inputs = Inputs.read(folder, **reading)
    with inputs.locating():
        network = planner.build_network(inputs.case.spec)
        validation = planner.validate(network, inputs.case.shipments)
        of_rows = all(fault.path[1:] and isinstance(fault.path[1], int) for fault in validation.faults)
        if validation.faults and not (reading["skip_invalid"] and of_rows):
            raise InvalidInputError(validation.faults)
    statistics, graph = planner.statistics(network), Graph(network)
    remarks = inputs.remarks(validation.warnings, validation.faults)
    if as_json:
        document = {**asdict(statistics), "shipments": validation.shipments, "network_id": network.id}
        if nodes:
            document["node_list"] = list(map(node_document, graph.nodes(nodes)))
        if arcs:
            document["arc_list"] = list(map(arc_document, graph.arcs(arcs)))
        remarks.print_with(document)
        return
    print_table(f"{folder} is valid", ("", ""), _understood(inputs.case, statistics, validation))
    show_counts(statistics)
    if nodes:
        show_nodes(nodes, graph.nodes(nodes))
    if arcs:
        show_arcs(arcs, graph.arcs(arcs))
    remarks.show()


def _tally(counts: Counter[str]) -> str:
    listed = ", ".join(f"{count:,} {name}" for name, count in counts.most_common(8))
    return f" ({listed}{', ...' if len(counts) > 8 else ''})" if counts else ""


def _understood(case: Case, statistics: NetworkStatistics, validation: Validation) -> list[tuple[str, str]]:
    spec, rules = case.spec, case.spec.rules
    optional = {
        "Places by road": statistics.places,
        "Road links": len(spec.road_links),
        "Distances": len(spec.distances),
        "Pair terms": len(spec.pair_terms),
        "Run changes": len(spec.run_changes),
    }
    valid = np.delete(np.arange(len(case.shipments)), [int(fault.path[1]) for fault in validation.faults])
    return [
        ("Dates", f"{rules.first_day} to {rules.first_day + timedelta(rules.days - 1)}, {rules.timezone}"),
        ("Stations", f"{statistics.stations:,}"),
        ("Trains", f"{statistics.trains:,}{_tally(Counter(train.mode for train in spec.trains))}"),
        ("Runs", f"{statistics.runs:,}, with {statistics.sections:,} sections"),
        *((name, f"{count:,}") for name, count in optional.items() if count),
        ("Products", ", ".join(rules.products)),
        *_demand(case.shipments.take(valid), rules.timezone),
    ]


def _demand(shipments: Shipments, timezone: str) -> list[tuple[str, str]]:
    """The ranges show at a glance whether a unit or a date was read as it was meant."""
    rows = [("Shipments", f"{len(shipments):,}{_tally(Counter(shipments.product))}")]
    if len(shipments):
        weights = shipments.weight_kg
        first, last = (
            to_local(each, zone(timezone)) for each in (shipments.ready.min(), shipments.ready.max())
        )
        rows.append(
            ("Weight", f"{kg(weights.sum())} kg, from {kg(weights.min())} to {kg(weights.max())} kg each")
        )
        rows.append(("Ready", f"{first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M}"))
    return rows
