"""What each key of a scenario file does to a case, and what a slip in the file is told."""

from collections import Counter
from importlib.resources import files

import numpy as np
import pytest
from support.scenarios import MONDAY, shipment, spec, train

import railexpress as rx
from railexpress.studies.reading import read_study
from railexpress.studies.variants import vary_in_study

SPEC = spec(
    "G1: A 08:00, B 09:00-09:05, C 10:00",
    train("G2: A 10:00, C 12:00", capacity_kg=50),
    train("D1: A 05:00, C 07:00", mode="confirmation"),
    days=2,
    run_changes=[rx.RunChange(train="G1", service_date=MONDAY, capacity_kg=30, from_station="B")],
    pair_terms=[rx.PairTerms(origin="B", destination="C", product="express", rate_per_kg_km=0.3)],
)
ORDERS = rx.Shipments.from_rows(
    [shipment("s1", "A>B"), shipment("s2", "B>C", volume_m3=1), shipment("s3", "A>C", charge=70)],
    SPEC.rules.timezone,
)


@pytest.fixture
def study(tmp_path):
    def read(text):
        (tmp_path / "study.toml").write_text(text, encoding="utf-8")
        return read_study(tmp_path / "study.toml")

    return read


@pytest.fixture
def varied(study):
    def vary(keys):
        read = study(f"[scenarios.one]\n{keys}")
        return vary_in_study(SPEC, ORDERS, read, read.scenarios[1])

    return vary


