"""The pytest plugin. It does nothing to tests that use none of its fixtures."""

from typing import TYPE_CHECKING

from harness import packages

if TYPE_CHECKING:
    import pytest


def pytest_addoption(pluginmanager: "pytest.PytestPluginManager") -> None:
    import pytest  # not at the top: `options` serves commands that start faster without it

    if pluginmanager.is_blocked("panelhil"):
        return
    try:
        packages.check()
    except ImportError as error:
        raise pytest.UsageError(f"panelhil: {error}") from None
    for part in ("hooks", "parallel", "fixtures", "screen"):
        pluginmanager.import_plugin(f"{__name__}.{part}")
