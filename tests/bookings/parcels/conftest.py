import pytest
from support.servers.parcels import TRAINS


@pytest.fixture
def booked(desk):
    desk.publish(*TRAINS, days=3)
    assert desk.order("p", "A>C", 60) == "T1 A>B, T2 B>C"
    return desk
