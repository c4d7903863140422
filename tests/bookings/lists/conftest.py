import pytest
from support.scenarios import road

import railexpress as rx

TRAINS = (
    "T1: A 08:00, B 09:00-09:05, C 10:00",
    "T2: B 09:50-10:00, D 11:00",
    "T3: C 11:00, E 12:00",
    "T4: Yard 10:40, F 12:00",
    "Night: E 23:00, A 25:00",
)


@pytest.fixture
def day(desk):
    """Its transfers have 20, 5 and 45 minutes of slack: at B, at C under a rule, and by road to Yard."""
    desk.publish(
        *TRAINS,
        days=2,
        road_links=[road("B>Yard", 15, 0.1), road("D>Shop", 30, 0.1)],
        transfer_rules=[rx.TransferRule(station="C", from_train="T1", to_train="T3", min_transfer_min=45)],
    )
    for reference, ends, terms in (
        ("direct", "A>C", {"due": "10:00", "pieces": 3}),
        ("via B", "A>Shop", {"customer": "acme"}),
        ("via C", "A>E", {"due": "12:00"}),
        ("by road", "A>F", {"customer": "acme"}),
        ("night", "E>A", {"ready": "20:00"}),
        ("tuesday", "B>D", {"ready": "30:00"}),
    ):
        assert ">" in desk.order(reference, ends, **terms)
    return desk
