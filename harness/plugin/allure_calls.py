"""Allure's own calls in a test case, such as `allure.step` and `allure.attach`, taken into the record."""

import threading
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import Enum
from pathlib import Path
from typing import Any

import allure_commons
import pytest
from allure_commons.types import AttachmentType
from allure_commons.utils import now, represent
from allure_pytest import utils

from harness.records.annotations import Annotations, Attachment, Link, Parameter, Part, Step

hook: Callable[[Any], Any] = allure_commons.hookimpl
# A name, an extension and the content give a path in the run's folder.
Store = Callable[[str, str, bytes], str]


class Listener:
    def __init__(self, item: pytest.Item, store: Store) -> None:
        self._item, self._store = item, store
        self._open: dict[int, list[Step]] = defaultdict(list)  # the steps that each thread is in
        self._steps: dict[str, Step] = {}
        self.found = Annotations(
            description=utils.get_marker_value(item, utils.ALLURE_DESCRIPTION_MARK),
            description_html=utils.allure_description_html(item),
            labels=sorted((_text(name), _text(value)) for name, value in utils.allure_labels(item)),
            links=[
                Link(name=_text(name), url=_text(url), type=_text(kind))
                for kind, url, name in utils.allure_links(item)
            ],
        )

    @contextmanager
    def listening(self) -> Iterator[None]:
        allure_commons.plugin_manager.register(self)
        try:
            yield
        finally:
            allure_commons.plugin_manager.unregister(self)

    def read_title(self) -> None:
        """`@allure.title` may name the test's arguments, so it is read once they are known."""
        item = self._item
        if utils.allure_title(item) and isinstance(item, pytest.Function):
            self.found.title = self.found.title or _text(utils.allure_name(item, item.callspec.params))

    @property
    def _here(self) -> Part:
        steps = self._open[threading.get_ident()]
        return steps[-1] if steps else self.found

    @hook
    def start_step(self, uuid: str, title: object, params: dict[str, str]) -> None:
        given = [Parameter(name=_text(name), value=_text(value)) for name, value in params.items()]
        self._steps[uuid] = step = Step(name=_text(title), start=now(), parameters=given)
        self._here.steps.append(step)
        self._open[threading.get_ident()].append(step)

    @hook
    def stop_step(self, uuid: str, exc_val: BaseException | None) -> None:
        if step := self._steps.pop(uuid, None):  # one that a shared fixture began belongs to an earlier case
            step.stop, step.status = now(), _text(utils.get_status(exc_val))
            step.message = _text(f"{type(exc_val).__name__}: {exc_val}") if exc_val else None
            for steps in self._open.values():
                steps[:] = [other for other in steps if other is not step]

    @hook
    def attach_data(
        self, body: str | bytes, name: object, attachment_type: object, extension: object
    ) -> None:
        kind, ending = attachment_type, extension
        if isinstance(attachment_type, AttachmentType):
            kind, ending = attachment_type.mime_type, attachment_type.extension
        title = _text(name or "attachment")
        content = _text(body).encode() if isinstance(body, str) else bytes(memoryview(body))
        file = self._store(title, _text(ending or ""), content)
        usual = "text/plain" if isinstance(body, str) else None
        self._here.attachments.append(Attachment(name=title, file=file, type=_text(kind) if kind else usual))

    @hook
    def attach_file(self, source: str, name: object, attachment_type: object, extension: object) -> None:
        path = Path(source)
        self.attach_data(path.read_bytes(), name or path.name, attachment_type, extension or path.suffix)

    @hook
    def add_title(self, test_title: object) -> None:
        self.found.title = _text(test_title)

    @hook
    def add_description(self, test_description: object) -> None:
        self.found.description = _text(test_description)

    @hook
    def add_description_html(self, test_description_html: object) -> None:
        self.found.description_html = _text(test_description_html)

    @hook
    def add_label(self, label_type: object, labels: tuple[object, ...]) -> None:
        self.found.labels += [(_text(label_type), _text(label)) for label in labels]

    @hook
    def add_link(self, url: str, link_type: str, name: object) -> None:
        if hasattr(self._item.config.option, "allure_link_pattern"):
            url = utils.format_allure_link(self._item.config, url, link_type)
        self.found.links.append(Link(name=_text(name or url), url=_text(url), type=_text(link_type)))

    @hook
    def add_parameter(self, name: object, value: object, mode: Enum | None) -> None:
        given = Parameter(name=_text(name), value=_text(represent(value)), mode=mode and mode.value)
        self.found.parameters = [*(each for each in self.found.parameters if each.name != given.name), given]


def _text(value: object) -> str:
    """JSON cannot hold a lone surrogate."""
    return str(value.value if isinstance(value, Enum) else value).encode(errors="backslashreplace").decode()
