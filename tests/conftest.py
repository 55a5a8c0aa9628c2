"""The project's own tests. None of them may reach a real bench."""

import os
from pathlib import Path

import pytest
from hypothesis import settings

SHARED = Path(__file__).resolve().parents[2] / "shared"

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")

# The variable outranks ./bench.toml, and every child process inherits it.
os.environ["PANELHIL_BENCH"] = "sim"


@pytest.fixture(scope="session")
def shared():
    if not SHARED.is_dir():
        pytest.skip("../shared, which holds the outside reference data, is absent")
    return SHARED
