import os
import shutil

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=50,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def need_tools():
    """Skips a test for want of a program, unless GYRODYNE_REQUIRE_TOOLS makes that a failure."""

    def need(*programs):
        if missing := [program for program in programs if shutil.which(program) is None]:
            give_up = pytest.fail if os.environ.get("GYRODYNE_REQUIRE_TOOLS") else pytest.skip
            give_up(f"not installed: {', '.join(missing)}")

    return need
