"""Plans a case again and again as its orders arrive, as a booking system that keeps its own orders would.

    railexpress serve &
    python examples/replan_through_the_day.py CASE --server 127.0.0.1:50051 --out plans

Each round sends the orders known so far, the last plan and the time now. Only the client is needed for that;
the railexpress package serves here to read the case's files and to write each round's plan. Its module
`wire`, which converts them to and from messages, is not public: in your own program, fill in the messages.
"""

import argparse
from collections import Counter
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

from railexpress import Solution, SolveOptions, read_case, write_plan
from railexpress.wire.requests import solve_request
from railexpress.wire.results import decode_result
from railexpress_client import Client, v1

NOTICE = timedelta(hours=3)
"""An order is known this long before its freight is ready, and the plan is made again as often."""


def replan(
    client: Client, network: v1.Network, orders: list[v1.Shipment], options: v1.SolveOptions
) -> Iterator[tuple[datetime, v1.Solution]]:
    """Each round's time and solution, until every order has been planned."""
    network_id = client.build_network(v1.BuildNetworkRequest(network=network)).network_id
    ready = [order.ready.ToDatetime(ZoneInfo("UTC")) for order in orders]
    now, plan, state = min(ready) - NOTICE, v1.Plan(), b""
    while now < max(ready):
        known = [order for order, time in zip(orders, ready, strict=True) if time <= now + NOTICE]
        request = v1.SolveRequest(
            network_id=network_id, shipments=known, options=options, start_plan=plan, as_of=now
        )
        request.solver_state = state
        solution = client.solve(request).solution
        if solution.outcome == v1.Outcome.OUTCOME_REQUIREMENTS_UNMET:
            raise SystemExit(f"These shipments must travel but cannot: {', '.join(solution.unmet)}")
        yield now, solution
        now, plan, state = now + NOTICE, solution.plan, solution.solver_state


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("case", type=Path)
    parser.add_argument("--server", default="127.0.0.1:50051", metavar="HOST:PORT")
    parser.add_argument("--out", type=Path, help="a folder for each round's plan")
    parser.add_argument("--time-limit", type=float, default=2, metavar="SECONDS", help="for each round")
    arguments = parser.parse_args()

    case = read_case(arguments.case)
    timezone = case.spec.rules.timezone
    # A planned shipment is moved or dropped only for a gain of more than the change cost.
    day = solve_request(
        case.spec, case.shipments, SolveOptions(time_limit_s=arguments.time_limit, change_cost=20)
    )
    with Client(arguments.server) as client:
        for now, solution in replan(client, day.network, list(day.shipments), day.options):
            local, totals = now.astimezone(ZoneInfo(timezone)), solution.totals
            changes = Counter(change.kind for change in solution.changes)
            print(
                f"{local:%Y-%m-%d %H:%M}  {totals.carried} of {totals.shipments} carried, "
                f"profit {totals.profit:,.0f}; {changes[v1.ChangeKind.CHANGE_KIND_ADDED]} added, "
                f"{changes[v1.ChangeKind.CHANGE_KIND_REROUTED]} rerouted, "
                f"{changes[v1.ChangeKind.CHANGE_KIND_DROPPED]} dropped"
            )
            if arguments.out:
                arguments.out.mkdir(parents=True, exist_ok=True)
                write_plan(
                    arguments.out / f"{local:%Y-%m-%dT%H%M}.csv", decode_result(Solution, solution), timezone
                )


if __name__ == "__main__":
    main()
