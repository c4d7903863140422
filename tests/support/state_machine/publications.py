"""The step that publishes a timetable, with its tariff and its working rules."""

from dataclasses import replace
from datetime import time

import railexpress as rx
from railexpress.wire.requests import network_message
from support import scenarios
from support.references.plain_ledger import DAY, KM, PlainRules, PlainTariff
from support.references.plain_runs import PlainRun
from support.state_machine.messages import CUSTOMER, STOPS, date_of

FIRST_LOADING = {"T1": 480, "T2": 600, "T3": 660, "T4": 780, "T5": 900, "T6": 1380}


def publish(trial):
    """It leaves no day without a tariff, from day 0 to tomorrow."""
    model, pick = trial.model, trial.pick
    effective = min(max(model.today + pick(-1, 0, 0, 1, 1, 2), 0), model.last_day + 1)
    days = range(effective, max(effective, model.today + 1) + pick(1, 1, 1, 2, 4))
    listed = range(max(effective - pick(0, 0, 1), 0), days.stop)
    closed = pick((), (), (), (), [pick(*days)], range(effective + 1), range(effective + 3))
    open_days = [day for day in listed if day not in closed]
    closure = pick(None, None, None, "line closed", "line closed", "station closed", "station dropped")
    trains = {"line closed": ["T4", "T5"], "station dropped": ["T1", "T2", "T3", "T4"]}.get(closure, STOPS)
    no_freight = pick("B", "C") if closure == "station closed" else ""
    plans = {train: (FIRST_LOADING[train] + pick(0, 0, 0, -15, 20), pick(100, 100, 60)) for train in trains}

    rule = trial.pick_rule
    closed_hours = rule(
        ("", range(0)), ("B", range(545, 615)), ("C", range(610, 790)), ("D", range(845, 960))
    )
    rules = PlainRules(rule(None, 1, 1, 1, 2), rule(0, 45, 70, 130), rule(0, 7), rule(0, 30), closed_hours)
    has_cold_space = rule(False, True, True)
    terms = {train: (rule(20, 0, 30) if has_cold_space else None, rule(0, 40, 100)) for train in trains}

    def run(train, day):
        start, capacity_kg = plans[train]
        arrivals = (day * DAY + start + 60 * stop for stop in range(len(STOPS[train])))
        return PlainRun(
            STOPS[train], tuple((at, at + 10) for at in arrivals), capacity_kg, no_freight, *terms[train]
        )

    stations = frozenset("".join(STOPS[train] for train in trains))
    promise = pick((600, False), (DAY, False), (2 * DAY, False), (DAY + 1080, True))
    tariff = PlainTariff(
        trial.random.randint(5, 99) / 100,
        pick(720, 1080, 1439, 1439, 1439),
        *promise,
        stations,
        has_cold_space,
        pick((), (), ((0, pick(60, 90), pick(0, 1000)), (30, 50, 0), (58, pick(30, 45), 2000))),
    )
    keep, old, live, last_day = pick(True, False), model.runs, set(model.live), model.last_day
    keep = keep and (last_day > days[-1] or not trial.has_rules)
    working = working_rules(rules, tariff, shared_handling=rule(False, True))
    answer = trial.write(
        "publish_timetable",
        network=network({train: run(train, 0) for train in trains}, tariff, listed, open_days, *working),
        effective_date=str(date_of(effective)) if listed != days or pick(True, False) else "",
        keep_later_days=keep,
    )
    print(" ", days, "open", open_days, closure, no_freight, plans, tariff, rules, terms)
    model.publish(
        {(train, day): run(train, day) for train in trains for day in open_days},
        tariff,
        days,
        keep,
        rules,
    )
    trial.feed.carry_over(model.runs)
    if closure == "line closed":
        trial.without_line.append(tariff)
    trial.tries_all = True
    trial.let_move({name for name in old if old[name] != model.runs.get(name)})
    removed = [name for name in old if name not in model.runs and old[name].arrival[-1] >= model.now]
    dates = sorted({day for _, day in removed} - {day for _, day in model.runs})
    assert (answer.removed_runs, answer.removed_dates) == (len(removed), [str(date_of(d)) for d in dates])
    trial.note(
        {
            closure: closure,
            "rules that differ between days": effective > model.today and model.rules[-2][1] != rules,
            "later days kept" if keep else "later days removed": last_day > days[-1],
            "later effective date": effective > model.today,
            "day without trains": set(days) - set(open_days),
            "bookings retired": live - set(model.live),
            "stranded through retirement": any(map(trial.has_waited_two_days, model.live.values())),
        }
    )


def working_rules(rules, tariff, shared_handling):
    """As arguments of `scenarios.spec`, with the stations that have hours of their own."""
    station, closed = rules.closed
    hours = "{:02}:{:02}-{:02}:{:02}".format(*divmod(closed.stop, 60), *divmod(closed.start, 60))
    limits = {"cold_kg": 0} if tariff.has_cold_space else {}
    return {station: hours} if station in tariff.stations else {}, {
        "crews": rules.crews,
        "crew_lead_min": rules.lead,
        "cost_per_stop": rules.cost_per_stop,
        "cost_per_day": rules.cost_per_day,
        "shared_handling": shared_handling,
        "dimensions": tuple(limits),
        "modes": {name: replace(mode, capacities=limits) for name, mode in scenarios.RULES.modes.items()},
    }


def network(runs, tariff, days, open_days, hours, working):
    """`runs` are those of day 0, by train. A train without dates would run daily, so each has one more."""
    trains = [
        rx.Train(
            id=train,
            capacity_kg=run.capacity_kg,
            cost_per_run=run.cost,
            capacities={} if run.cold_kg is None else {"cold_kg": run.cold_kg},
            dates=[*map(date_of, open_days), date_of(99)],
            stops=[
                rx.Stop(station=station, arrival_min=arrival, departure_min=departure, km=KM[station])
                for station, (arrival, departure) in zip(run.stations, run.timetabled, strict=True)
            ],
        )
        for train, run in runs.items()
    ]
    product = {
        "rate_per_kg_km": tariff.rate,
        "cutoff": time(*divmod(tariff.cutoff, 60)),
        "promise_min": tariff.promise,
    }
    if tariff.by_clock:
        by = time(*divmod(tariff.promise % DAY, 60))
        product |= {"promise_min": None, "promise_time": by, "promise_days": tariff.promise // DAY}
    closed = {station for run in runs.values() for station in run.no_freight} & tariff.stations
    stations = [
        rx.Station(name=name, no_freight=name in closed, hours=hours.get(name)) for name in {*closed, *hours}
    ]
    rates = scenarios.card({0: 1}, customer="rival")
    rates += scenarios.card({kg: (rate, least) for kg, rate, least in tariff.card}, customer=CUSTOMER)
    rules = {"first_day": date_of(days[0]), "days": len(days), "handling_kg_per_min": 1000}
    return network_message(
        scenarios.spec(*trains, product=product, stations=stations, rates=rates, **rules, **working)
    )
