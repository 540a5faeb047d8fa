import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.oracle import ORDERS

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("FORMULAB_EXAMPLES", "25")),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent
DATA = Path(os.environ.get("FORMULAB_DATA", ROOT.parent / "shared" / "data"))


@pytest.fixture
def data():
    if not DATA.is_dir():
        pytest.skip("the public test data is absent; set FORMULAB_DATA to its folder")
    return DATA


@pytest.fixture(params=ORDERS, ids=ORDERS, scope="session")
def order(request):
    """The order of each test field, with 0 for Q."""
    return ORDERS[request.param]
