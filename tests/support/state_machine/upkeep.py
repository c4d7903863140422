"""The steps that replan, repeat an earlier write, reload a replica, and move the clock."""

from support.references.plain_ledger import DAY
from support.servers.ledgers import replay_of
from support.state_machine.contents import check_booking
from support.state_machine.messages import DAWN, duration, moment


def replan(trial):
    model, notice = trial.model, trial.pick(None, None, 120)
    trial.notice, trial.tries_all = notice or 30, True
    trial.write("replan", notice=duration(notice))
    trial.movable = {
        name
        for name, each in model.live.items()
        if model.state(each) in ("held", "booked")
        and model.loads_at(each.legs[0]) >= model.now + trial.notice
    }


def repeat(trial):
    method, role, fields, first = trial.pick(*trial.written)
    again = getattr(trial.desk(role), method)(**fields)
    assert replay_of(again) == first
    trial.seen["repeat"] += 1
    if method == "book" and (booking := trial.model.bookings.get(fields["orders"][0]["shipment"]["id"])):
        check_booking(trial, again.results[0].current, booking)


def restart(trial):
    """One replica loses its copy of the ledger, as in a restart, and loads it anew."""
    trial.pick(*trial.sites).server._bookings.ledgers.get(trial.ledger).cache._state = None
    trial.seen["restart"] += 1


def wait(trial):
    """Mostly until about the next loading of some freight."""
    model = trial.model
    loadings = sorted(model.loads_at(leg) for each in model.live.values() for leg in each.legs)
    near = [at + trial.pick(-9, -5, -1, 0, 1, 11, 40, 62) for at in loadings if at > model.now + 9][:3]
    soon = [model.now + minutes for minutes in (1, 4, 11)]
    far = [model.now + trial.random.randint(1, 90), (model.today + 1) * DAY + DAWN]
    model.now = trial.pick(*trial.pick(*[near or far] * 4, soon, far))
    trial.begun = {name: model.begun(each) for name, each in model.live.items()}
    trial.write("set_clock", now=moment(model.now))
