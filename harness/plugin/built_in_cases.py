"""Adding the built-in cases to the session of a lab whose settings do not list them."""

import sys
from collections.abc import Generator
from pathlib import Path

import pytest

from harness.plugin.cases import BUILT_IN_CASES, case_of


def is_built_in(item: pytest.Item) -> bool:
    return item.path.resolve().parent == BUILT_IN_CASES


def add_if_lacking(config: pytest.Config, lab: Path) -> None:
    """A lab's own package of their name stands for them, since Python can import only one of the two."""
    name = BUILT_IN_CASES.name
    as_a_module = config.option.pyargs and any(each.partition(".")[0] == name for each in config.args)
    by_path = any(Path(each).resolve().is_relative_to(BUILT_IN_CASES) for each in config.args)
    if as_a_module or by_path or (lab / name / "__init__.py").exists():
        return
    if not config.option.pyargs:  # or the lab's `tests` would now be any package of that name
        config.args = [str(Path(each).absolute()) for each in config.args]
    config.option.pyargs = True
    config.args.append(name)
    config.addinivalue_line("python_files", str(BUILT_IN_CASES / "test_*.py"))
    config.pluginmanager.register(_Added(lab))


class _Added:
    """It is registered last, so it comes before the hook that notes which cases were deselected."""

    def __init__(self, lab: Path) -> None:
        self._lab, self._venv = lab, Path(sys.prefix).resolve()

    @pytest.hookimpl(tryfirst=True)
    def pytest_ignore_collect(self, collection_path: Path) -> bool | None:
        """In a virtual environment inside the lab, pytest must find the built-in cases and nothing else."""
        if not (self._lab in self._venv.parents and collection_path.is_relative_to(self._venv)):
            return None
        on_the_way = BUILT_IN_CASES.is_relative_to(collection_path)
        return not (on_the_way or collection_path.parent == BUILT_IN_CASES)

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_collection_modifyitems(self, items: list[pytest.Item]) -> Generator[None, None, None]:
        """A lab's copy, which has the same name and the same check, takes the place of a built-in case."""
        own = {item.name for item in items if case_of(item) and not is_built_in(item)}
        items[:] = [item for item in items if not (is_built_in(item) and item.name in own)]
        yield
