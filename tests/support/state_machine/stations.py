"""The step that closes a station, sets its crews, or withdraws either."""

from support.references.plain_ledger import DAY, calls_of
from support.state_machine.messages import duration, minute_of, moment


def station_update(trial):
    """Mostly round a call that is soon to be worked, or else to take back what is reported."""
    model, pick = trial.model, trial.pick
    soon = [call for each in trial.next_to_load()[:3] for call in sorted(calls_of(each.legs))]
    standing = model.station_spans()
    if withdraw := bool(standing) and pick(True, False, False):
        station, start, _, _ = pick(*standing)
    elif soon and pick(True, True, True, False):
        station, start = model.station(call := pick(*soon)), model.window(call).start
    else:
        station, start = pick(*"ABCD"), model.now
    stated = pick(None, start - 200, start - 15, start - 15, start + 5, start + 10)
    start = max(stated or 0, model.now)
    end = pick(*[start + minutes for minutes in (1, 20, 180, 180, DAY)], *[None] * 4 * withdraw)
    closed, crews = pick((True, None), (True, None), (False, pick(0, 1, 1, 2)), *[(False, None)] * withdraw)
    disruption = {"station": station, "from_time": moment(stated), "until_time": moment(end)}
    request = {"disruption": disruption | {"closed": closed, "crews": crews}, "withdraw": withdraw}
    if pick(*[False] * 5, True):
        trial.try_out("report_station_disruption", **request)
        trial.seen["dry run of a station update"] += 1
        return
    answer = trial.write("report_station_disruption", notice=duration(trial.some_notice()), **request)
    before = dict(model.closed), dict(model.crews)
    if withdraw:
        for reported, is_kept in ((model.closed, crews is not None), (model.crews, closed)):
            for at, minute in [] if is_kept else list(reported):
                if at == station and start <= minute < (end or minute + 1):
                    del reported[at, minute]
    else:
        span = [(station, minute) for minute in range(start, end)]
        (model.closed if closed else model.crews).update(dict.fromkeys(span, crews))
    assert spans_of(answer) == [each for each in model.station_spans() if each[0] == station]
    trial.let_move(set())
    trial.tries_all = before != (model.closed, model.crews) and not (closed and not withdraw)
    if trial.tries_all:
        trial.hastened = {
            name: model.arrival(each)
            for name, each in model.live.items()
            if name not in trial.movable
            and model.state(each) == "loaded"
            and model.arrival(each) > each.promised
        }
    kind = "closure" if closed else "crews" if crews is not None else "everything"
    trial.note(
        {
            f"{kind} {'withdrawn' if withdraw else 'reported'}": before != (model.closed, model.crews),
            f"booking moved by {kind}": answer.differences and not withdraw,
            "station update from the past": stated is not None and stated < model.now,
        }
    )


def spans_of(answer):
    """As `PlainLedger.station_spans` has them."""
    return [
        (
            each.station,
            minute_of(each.from_time),
            minute_of(each.until_time),
            None if each.closed else each.crews,
        )
        for each in answer.station_disruptions
    ]
