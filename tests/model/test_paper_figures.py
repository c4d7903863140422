"""What Lu, Chen, Zhao and Xie (2023) print, on the bundled case."""

from dataclasses import replace

import pytest

import railexpress as rx
from railexpress.formats.template import paper_case

TABLE_5 = {
    "G729": 177,
    "G767": 194,
    "G717": 198,
    "G771": 200,
    "DJXX1": 220,
    "G771 Shenyang G47": 235,
    "G8019 Shenyang G1201": 249,
    "G767 Shenyang G729": 251,
    "G729 Shenyang G941": 257,
    "G717 Shenyang G2633": 279,
}


def test_table_5():
    spec = rx.read_case(paper_case()).spec
    one_day = rx.build_network(replace(spec, rules=replace(spec.rules, days=1)))
    minutes = {
        " ".join(f"{leg.from_station} {leg.train}" for leg in each.legs).removeprefix(
            "Anshan "
        ): each.transport_min
        for each in rx.list_itineraries(one_day, "Anshan", "Harbin", limit=100)
    }
    assert TABLE_5.items() <= minutes.items()
    assert sum(each <= 279 for each in minutes.values()) == 18


def test_table_14():
    case = rx.read_case(paper_case())
    plan = rx.read_plan(paper_case() / "table14_plan.csv", case.spec.rules.timezone)
    evaluation = rx.evaluate(rx.build_network(case.spec), case.shipments, plan)
    totals = evaluation.totals
    assert (evaluation.violations, totals.carried) == ([], 25)
    terms = (
        totals.revenue,
        totals.transport_cost,
        totals.handling_cost,
        totals.transfer_cost,
        totals.delay_penalty,
    )
    assert (totals.profit, *terms) == pytest.approx(
        (39_942.27, 66_307.58, 22_806.91, 3_428.40, 130, 0), abs=0.005
    )
