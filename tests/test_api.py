"""All that docs/api.md promises is there."""

import re
from importlib import import_module
from operator import attrgetter

import pytest

import harness.kit
from harness.cli import COMMANDS, main
from instruments.driver import BUILT_IN
from tests.labs import ROOT

PAGE = (ROOT / "docs" / "api.md").read_text("utf-8")
ROWS = re.findall(r"(?m)^\| `((?:panelhil|harness|instruments)[\w.]*)` \|([^|]*)\|", PAGE)
NAMES = {module: re.findall(r"`([\w.]+)`", names) for module, names in ROWS}
TYPED = re.findall(r"`panelhil ([a-z]+(?: [a-z]+)?)`", PAGE)


@pytest.mark.parametrize("module", NAMES)
def test_every_name_can_be_imported(module):
    imported = import_module(module)
    assert None not in [imported, *(attrgetter(name)(imported) for name in NAMES[module])]


@pytest.mark.parametrize("command", TYPED)
def test_every_command_is_there(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([*command.split(), "--help"])
    assert capsys.readouterr().out.startswith(f"usage: panelhil {command} ")


def test_the_page_leaves_out_no_command_type_or_driver():
    assert {command.split()[0] for command in TYPED} == set(COMMANDS)
    assert set(NAMES["harness.kit"]) == set(harness.kit.__all__)
    assert {name: NAMES.get(f"instruments.drivers.{name}") for name in BUILT_IN} == {
        name: [its] for name, its in BUILT_IN.items()
    }


def test_the_docs_and_examples_import_only_what_is_promised():
    files = [*ROOT.glob("docs/*.md"), *ROOT.glob("examples/**/*.py"), *ROOT.glob("testcases/*.py")]
    text = "\n".join(path.read_text("utf-8") for path in files)
    imports = re.findall(r"(?m)^\s*from ((?:panelhil|harness|instruments)[\w.]*) import ([\w, ]+)", text)
    used = {(module, name) for module, names in imports for name in names.split(", ")}
    assert len(used) > 10
    assert used - {(module, name) for module, names in NAMES.items() for name in names} == set()
