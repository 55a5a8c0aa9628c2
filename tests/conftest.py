"""The project's own tests. None of them may reach a real bench."""

import os
from itertools import pairwise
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


def pytest_addoption(parser):
    group = parser.getgroup("contract", "the drivers' contract suites")
    group.addoption(
        "--real",
        metavar="DRIVER=RESOURCE",
        help="run tests/contract against this real instrument; disconnect the panel first",
    )
    group.addoption(
        "--real-option",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="an option of that driver, as a line of TOML",
    )


def pytest_configure(config):
    config.addinivalue_line("markers", "role(name): a contract test, run for each driver of this role")
    config.addinivalue_line("markers", "simulated: a contract test that needs the simulator's model")
    if real := config.getoption("real", None):
        # PYTEST_ADDOPTS, an ini file or an @file could otherwise aim `make test` at a real instrument.
        typed = [str(word) for word in config.invocation_params.args]
        if f"--real={real}" not in typed and ("--real", real) not in pairwise(typed):
            raise pytest.UsageError("--real counts only when it is typed on the command line")
        if config.getoption("numprocesses", None):
            raise pytest.UsageError("--real cannot be used with -n: an instrument has one user")
