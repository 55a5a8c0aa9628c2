"""`--alluredir`: panelhil's results go there in place of allure-pytest's, and ordinary tests keep theirs.

allure-pytest shows an interrupted test as passed, and leaves out those that were never reached.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import allure_commons
import pytest
from allure_commons.logger import AllureFileLogger

from harness.reports.allure import write_not_begun

# Labels, by which allure-pytest's results are known when it comes to write them.
_OURS, _CUT_SHORT = "panelhil case", "interrupted"


class AllureDir:
    def __init__(self, config: pytest.Config) -> None:
        given = getattr(config.option, "allure_report_dir", None)
        self.path = Path(given).resolve() if given else None
        self._filtering = False
        self._not_begun: dict[str, Path] = {}

    def expect(self, panels: list[str]) -> None:
        if self.path:
            self._not_begun = {panel: write_not_begun(self.path, panel) for panel in panels}

    def begun(self, panel: str) -> None:
        if path := self._not_begun.pop(panel, None):
            path.unlink(missing_ok=True)

    def claim_the_present_test(self) -> None:
        self._label(_OURS)

    @contextmanager
    def beside(self) -> Iterator[None]:
        """Round an ordinary test of a session that has runs in it."""
        try:
            yield
        except KeyboardInterrupt:
            if self._not_begun:
                self._label(_CUT_SHORT)
            raise

    def _label(self, name: str) -> None:
        if not self.path:
            return
        allure_commons.plugin_manager.hook.add_label(label_type=name, labels=[""])
        for logger in () if self._filtering else allure_commons.plugin_manager.get_plugins():
            if isinstance(logger, AllureFileLogger):
                self._filter(logger)
        self._filtering = True

    def _filter(self, logger: Any) -> None:
        write: Callable[[Any], None] = logger.report_result

        def report_result(result: Any) -> None:
            labels = {label.name for label in result.labels}
            result.status = "broken" if _CUT_SHORT in labels else result.status
            if _OURS not in labels:
                write(result)

        # pluggy reads a plugin's hooks when it is registered.
        allure_commons.plugin_manager.unregister(logger)
        logger.report_result = allure_commons.hookimpl(report_result)
        allure_commons.plugin_manager.register(logger)
