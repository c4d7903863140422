"""Scenarios with a start plan and a time of planning."""

from functools import partial

import pytest
from support.random_cases import random_case
from support.scenarios import at, network, plan, road, shipment, told, train

import railexpress as rx

DIRECT, DEARER = "T1: A 08:00, B 09:00", "T2: A 10:00, B 11:00 @120"
ONWARD, LATER = "T3: B 10:00, C 11:00", "T4: B 12:00, C 13:00 @150"


def replan(built, shipments, now=None, change_cost=0, **start):
    options = rx.SolveOptions(change_cost=change_cost)
    return rx.solve(built, shipments, options, start=plan(**start), as_of=now and at(now))


def changes(solution):
    return {change.shipment: change.kind for change in solution.changes}


@pytest.mark.parametrize(("now", "expected"), [("07:50", "T1 A>B"), ("07:51", "T2 A>B")])
def test_nothing_loads_in_the_past(now, expected):
    solution = rx.solve(network(DIRECT, DEARER), [shipment()], as_of=at(now))
    assert (told(solution), solution.changes) == ({"s": expected}, [])


def test_a_leg_is_fixed_once_its_loading_has_begun():
    built = network("T1: A 08:00, B 09:00-09:10, C 10:00")
    loads = [shipment("old", "A>C", 60, charge=0), shipment("new", "B>C", 60)]
    before, after = (replan(built, loads, now, old="T1 A>C") for now in ("07:50", "07:51"))
    assert (told(before), changes(before)) == (
        {"old": "unprofitable", "new": "T1 B>C"},
        {"old": "dropped", "new": "added"},
    )
    assert (told(after), changes(after)) == ({"old": "T1 A>C", "new": "crowded_out"}, {})
    assert (after.totals.profit, after.bound) == pytest.approx((-150, -150))


def test_freight_under_way_goes_on_at_a_loss_and_before_must_carry():
    loads = [
        shipment("s", "A>C", 100, charge=0),
        shipment("a", "B>C", 50, must_carry=True),
        shipment("b", "B>C", 50, must_carry=True),
    ]
    solution = replan(network(DIRECT, ONWARD), loads, "08:30", s="T1 A>B, T3 B>C")
    assert told(solution) == {"s": "T1 A>B, T3 B>C", "a": "crowded_out", "b": "crowded_out"}
    assert (solution.outcome, solution.unmet) == (rx.Outcome.REQUIREMENTS_UNMET, ["a", "b"])


def test_freight_under_way_is_rerouted_when_its_next_train_is_cancelled():
    built = network(DIRECT, ONWARD, LATER, run_changes=[rx.RunChange(train="T3", cancelled=True)])
    solution = replan(built, [shipment(ends="A>C")], "08:30", s="T1 A>B, T3 B>C")
    assert (told(solution), changes(solution), solution.unmet) == (
        {"s": "T1 A>B, T4 B>C"},
        {"s": "rerouted"},
        [],
    )
    assert 'dropped the start itinerary of 1 shipment ("s")' in solution.warnings[0]


def test_fixed_legs_count_towards_the_transfers():
    built = network(DIRECT, "T5: B 10:00, X 10:30", "T6: X 12:00, C 13:00")
    solution = replan(built, [shipment(ends="A>C")], "08:30", s="T1 A>B")
    assert (told(solution), solution.unmet) == ({"s": "no_connection"}, ["s"])
    stranded = replan(built, [shipment(ends="A>C")], "10:00", s="T1 A>B, T5 B>X")
    assert (told(stranded), stranded.outcome) == ({"s": "start_broken"}, rx.Outcome.REQUIREMENTS_UNMET)


@pytest.mark.parametrize(("road_cost", "expected"), [(1, "T1 A>B"), (5, "T1 A>B, T3 B>C")])
def test_freight_under_way_may_finish_by_road(road_cost, expected):
    built = network(DIRECT, ONWARD, road_links=[road("B>Town", 60, road_cost), road("C>Town", 10, 0)])
    solution = replan(built, [shipment(ends="A>Town")], "08:30", s="T1 A>B, T3 B>C")
    assert (told(solution), solution.unmet) == ({"s": expected}, [])


@pytest.mark.parametrize(("change_cost", "expected", "profit"), [(1.9, "T1 A>B", 85), (2.1, "T2 A>B", 83)])
def test_a_change_cost_keeps_the_plan_steady_but_is_no_part_of_the_profit(change_cost, expected, profit):
    solution = replan(network(DIRECT, DEARER), [shipment()], change_cost=change_cost, s="T2 A>B")
    assert (told(solution), solution.totals.profit) == ({"s": expected}, pytest.approx(profit))
    assert solution.bound >= 85 - 1e-9


def test_pinned_freight_keeps_its_itinerary_and_its_other_pieces_are_free():
    solution = replan(network(DIRECT, DEARER), [shipment(pieces=3, pinned=True)], s="2x T2 A>B")
    assert (told(solution), solution.unmet) == ({"s": "1x T1 A>B | 2x T2 A>B"}, [])


def test_pinned_without_a_start_itinerary_has_no_effect():
    solution = rx.solve(network(DIRECT), [shipment(pinned=True, charge=0)])
    assert (told(solution), solution.unmet) == ({"s": "unprofitable"}, [])
    assert solution.warnings == ('pinned has no effect on 1 shipment ("s") with no start itinerary',)


def test_a_pin_to_a_train_that_is_gone_is_unmet():
    solution = replan(network(DEARER), [shipment(pinned=True)], s="T1 A>B")
    assert (told(solution), solution.unmet, changes(solution)) == (
        {"s": "start_broken"},
        ["s"],
        {"s": "dropped"},
    )


