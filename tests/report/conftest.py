import pytest
from support.scenarios import at, network, shipment, train

import railexpress as rx
from railexpress.report.plan import write_report


@pytest.fixture(scope="session")
def crowded_page(tmp_path_factory):
    """The page of a plan that has every section, long names, and tables of several pages."""
    west, middle, east = (
        "Frankfurt (Main) Flughafen Fernbahnhof",
        "Kassel-Wilhelmshöhe",
        "Berlin Gesundbrunnen",
    )
    trains = [
        *(
            f"ICE {h}01: {west} {h}:00, {middle} {h + 1}:10-{h + 1}:20, {east} {h + 3}:00"
            for h in range(7, 17, 2)
        ),
        *(f"ICE {h}02: {east} {h}:00, {middle} {h + 1}:40-{h + 1}:50, {west} {h + 3}:00" for h in (12, 20)),
        train(f"DJ1: {west} 04:00, {east} 06:00 @200", mode="confirmation"),
        f"RE 5: {middle} 12:00, Hamburg 14:00 @700",
    ]
    places = {west: (50.1, 8.6), middle: (51.3, 9.4), east: (52.5, 13.4), "Hamburg": (53.6, 10.0)}
    stations = [rx.Station(name=name, latitude=lat, longitude=lon) for name, (lat, lon) in places.items()]
    built = network(
        *trains, stations=stations, crews=2, crew_lead_min=10, cost_per_stop=1, hours="03:00-23:30"
    )
    ends = [f"{west}>{east}", f"{west}>{middle}", f"{west}>Hamburg", f"{east}>{west}"]
    orders = [shipment(f"order-{n}", ends[n % 4], 10 + n % 7, ready=at("06:00")) for n in range(120)]
    shipments = rx.Shipments.from_rows(orders, built.rules.timezone)
    solution = rx.solve(built, shipments, rx.SolveOptions(iterations=3))
    path = tmp_path_factory.mktemp("crowded") / "plan.html"
    write_report(path, "a_long_name_of_a_case_" * 3, built, shipments, solution, warnings=["w" * 150])
    return path