def capacities(variant):
    """Each run's sections in kg, by train and day."""
    network = variant.network
    schedule = network.schedule
    sections = np.split(schedule.capacity_g[schedule.resources.section] // 1000, schedule.run_first[1:-1])
    runs = zip(schedule.run_train, schedule.run_day, sections, strict=True)
    return {f"{schedule.train_ids[number]}+{day}": kg[:-1].tolist() for number, day, kg in runs}


@pytest.mark.parametrize(
    ("keys", "changes"),
    [
        (
            'capacity = { trains = "G*", factor = 2 }',
            {"G1+0": [200, 60], "G1+1": [200, 200], "G2+0": [100], "G2+1": [100]},
        ),
        ('capacity = { mode = "confirmation", kg = 7 }', {"D1+0": [7], "D1+1": [7]}),
        ('capacity = { trains = "G1", kg = 5, date = 2024-06-04, to_station = "B" }', {"G1+1": [5, 100]}),
        ("modes.piggyback.capacity_kg = 80", {"G1+0": [80, 30], "G1+1": [80, 80]}),
        (
            'cancel = [{ trains = ["G2"] }, { trains = "*", mode = "confirmation", date = 2024-06-03 }]',
            {"G2+0": None, "G2+1": None, "D1+0": None},
        ),
        ('add_trains = { id = "X", copy = "G2", dates = [2024-06-04] }', {"X+1": [50]}),
    ],
)
def test_runs_and_their_capacity(varied, keys, changes):
    expected = {run: kg for run, kg in (capacities(varied("")) | changes).items() if kg}
    assert capacities(varied(keys)) == expected


def test_added_trains_keep_their_times(varied):
    variant = varied("""
        modes.freight = { capacity_kg = 9000, cost_per_kg_km = 0.001 }
        [[scenarios.one.add_trains]]
        id = "Later"
        copy = "G2"
        shift_min = 45
        [[scenarios.one.add_trains]]
        id = "Night"
        mode = "freight"
        stops = [{ station = "C", departure = "23:30" }, { station = "A", arrival = "25:10", km = 200 }]
    """)
    later, night = variant.network.spec.trains[-2:]
    assert later == train("Later: A 10:45, C 12:45", capacity_kg=50)
    assert [(stop.arrival_min, stop.departure_min) for stop in night.stops] == [(None, 1410), (1510, None)]
    assert capacities(variant)["Night+0"] == [9000]


def test_a_stations_handling_rate_changes_there_only(varied):
    before = varied("").network.schedule
    after = varied("stations.B.handling_kg_per_min = 300").network.schedule
    loading = before.resources.loading
    at_b = before.call_station == before.location_numbers["B"]
    assert (after.capacity_g[loading] == before.capacity_g[loading] * np.where(at_b, 3, 1)).all()


def test_a_tariff_factor_reaches_pairs_and_own_charges(varied):
    def revenue(keys):
        variant = varied(keys)
        return rx.solve(variant.network, variant.shipments).parts.revenue.tolist()

    assert revenue("tariff.factor = 1.5") == pytest.approx([150, 450, 105])
    assert revenue("products.express.rate_per_kg_km = 0.2") == pytest.approx([200, 300, 70])


def test_one_kind_of_promise_replaces_the_other(varied):
    rules = varied('products.express.promise_time = "18:00"\nrules.max_transfers = 0').network.rules
    product = rules.products["express"]
    assert (product.promise_min, product.promise_time.hour, rules.max_transfers) == (None, 18, 0)


def test_demand_is_scaled_or_resampled(varied):
    scaled = varied('demand = { scale = 1.5, origin = "A" }').shipments
    assert (scaled.weight_kg.tolist(), scaled.charge[2], scaled.volume_m3[1]) == ([15, 10, 15], 105, 1)
    drawn = varied('demand = { resample = 100, origin = "A" }').shipments
    sources = Counter(name.partition("#")[0] for name in drawn.id)
    assert (len(set(drawn.id)), sources["s2"]) == (201, 1)
    assert 70 < sources["s1"] < 130
    assert varied('demand = { resample = 100, origin = "A" }').shipments.id == drawn.id
    assert varied('demand = { resample = 100, origin = "A", seed = 1 }').shipments.id != drawn.id


def test_lists_make_scenarios_and_a_limit_replaces_the_usual_ones(study):
    read = study("""
        solver = { iterations = 9, seed = 4 }
        scenarios.grid = { solver.population = [10, 20], demand.scale = [1, 2] }
        scenarios.exact.solver = { algorithm = "exact", time_limit_s = 3 }
    """)
    assert [each.name for each in read.scenarios[:3]] == [
        "base",
        "grid, population = 10, scale = 1",
        "grid, population = 10, scale = 2",
    ]
    assert [(each.options.genetic.population, each.demand.scale) for each in read.scenarios[3:5]] == [
        (20, 1),
        (20, 2),
    ]
    assert read.scenarios[5].options == rx.SolveOptions(algorithm="exact", time_limit_s=3, seed=4, threads=1)


def test_the_shipped_file_holds_the_papers_settings():
    read = read_study(files("railexpress.studies") / "paper_parameters.toml")
    tables = [each.options for each in read.scenarios if each.section.startswith("Table")]
    assert read.repeats == 5
    assert {(options.algorithm, options.iterations) for options in tables} == {("adaptive-ga", 100)}
    assert [(g.population, g.k1, g.k3, g.k2, g.k4) for g in (options.genetic for options in tables)] == [
        *((size, 1, 1, rate, rate) for rate in (0.2, 0.3, 0.5) for size in (40, 70, 100, 130, 160)),
        *((100, 1, k3 / 100, 0.2, 0.2) for k3 in range(50, 101, 5)),
        *((100, k1 / 10, 0.75, 0.2, 0.2) for k1 in range(10, 4, -1)),
    ]


@pytest.mark.parametrize(
    ("keys", "told"),
    [
        ("capcity = 1", 'scenarios.one.capcity: unknown key "capcity" (did you mean "capacity"?)'),
        ('capacity = { trains = "g1", kg = 5 }', 'capacity: unknown train "g1" (did you mean "G1"?)'),
        ('capacity = { trains = "G1" }', "give either kg or factor"),
        ('capacity = { trains = "G1", kg = -5 }', "capacity.kg: must be"),
        ('capacity = { trains = "G1", factor = nan }', "capacity.factor: must be"),
        ('capacity = { trains = "G1", factor = 2, date = 2024-06-03 }', "for one date or stretch, give kg"),
        ('capacity = { trains = "G2", kg = 5, from_station = "B" }', '"B"'),
        ("cancel = {}", "say which trains"),
        ('cancel = "G1"', "must be a section"),
        ('cancel = { trains = "G1", mode = "confirmation" }', "no train has all"),
        ('cancel = { trains = "G1", date = 2025-06-03 }', "outside the horizon"),
        ('add_trains = { id = "X" }', "either stops or a train to copy"),
        ('add_trains = { copy = "G1" }', "add_trains.id: is missing"),
        ('add_trains = { id = "G1", copy = "G2" }', 'train "G1"'),
        ('add_trains = { id = "X", copy = "G2", shift_min = -9999 }', 'train "X"'),
        ('add_trains = { id = "X", stops = [{ station = "A", departure = "soon" }] }', "is not a time"),
        ("stations.b.handling_kg_per_min = 5", 'unknown station "b" (did you mean "B"?)'),
        ("stations.B.handling_kg_per_min = -5", "stations.B.handling_kg_per_min: must be"),
        ("products.expres.rate_per_kg_km = 1", 'did you mean "express"'),
        ("products.express.rate_per_kg_km = -1", "products.express.rate_per_kg_km: must be"),
        ("rules.max_transfers = 99", "rules.max_transfers: must be"),
        ("tariff = { factor = '2' }", "must be a number, with no quotes"),
        ("demand.scale = 0", "demand.scale: must be"),
        ("demand.scale = []", "lists of values"),
        ("demand = { resample = 1e6 }", "limit"),
        ("demand = { origin = 'B', destination = 'B' }", "chooses no shipment"),
        ("solver.k1 = [0.5, 7]", "solver.k1: must be"),
        ("solver.algorithm = 'best'", '"auto" or'),
        ("[scenarios.base]", 'the name "base" is taken'),
    ],
)
def test_a_slip_is_named_with_its_line(varied, keys, told):
    with pytest.raises(rx.InvalidInputError) as raised:
        varied(keys)
    assert told in str(raised.value)
    assert "study.toml, line " in str(raised.value)


def test_reading_stops_at_the_section_that_makes_too_many_scenarios(study):
    seeds = f"solver.seed = {list(range(1000))}"
    with pytest.raises(rx.InvalidInputError) as raised:
        study(f"[scenarios.a]\n{seeds}\n[scenarios.b]\nunread = 1\n")
    assert [fault.message for fault in raised.value.faults] == [
        "there are more than 1,000 scenarios, the limit"
    ]
