"""From stops to stations."""

import pytest
from support.gtfs_feeds import STOPS, calls, read, trips, warning, written

from railexpress.common.faults import InvalidInputError
from railexpress.formats.gtfs.stations import ClosePair

LOW_LEVEL = {
    "stops": STOPS + "L,Berg (low level),51.002,10\n",
    "stop_times": calls(t="A 08:00, B 09:00-09:02, L 09:06-09:10, C 10:00"),
}


def names(timetable):
    return [station.name for station in timetable.stations]


def test_platforms_and_boarding_areas_belong_to_their_station():
    stops = """\
        stop_id,stop_name,stop_lat,stop_lon,location_type,parent_station
        S,Aue Central,50,10,1,
        S1,Platform 1,50.01,10,0,S
        S1a,,,,4,S1
        S2,Platform 2,,,0,S
        T,Berg,51,10,1,
        T1,Platform 1,51,10,0,T
        """
    timetable = read(
        stops=stops, trips=trips("t,1", "u,2"), stop_times=calls(t="S1a 8:00, T1 9:00", u="T1 9:00, S2 10:00")
    )
    assert names(timetable) == ["Aue Central", "Berg"]
    assert [round(train.stops[1].km) for train in timetable.trains] == [110, 111]


def test_parents_in_a_circle_are_a_fault():
    stops = (
        "stop_id,stop_name,stop_lat,stop_lon,parent_station\nA,Aue,50,10,B\nB,Berg,51,10,A\nC,Celle,52,10,\n"
    )
    with pytest.raises(InvalidInputError, match="row 2, parent_station"):
        read(stops=stops)


@pytest.mark.parametrize(
    ("latitude", "expected"), [(50.0044, ["Aue", "Berg"]), (50.0046, ["AUE (E)", "Aue (A)", "Berg"])]
)
def test_namesakes_merge_within_500_m_and_are_told_apart_beyond(latitude, expected):
    timetable = read(stops=STOPS + f"E,AUE,{latitude},10\n", stop_times=calls(t="A 08:00, B 09:00, E 10:00"))
    assert names(timetable) == expected


def test_unserved_namesake_changes_no_name():
    assert names(read(stops=STOPS + "E,Aue,40,10\n")) == ["Aue", "Berg", "Celle"]


def test_names_do_not_depend_on_the_dates():
    timetable = read(
        stops=STOPS + "E,Aue,40,10\n",
        calendar_dates="service_id,date,exception_type\nwinter,20241224,1\n",
        trips=trips("t,1", "u,2,winter"),
        stop_times=calls(t="A 08:00, B 09:00", u="E 08:00, B 19:00"),
    )
    assert names(timetable) == ["Aue (A)", "Berg"]
    assert '"Aue (A)", "Aue (E)"' in warning(timetable, "share a name")


def test_close_pair_is_listed_with_the_flag_that_merges_it():
    timetable = read(**LOW_LEVEL)
    assert timetable.close_pairs == [ClosePair("Berg", "Berg (low level)", 222)]
    assert warning(timetable, "within 500 m of each other").endswith('--merge "Berg (low level)=Berg"')


def test_merged_stops_are_one_call():
    timetable = read(options={"merge": {"berg (LOW level)": "berg"}}, **LOW_LEVEL)
    assert written(timetable.trains[0]) == "Aue -08:00, Berg 09:00-09:10, Celle 10:00-"
    assert timetable.close_pairs == []
    assert timetable.stations[1].latitude == 51.001


def test_merges_chain_and_may_give_a_new_name():
    merge = {"Berg (low level)": "Berg", "Berg": "Berg Hbf"}
    assert names(read(options={"merge": merge}, **LOW_LEVEL)) == ["Aue", "Berg Hbf", "Celle"]


@pytest.mark.parametrize(
    ("merge", "cause"),
    [
        ({"Bergg": "Aue"}, 'did you mean "Berg"'),
        ({"Aue": "Berg", "Berg": "Aue"}, "circle"),
        ({"Aue": " "}, "blank"),
    ],
)
def test_bad_merge(merge, cause):
    with pytest.raises(InvalidInputError, match=cause):
        read(options={"merge": merge})


def test_dropped_stations_leave_the_real_dwell_and_km():
    rows = calls(t="A 08:00, B 09:00-09:05, C 10:00-10:02, D 11:00", u="A 08:00, B 09:00")
    timetable = read(options={"drop_stations": ("a*", "Celle")}, trips=trips("t,1", "u,2"), stop_times=rows)
    (train,) = timetable.trains
    assert written(train) == "Berg 09:00-09:05, Dorf 11:00-"
    assert [round(stop.km) for stop in train.stops] == [0, 334]
    assert names(timetable) == ["Berg", "Dorf"]


def test_kept_stations():
    assert names(read(options={"keep_stations": ("Aue", "?elle")})) == ["Aue", "Celle"]
    with pytest.raises(InvalidInputError, match="fewer than two stations"):
        read(options={"keep_stations": ("Aue",)})
