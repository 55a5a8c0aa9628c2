"""`pytest -n`: one simulated bench a panel, and never a real one."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pytest

from harness.plugin.conductor import CONDUCTOR, reporting_bad_input
from panelhil.pytest_private import scheduler


def _panel_in(nodeid: str, config: pytest.Config) -> str | None:
    """pytest joins a case's parameters with "-", which a panel's name may hold too. So the longest name wins."""
    parameters = re.sub(r"[][]", "-", f"[{nodeid.partition('[')[2]}")
    names = (name for name in config.stash[CONDUCTOR].library.files if f"-{name}-" in parameters)
    return max(names, key=len, default=None)


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_node_collection_finished(node: Any, ids: Sequence[str]) -> None:
    """The controller sees only names. A worker that is handed a case on a real bench refuses it too."""
    config = node.config
    ours = (
        ids if config.stash[CONDUCTOR].library.named else [nodeid for nodeid in ids if "testcases" in nodeid]
    )
    if panels := list(dict.fromkeys(filter(None, (_panel_in(nodeid, config) for nodeid in ours)))):
        with reporting_bad_input():
            node.config.stash[CONDUCTOR].choose(panels, parallel=True)


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_make_scheduler(config: pytest.Config, log: Any) -> Any:
    """A panel's cases share one bench and one record, so they stay on one worker."""
    if config.option.dist != "load":
        return None
    return scheduler(config, log, lambda nodeid: _panel_in(nodeid, config) or nodeid)


@pytest.hookimpl(optionalhook=True)
def pytest_testnodedown(node: Any) -> None:
    node.config.stash[CONDUCTOR].folders += map(Path, getattr(node, "workeroutput", {}).get("panelhil", ()))
