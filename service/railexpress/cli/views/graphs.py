"""The space-time-state network, shown or as JSON. Listings are plain lines, as they may run to millions."""

from collections.abc import Iterable

from railexpress.cli.terminal import print_lines, print_table
from railexpress.model.network.graph import Arc, Node
from railexpress.model.results.types import NetworkStatistics


def show_counts(statistics: NetworkStatistics) -> None:
    for title, counts in (("Nodes by layer", statistics.nodes), ("Arcs by kind", statistics.arcs)):
        print_table(title, [f">{name}" for name in counts], [[f"{count:,}" for count in counts.values()]])


def _written(node: Node) -> str:
    run = f" on {node.train} of {node.service_date}" if node.train else ""
    return f"{node.station} {node.time:%Y-%m-%d %H:%M}{run}"


def show_nodes(layer: str, nodes: Iterable[Node]) -> None:
    print_lines(f"Nodes of the {layer} layer", map(_written, nodes))


def show_arcs(kind: str, arcs: Iterable[Arc]) -> None:
    print_lines(
        f"{kind.capitalize()} arcs", (f"{_written(arc.tail)} -> {_written(arc.head)}" for arc in arcs)
    )
