"""Building the Allure report as one HTML file, with a pinned Allure 3. Only this needs Node."""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from filelock import FileLock

from harness.errors import InputError
from harness.files import write_atomically
from harness.records.run import Run
from harness.reports import allure
from harness.reports.allure_headline import Headline, head
from harness.reports.wording import plain

VERSION = "3.18.0"
MOST_HISTORY = 100
_NO_NODE = (
    "the Allure report needs Node.js 20 or later with npm, and {} is not on PATH. Get it from "
    "https://nodejs.org or your package manager. Each run's report.html needs neither"
)
# Allure 3 has no switch for its analytics tag.
_ANALYTICS = re.compile(
    r'<script async src="https://www\.googletagmanager[^>]*></script>\s*<script>.*?</script>', re.S
)
# And should a later page ask for anything else, the browser refuses.
_POLICY = (
    '<meta http-equiv="Content-Security-Policy" '
    "content=\"default-src 'unsafe-inline' 'unsafe-eval' data: blob:\">"
)
# Allure's script stands before the report's data. If it starts first, it waits for them only where this name exists.
_AWAIT_DATA = "<script>window.allureReportData = {}</script>"


def build(
    runs: Sequence[tuple[Run, Path]], output: Path, history: Path, headline: Headline | None = None
) -> None:
    """Write the report of these runs, given with their folders, and add them to the history."""
    command = [_program("node"), str(_installed()), "awesome", "results", "--single-file", "--output", "page"]
    runs = sorted(runs, key=lambda pair: pair[0].started)
    first, last = runs[0][0], runs[-1][0]
    name = first.id if len(runs) == 1 else f"{len(runs)} runs, {first.id} to {last.id}"
    simulated = any(run.simulated for run, _ in runs)
    name = plain("SIMULATED " * simulated + (f"{headline.text}: {name}" if headline else name))
    for path in (output, history):
        path.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(f"{history}.lock"), tempfile.TemporaryDirectory() as scratch:
        work = Path(scratch)
        _write_results(work / "results", runs, headline)
        (work / "history.jsonl").write_bytes(_earlier(history, name))
        # Allure 3 takes its categories from here, and ignores categories.json.
        rules = [rule | {"groupByMessage": False} for rule in allure.categories()]
        settings = {"name": name, "historyPath": "history.jsonl", "categories": {"rules": rules}}
        (work / "allurerc.json").write_text(json.dumps(settings), encoding="utf-8")
        _call([*command, "--config", "allurerc.json"], work, "Allure could not build the report")
        page = (work / "page" / "index.html").read_text(encoding="utf-8")
        page = head(page, headline, simulated) if headline else page
        page = _ANALYTICS.sub("", page).replace("<head>", f"<head>{_POLICY}{_AWAIT_DATA}", 1)
        write_atomically(output, page)
        write_atomically(history, (work / "history.jsonl").read_bytes())


def _write_results(directory: Path, runs: Sequence[tuple[Run, Path]], headline: Headline | None) -> None:
    """From the records, so that the report cannot disagree with them."""
    newest = {allure.lineage(run): run for run, _ in runs}
    facts: dict[str, str] = {}
    for unit, verdict in headline.units if headline else ():
        facts[f"Unit {unit}"] = verdict
    for number, (run, folder) in enumerate(runs, 1):
        # Allure takes two results with one history for a retry, and would let the later pass hide a failure.
        place = allure.Place(number, superseded=newest[allure.lineage(run)] is not run) if runs[1:] else None
        allure.write_run(directory, run, place)
        for check in run.checks:
            allure.write_check(directory, run, check, folder, place)
        facts |= {f"{number}. {key}" if place else key: fact for key, fact in allure.environment(run).items()}
    allure.write_environment(directory, facts)


def _earlier(history: Path, name: str) -> bytes:
    """The history without this report's own entry, so that building it again adds no night."""
    kept = []
    for number, line in enumerate(history.read_bytes().splitlines() if history.exists() else [], 1):
        try:
            if line.strip() and json.loads(line)["name"] != name:
                kept.append(line + b"\n")
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{history}: line {number}: not an entry of an Allure history") from None
    return b"".join(kept[-MOST_HISTORY:])


def _installed() -> Path:
    """Allure's entry script. npm fetches it into the user's cache the first time."""
    cache = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
    home = Path(cache, "panelhil", f"allure-{VERSION}").absolute()
    script = home / "node_modules" / "allure" / "cli.js"
    if script.exists():
        return script
    npm = _program("npm")
    home.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(f"{home}.lock"), tempfile.TemporaryDirectory(dir=home.parent) as scratch:
        if not script.exists():
            print(f"Fetching Allure {VERSION} into {home}", file=sys.stderr)
            # Under another name until it is whole, so that an interrupted fetch is not taken for done.
            draft = Path(scratch, "allure")
            draft.mkdir()
            (draft / "package.json").write_text(json.dumps({"dependencies": {"allure": VERSION}}))
            quiet = ["--ignore-scripts", "--no-audit", "--no-fund", "--no-package-lock"]
            _call([npm, "install", *quiet], draft, f"npm could not fetch allure@{VERSION}")
            shutil.rmtree(home, ignore_errors=True)
            draft.rename(home)
    return script


def _program(name: str) -> str:
    if (path := shutil.which(name)) is None:
        raise InputError(_NO_NODE.format(name))
    return path


def _call(command: list[str], folder: Path, failure: str) -> None:
    try:
        done = subprocess.run(command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, timeout=900)
    except subprocess.TimeoutExpired:
        raise InputError(f"{failure}: no end after 15 minutes") from None
    if done.returncode:
        said = (done.stdout + done.stderr).decode(errors="replace").strip().splitlines()[-12:]
        raise InputError("\n  ".join([f"{failure} (it needs Node.js 20 or later):", *map(plain, said)]))
