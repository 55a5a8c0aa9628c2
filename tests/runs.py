"""Reading the records that the tests' runs leave."""

import json
from pathlib import Path

from benchmarks.simulated import BENCHES
from harness.bench.backend import DEFAULT
from harness.specs.library import BUILT_IN


def find(record, check_id, condition=None):
    """The check under its first, nominal condition, unless another is named."""
    return next(c for c in record["checks"] if c["id"] == check_id and condition in (None, c["condition"]))


def with_verdict(record, *verdicts):
    return {check["id"] for check in record["checks"] if check["verdict"] in verdicts}


def verdicts(record, check_id):
    return {check["condition"]: check["verdict"] for check in record["checks"] if check["id"] == check_id}


def prompts(record):
    return [event["text"] for event in record["events"] if event["kind"] == "operator"]


def holds_truth(check, value):
    return abs(check["value"] - value) <= check["uncertainty"]


def only_record(parent):
    (path,) = Path(parent).glob("*/run.json")
    return json.loads(path.read_text()) | {"folder": path.parent}


def allure_statuses(folder):
    return [json.loads(path.read_text())["status"] for path in Path(folder).glob("*-result.json")]


def edited(source, target, *changes):
    """A copy of a file with (old, new) changes, each of which must apply."""
    text = Path(source).read_text()
    for old, new in changes:
        assert old in text, old
        text = text.replace(old, new)
    Path(target).parent.mkdir(exist_ok=True)
    Path(target).write_text(text)
    return target


def bench_with(folder, *changes):
    return edited(DEFAULT, Path(folder, "changed.toml"), *changes)


def example(folder, name, *changes):
    """The twin of an example bench, with changes."""
    return f"sim:{edited(BENCHES / f'{name}.toml', Path(folder, f'{name}.toml'), *changes)}"


def table(name, example_name):
    """The text of one table of an example bench, to replace or remove."""
    text = (BENCHES / f"{example_name}.toml").read_text()
    start = text.index(f"[{name}]")
    return text[start : text.index("\n\n", start)]


def panel_with(folder, *changes, name="B140HTT01"):
    return edited(BUILT_IN / f"{name}.toml", Path(folder, "own", f"{name}.toml"), *changes)
