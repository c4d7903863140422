"""Checks of what a dispatcher and a station read, against a search through all of the model's bookings."""

from collections import defaultdict

from railexpress_client import v1
from support.references.plain_ledger import DAY
from support.state_machine.messages import STOPS, date_of, duration, minute_of, moment, run_of
from support.state_machine.stations import spans_of


def check_filters(trial):
    """One to three filters at a time, mostly by what some booking has, and in small pages."""
    model, pick = trial.model, trial.pick
    soon = [leg.run for each in trial.next_to_load()[:3] for leg in each.legs] or [("T1", model.today)]
    (train, run_day), day = pick(*soon), model.today + pick(-1, 0, 0, 1)
    station, slack, state = (
        pick(*"ABCDE"),
        pick(1, 21, 31, 200, DAY),
        pick("booked", "loaded", "delivered", "stranded", "cancelled", "held"),
    )

    def touches_day(booking):
        if booking.cancelled:
            last = booking.ready
        elif booking.is_stranded:
            last = max(model.now, booking.ready, *map(model.arrives, booking.legs))
        else:
            last = booking.retired_arrival or model.arrival(booking)
        return booking.ready // DAY <= day <= last // DAY

    def stations(booking):
        return {
            *booking.ends,
            *(booking.found or ())[:1],
            *(STOPS[leg.run[0]][stop] for leg in booking.legs for stop in leg[1:]),
        }

    filters = {
        "date": (str(date_of(day)), touches_day),
        "station": (station, lambda each: station in stations(each)),
        "train": (train, lambda each: rides(each)),
        "service_date": (str(date_of(run_day)), lambda each: rides(each)),
        "presumed": (True, model.is_presumed),
        "lost": (True, lambda each: each.lost),
        "late": (True, model.lateness),
        "slack_below": (duration(slack), lambda each: (model.slack(each) or [slack])[0] < slack),
        "state": (f"BOOKING_STATE_{state.upper()}", lambda each: model.state(each) == state),
    }
    chosen = dict(trial.random.sample(list(filters.items()), pick(1, 1, 2, 3)))

    def rides(booking):
        return any(
            (leg.run[0] == train or "train" not in chosen)
            and (leg.run[1] == run_day or "service_date" not in chosen)
            for leg in booking.legs
        )

    wanted = [
        name for name, each in model.bookings.items() if all(passes(each) for _, passes in chosen.values())
    ]
    fields = {name: value for name, (value, _) in chosen.items()}
    request = v1.ListBookingsRequest(ledger=trial.ledger, page_size=pick(0, len(wanted) // 2), **fields)
    listed = trial.reader(pick("operator", "customer")).client.all_bookings(request, timeout=120)
    assert [each.reference for each in listed] == wanted, fields
    trial.note({f"selected by {name}": 0 < len(wanted) < len(model.bookings) for name in chosen})


def check_risks(trial):
    model, below, limit = trial.model, trial.pick(10, 31, DAY), trial.pick(1, 20)
    ranked = {"stranded": [], "late": [], "at_risk": []}
    for name, each in model.live.items():
        if model.state(each) == "stranded":
            ranked["stranded"].append((each.promised, name))
        elif model.state(each) != "delivered" and model.lateness(each):
            ranked["late"].append((-model.lateness(each), name))
        elif (slack := model.slack(each)) and slack[0] < below:
            off = each.legs[slack[2] - 2]
            as_planned = model.arrives(off) <= model.runs[off.run].timetabled[off.alight][0]
            ranked["at_risk"].append((as_planned, slack, name))
    answer = trial.reader(trial.pick("operator", "customer")).get_risks(
        slack_below=duration(below), limit=limit
    )
    for kind, wanted in ranked.items():
        group, worst = getattr(answer, kind), [name for *_, name in sorted(wanted)[:limit]]
        assert (group.count, [each.reference for each in group.bookings]) == (len(wanted), worst), kind
        trial.note({f"risk {kind}": wanted})
    assert answer.delayed_at_risk == sum(not each[0] for each in ranked["at_risk"])
    assert len(answer.stranded.causes) == len(answer.stranded.bookings)


def check_station_list(trial):
    model, station, work = trial.model, trial.pick(*"ABCD"), defaultdict(lambda: ([], []))
    start = model.now + trial.pick(-200, -30, 0, 10)
    end = start + trial.pick(10, 360, 3 * DAY)
    for name, booking in sorted(model.live.items()):
        for number, leg in enumerate(() if booking.held_until else booking.legs):
            for is_loading, stop in enumerate((leg.alight, leg.board)):
                call, other = (leg.run, stop), number + (-1 if is_loading else 1)
                window = model.window(call)
                if model.station(call) == station and window.start < end and window.stop >= start:
                    connection = booking.legs[other].run if 0 <= other < len(booking.legs) else None
                    scanned = booking.has_scan(number, is_loading)
                    parcel = (
                        name,
                        number + 1,
                        booking.kg,
                        connection,
                        scanned,
                        booking.is_stranded,
                    )
                    work[call][is_loading].append(parcel)
    answer = trial.reader().get_station_list(station=station, from_time=moment(start), until_time=moment(end))
    found, firsts = {}, []
    for each in answer.calls:
        call = run_of(each), STOPS[each.train].index(station)
        run, times = (
            model.runs[call[0]],
            list(map(minute_of, (each.arrival, each.loading_start, each.departure))),
        )
        assert times == [run.arrival[call[1]], run.loading(call[1]), run.departure[call[1]]]
        assert each.closed == model.is_closed(call)
        firsts.append(times[0 if each.unloadings else 2])
        found[call] = list(map(_parcel, each.unloadings)), list(map(_parcel, each.loadings))
    assert (found, len(answer.calls), firsts) == (work, len(work), sorted(firsts))
    trial.note({"station list with a transfer": any(each[3] for both in work.values() for each in both[0])})


def _parcel(each):
    connection = run_of(each.connection) if each.HasField("connection") else None
    return each.reference, each.leg, each.weight_kg, connection, each.scanned, each.stranded


def check_overview(trial):
    """The station updates, the feed's age, and how each run stands that has not ended."""
    model, answer = trial.model, trial.reader().get_ledger(run_limit=1000)
    assert spans_of(answer) == model.station_spans()
    assert [each.snapshot_time.seconds for each in answer.feeds] == [
        each.stamp for each in trial.feed.sent[-1:]
    ]
    found = {run_of(each): each for each in answer.reported_runs.runs if not each.ended}
    for name, run in model.runs.items():
        if run.arrival[-1] >= model.now:
            times = [time for pair in zip(run.arrival, run.departure, strict=True) for time in pair][:-1]
            delays = [time - run.planned[event] for event, time in enumerate(times) if time >= model.now]
            ends = [*run.feed.cancelled, *[run.cancelled_at] * (run.cancelled_at is not None)]
            status = found.pop(name, v1.RunStatus())
            assert status.delay.seconds / 60 == (max(delays) if max(delays) > 0 else min(delays)), name
            assert status.cancelled_from == (run.stations[min(ends)] if ends else ""), name
    assert not found
