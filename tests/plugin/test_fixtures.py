"""A fixture is declared once, and pytest, scripts, `harness.kit` and the docs all follow."""

import os
from typing import get_type_hints

from harness import kit
from harness.measure.fixtures import declared_fixtures
from tests.labs import ROOT, call, lab, project

ONE_MORE = """
from functools import cached_property

from harness.measure.fixtures import Fixtures


def state(self):
    "The guard's state, with the panel lit."
    return self._lit(self._session.guard).state


Fixtures.state = cached_property(state)
Fixtures.state.__set_name__(Fixtures, "state")
"""
USES_IT = """
import panelhil


def test_as_a_fixture(state):
    assert state == "lit"


def test_in_a_script():
    with panelhil.open("B140HTT01", bench="sim") as bench:
        assert bench.state == "lit"
"""


def test_one_declaration_serves_pytest_and_scripts(tmp_path):
    project(lab(tmp_path, USES_IT), {"one_more.py": ONE_MORE})
    env = {"PYTHONPATH": os.pathsep.join(map(str, (ROOT, tmp_path)))}
    ran = call(tmp_path, "-p", "one_more", "-k", "B140HTT01 or script", "--no-plots", "--bench=sim", env=env)
    assert "1 recorded" in ran.stdout and "Other tests: 1 passed" in ran.stdout, ran.stdout
    listed = call(tmp_path, "-p", "one_more", "--fixtures", env=env).stdout
    assert "The guard's state, with the panel lit." in listed
    assert "A CCFL and its inverter." in listed


def test_each_has_its_type_in_the_kit_and_a_place_in_the_docs():
    page = (ROOT / "docs/fixtures.md").read_text()
    for name, each in declared_fixtures().items():
        kind = get_type_hints(each.func)["return"]
        assert getattr(kit, kind.__name__) is kind
        assert each.__doc__ and f"`{name}" in page
