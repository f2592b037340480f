import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

SHARED = Path(__file__).resolve().parents[2] / "shared"


def missing(reason):
    """Skip, unless the run was set up to have everything."""
    if os.environ.get("MESHROT_TESTS_REQUIRE_ALL"):
        pytest.fail(reason)
    pytest.skip(reason)


@pytest.fixture(scope="session")
def shared():
    if not SHARED.is_dir():
        missing("the shared test data is not beside the checkout")
    return SHARED


@pytest.fixture(scope="session")
def program():
    return lambda name: shutil.which(name) or missing(f"{name} is not installed")