def test_pinned_freight_under_way_still_goes_on_when_its_pin_breaks():
    solution = replan(
        network(DIRECT, LATER), [shipment(ends="A>C", pinned=True)], "08:30", s="T1 A>B, T3 B>C"
    )
    assert (told(solution), solution.unmet) == ({"s": "T1 A>B, T4 B>C"}, ["s"])


def test_fixed_freight_that_does_not_fit_is_released_lowest_priority_first():
    built = network(train("T1: A 08:00, B 09:00-09:10, C 10:00", capacity_kg=25))
    loads = [
        shipment("poor", "A>C"),
        shipment("rich", "A>C", charge=900),
        shipment("must", "A>C", charge=1, must_carry=True),
        shipment("pin", "B>C", charge=9000, pinned=True),
    ]
    solution = replan(built, loads, "08:30", poor="T1 A>C", rich="T1 A>C", must="T1 A>C", pin="T1 B>C")
    assert told(solution) == {"poor": "crowded_out", "rich": "T1 A>C", "must": "T1 A>C", "pin": "crowded_out"}
    assert solution.unmet == ["poor", "pin"]
    assert [solution.resources.station[row] for row in solution.shipments.full_resources[3]] == ["B"]


def test_an_overloaded_start_is_repaired_and_its_strangers_dropped():
    loads = [shipment("a", weight_kg=70), shipment("b", weight_kg=60)]
    solution = replan(network(DIRECT, DEARER), loads, a="T1 A>B", b="T1 A>B", gone="T2 A>B")
    assert (told(solution), changes(solution)) == ({"a": "T1 A>B", "b": "T2 A>B"}, {"b": "rerouted"})
    assert solution.warnings == ('dropped the start plan\'s 1 unknown shipment: "gone"',)


def test_the_order_of_a_shipments_parts_is_no_change():
    solution = replan(
        network(DIRECT, DEARER), [shipment(weight_kg=150, pieces=3)], s="1x T2 A>B | 1x T1 A>B | 1x T1 A>B"
    )
    assert (told(solution), solution.changes) == ({"s": "2x T1 A>B | 1x T2 A>B"}, [])


def test_a_warning_says_where_freight_with_no_way_on_stands():
    built = network(DIRECT, "T9: B 07:00, C 08:00")
    solution = replan(built, [shipment("s", "A>C")], "08:30", s="T1 A>B, T3 B>C")
    assert solution.unmet == ["s"]
    assert any('no way on from "B"' in warning for warning in solution.warnings)


def test_freight_that_rode_before_the_horizon_is_not_shipped_again():
    tuesday = network(DIRECT, first_day=at("24:00").date())
    with pytest.raises(rx.InvalidInputError, match='"s" rode on 2024-06-03, before the horizon'):
        replan(tuesday, [shipment()], "30:00", s="T1 A>B")
    assert rx.validate(tuesday, [shipment()], start=plan(s="T1 A>B"), as_of=at("30:00")).faults
    assert replan(tuesday, [shipment("other")], "30:00", s="T1 A>B").totals.carried == 1


def test_an_invalid_shipment_that_may_be_aboard_is_not_skipped():
    loads, options = [shipment("s", product="expres"), shipment("new")], rx.SolveOptions(skip_invalid=True)
    with pytest.raises(rx.InvalidInputError, match="cannot be skipped"):
        rx.solve(network(DIRECT, DEARER), loads, options, start=plan(s="T1 A>B"), as_of=at("08:30"))
    solution = rx.solve(network(DIRECT, DEARER), loads, options, start=plan(), as_of=at("08:30"))
    assert (len(solution.skipped), solution.totals.carried) == (1, 1)


def test_changes_only_cuts_the_tables_down_and_the_start_plan_supplies_the_rest():
    kinds = set()
    for seed in range(150):
        case = random_case(seed, ["broken_start", "pieces", "roads", *["replanning", "pinned"][: seed % 3]])
        built, zone = rx.build_network(case.spec), case.spec.rules.timezone
        options = rx.SolveOptions(iterations=1, threads=1, change_cost=case.change_cost)
        solve = partial(rx.solve, built, case.shipments, options, start=case.start, as_of=case.as_of)
        whole, brief = solve(), solve(changes_only=True)
        assert (brief.totals, brief.changes, brief.unmet) == (whole.totals, whole.changes, whole.unmet)
        changed, results = changes(whole), rx.by_shipment(whole, zone)
        assert list(brief.shipments.id) == list(changed)
        assert brief.shipments.reason == [results[name].reason for name in changed]
        assert [each.parts for each in rx.by_shipment(brief, zone).values()] == [
            results[name].parts for name in changed
        ]
        full = full_resources(brief)
        assert full == {name: each for name, each in full_resources(whole).items() if name in changed}
        assert len(brief.resources.kind) == len({row for each in full.values() for row in each})

        kept = [row for row in case.start_rows if row.shipment in results.keys() - changed.keys()]
        merged = rx.evaluate(built, case.shipments, rx.Plan.from_rows(kept + case.rows_of(brief), zone))
        assert merged.totals.profit == pytest.approx(whole.totals.profit), seed
        assert merged.shipments.carried_pieces.tolist() == whole.shipments.carried_pieces.tolist()
        kinds |= {*changed.values(), *["full"] * bool(full), *["none"] * (not changed)}
    assert kinds == {*rx.ChangeKind, "full", "none"}


def full_resources(solution):
    table, ids = solution.resources, solution.shipments.id
    names = list(zip(table.kind, table.train, table.station, table.time, table.load_kg, strict=True))
    return {ids[row]: [names[at] for at in each] for row, each in solution.shipments.full_resources.items()}


def test_changes_only_has_no_effect_without_a_start_plan():
    assert told(rx.solve(network(DIRECT), [shipment()], changes_only=True)) == {"s": "T1 A>B"}
