"""The project's own tests. None of them may reach a real bench."""

from contextlib import suppress
from itertools import pairwise
from pathlib import Path

import pytest

from harness.cli import main
from tests.browser import chromium

SHARED = Path(__file__).resolve().parents[2] / "shared"

with suppress(ImportError):  # pytest may load this file for a run of testcases/, which needs no test extra
    from hypothesis import settings

    settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
    settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def no_real_bench(tmp_path_factory):
    """Not at import: pytest may load this file for a run of testcases/, which must get the bench it names."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PANELHIL_BENCH", "sim")  # it outranks ./bench.toml, and child processes inherit it
        patch.setenv("PANELHIL_LOCK_DIR", str(tmp_path_factory.mktemp("locks")))
        patch.delenv("PYTEST_ADDOPTS", raising=False)
        yield


@pytest.fixture(scope="session")
def shared():
    if not SHARED.is_dir():
        pytest.skip("../shared, which holds the outside reference data, is absent")
    return SHARED


@pytest.fixture
def panelhil(capsys):
    def call(*words):
        return main(list(map(str, words))), "".join(capsys.readouterr())

    return call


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
    config.addinivalue_line("markers", "slow: left to `make test-slow`")
    config.addinivalue_line("markers", "role(name): a contract test, run for each driver of this role")
    config.addinivalue_line("markers", "simulated: a contract test that needs the simulator's model")
    if real := config.getoption("real", None):
        # PYTEST_ADDOPTS, an ini file or an @file could otherwise aim `make test` at a real instrument.
        typed = [str(word) for word in config.invocation_params.args]
        if f"--real={real}" not in typed and ("--real", real) not in pairwise(typed):
            raise pytest.UsageError("--real counts only when it is typed on the command line")
        if config.getoption("numprocesses", None):
            raise pytest.UsageError("--real cannot be used with -n: an instrument has one user")


@pytest.fixture(scope="module")
def tab():
    with chromium() as opened:
        yield opened
