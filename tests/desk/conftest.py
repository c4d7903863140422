import pytest
from support.browser import LAPTOP, PHONE
from support.servers.desk_site import DeskSite


@pytest.fixture(scope="session")
def site(tmp_path_factory):
    running = DeskSite(tmp_path_factory.mktemp("desk"))
    running.start()
    yield running
    running.stop()


@pytest.fixture(params=[LAPTOP, PHONE], ids=["laptop", "phone"])
def size(request):
    return request.param
