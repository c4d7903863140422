"""The steps in which the dispatcher reports on a run."""

from support.state_machine.messages import STOPS, date_of, duration


def report(trial):
    """Mostly on the runs that carry freight soonest, and on those that have a report already."""
    model = trial.model
    ahead = [name for name, run in model.runs.items() if run.arrival[-1] > model.now - 60]
    if not ahead:
        return
    reported = [name for name in ahead if model.runs[name].is_reported]
    urgent = [leg.run for each in trial.next_to_load()[:2] for leg in each.legs if leg.run in ahead]
    name = trial.pick(*trial.pick(ahead, reported or ahead, reported or ahead, urgent or ahead))
    if name in reported and trial.pick(True, False, False, False):
        trial.seen["report withdrawn"] += 1
        send_report(trial, name, model.runs[name].withdrawn(), {}, withdraw=True)
    else:
        report_on(
            trial,
            name,
            stop=trial.pick(None, trial.random.randrange(len(STOPS[name[0]]))),
            delay=trial.pick(None, None, 0, 5, 25, 120),
            capacity_kg=trial.pick(None, None, 0, 40, 500),
            cancelled=trial.pick(True, False, False, False, False),
        )


def break_itinerary(trial):
    """Takes away the last section of freight that is about to be loaded, or has just been."""
    if soonest := trial.next_to_load()[:2]:
        leg, cancelled = trial.pick(*soonest).legs[-1], trial.pick(True, False)
        report_on(trial, leg.run, leg.alight - 1, None, None if cancelled else 5, cancelled)


def report_on(trial, name, stop, delay, capacity_kg, cancelled):
    model, merge, notice = trial.model, trial.pick(True, False), trial.some_notice()
    old, limits = model.runs[name], {"capacity_kg": capacity_kg, "cancelled": cancelled}
    new = old.after_report(model.now, merge=merge, stop=stop, delay=delay, **limits)
    stated = {
        "delay": duration(delay),
        "from_station": "" if stop is None else old.stations[stop],
        **limits,
    }
    send_report(trial, name, new, stated, merge=merge, notice=duration(notice))
    if new:
        trial.note(
            {
                "merged report" if merge else "replacing report": old.is_reported,
                "report on a run that the feed has": any(old.feed.delays) or any(old.feed[1:]),
                "report on a run under way": old.departure[0] < model.now < old.arrival[old.last],
                "capacity above the timetable's": (capacity_kg or 0) > old.capacity_kg,
                "run cancelled": cancelled,
            }
        )


def send_report(trial, name, new, stated, **request):
    """`new` is the run afterwards, or None if the report is bad input."""
    disruption = {"train": name[0], "service_date": str(date_of(name[1])), **stated}
    if new is None:
        trial.refused("INVALID_ARGUMENT", "report_disruption", disruption=disruption, **request)
    else:
        trial.write("report_disruption", disruption=disruption, **request)
        trial.model.runs[name], trial.tries_all = new, True
        trial.let_move({name})
