"""Small, made-up snapshots of a GTFS-Realtime feed, and a desk that applies them."""

from dataclasses import replace
from itertools import count

from google.transit import gtfs_realtime_pb2 as realtime

from railexpress.wire.requests import network_message
from support import gtfs_feeds, scenarios
from support.servers.ledgers import Desk, changed, stamp

_versions = count()


def instant(time):
    return int(stamp(time).timestamp())


def stop(text):
    """From "B +5", "#2 +5/+7", "B#2 09:10/", "B /+7", "B SKIPPED" or "B NO_DATA".

    An arrival and a departure are each minutes, a time, or both as in "09:10+5". One alone stands for both.
    """
    name, said = text.split()
    stop_id, _, sequence = name.partition("#")
    update = {"stop_id": stop_id or None, "stop_sequence": int(sequence) if sequence else None}
    if said.isupper():
        return update | {"schedule_relationship": said}
    for kind, event in zip(("arrival", "departure"), (said.split("/") * 2)[:2], strict=True):
        if event:
            time, minutes = (event[:5], event[5:]) if ":" in event else ("", event)
            delay = round(60 * float(minutes)) if minutes else None
            update[kind] = {"time": instant(time) if time else None, "delay": delay}
    return update


def trip(text, *, delay=None, entity=None, is_deleted=None, **descriptor):
    """An entity from "T1: A +5, B SKIPPED", "T1: CANCELED" or "T1". By default it starts on the Monday."""
    trip_id, _, rest = text.partition(": ")
    stops = rest.split(", ") if rest else []
    if stops and " " not in stops[0]:
        descriptor["schedule_relationship"] = stops.pop(0)
    update = {
        "trip": {"trip_id": trip_id, "start_date": "20240603"} | descriptor,
        "stop_time_update": list(map(stop, stops)),
        "delay": None if delay is None else 60 * delay,
    }
    return {"id": entity or trip_id, "trip_update": update, "is_deleted": is_deleted}


def snapshot(*trips, timestamp=None, differential=False):
    """Each has other bytes than the last."""
    header = {
        "gtfs_realtime_version": "2.0",
        "incrementality": "DIFFERENTIAL" if differential else "FULL_DATASET",
        "timestamp": timestamp,
        "feed_version": str(next(_versions)),
    }
    entities = [trip(each) if isinstance(each, str) else each for each in trips]
    return realtime.FeedMessage(header=header, entity=entities).SerializeToString()


class FeedDesk(Desk):
    """It reads the runs from the memory of the `server`, which must be in this process."""

    def __init__(self, server, client, ledger=None):
        super().__init__(client, ledger)
        self.server, self.url = server, server._settings.database

    def publish_gtfs(self, first_day=scenarios.MONDAY, days=1, options=None, **tables):
        trains = gtfs_feeds.read(first_day, days, options, **tables).trains
        spec = scenarios.spec(*trains, days=days)
        spec = replace(spec, rules=replace(spec.rules, first_day=first_day))
        return changed(self.publish_timetable(network=network_message(spec)))

    def publish_timetable(self, **fields):
        """It also moves a clock that is before the Monday's dawn to that."""
        answer = super().__getattr__("publish_timetable")(**fields)
        if self.get_ledger().now.seconds < instant("05:00"):
            self.go_to("05:00")
        return answer

    def send(self, *trips, at=None, differential=False, **fields):
        """Moves the clock to `at`, and applies a snapshot of that moment."""
        if at:
            self.go_to(at)
        message = snapshot(*trips, timestamp=self.get_ledger().now.seconds, differential=differential)
        return self.apply_trip_updates(feed_message=message, **fields)

    def tell(self, *trips, **fields):
        return changed(self.send(*trips, **fields))

    def course(self, train=None, day=scenarios.MONDAY):
        """A run's delays as "A +0, B +5/+7 x, C +7", by default those of that day's only run.

        An x marks a stop at which something may no longer be handled, and a bar a section that is cancelled.
        """
        timetable = self.server._bookings.ledgers.get(self.ledger).state().timetable
        if train is None:
            (train,) = (name for name, its in timetable.index.run_names if its == str(day))
        now, planned, told = timetable.schedule, timetable.published.schedule, ""
        calls = timetable.index.calls(train, str(day))
        is_cut = {call: not now.capacity_g[now.resources.section[call]] for call in calls[:-1]}
        for call in calls:
            delays = now.arrival[call] - planned.arrival[call], now.departure[call] - planned.departure[call]
            told += f"{timetable.index.stations[call][0]} {'/'.join(f'{e:+}' for e in dict.fromkeys(delays))}"
            no_loading = planned.can_load[call] > now.can_load[call] and not is_cut.get(call)
            no_unloading = planned.can_unload[call] > now.can_unload[call] and not is_cut.get(call - 1)
            told += " x" * bool(no_loading or no_unloading) + (" | " if is_cut.get(call) else ", ")
        return told[:-2]
