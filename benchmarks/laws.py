"""Live runs on drawn panel files, held to two laws that need no known truth.

    python -m benchmarks.laws [--draws N] [--seed S] [--keep DIR]

One path: live, exported and judged as a file, and judged again: none passes what another fails.
Alone: a row has the same verdict alone as in a whole run. A limit that holds all the time may be worse there.

Draw n has the seed S + n, which alone decides its panel, bench, rows and faults.
"""

import argparse
import json
import random
import re
import shutil
import sys
import tempfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from benchmarks.drawn_panels import KEYS, DrawnPanel, call, schema_keys
from benchmarks.simulated import BENCHES, PANELS, simulate

BENCH_NAMES = ("sim", "led-inrush", "one-tektronix", "smallest", "switched-rails", "own-regulators", "full")
ROUND = 5
FAULTS = (
    "source.battery_share=45%",
    "source.duty_min=0.5%",
    "source.vdd_rise=14ms",
    "source.vled_fall=16ms",
    "source.pwm_to_enable=2ms",
    "source.off_time=100ms",
    "source.enable_high=1.7V",
    "source.enable_idle=1.5V",
    "source.pwm_frequency=90Hz",
    "panel.hpd_delay=400ms",
)
_BEST_FIRST = ("pass", "recorded", "not_covered", "inconclusive", "not_run", "error", "fail")
_PIN_LEVELS = ("enable.high", "enable.low", "link.hpd_low")
_RANGES = ("power.vdd", "backlight.vled")
_JUDGED_IN_FILES = re.compile(r"\b(vdd|vled|vtsp|pwm|enable|hpd|video),")
_CABLE_DROP = 0.05  # as a share of a rail's voltage


class Refused(Exception):
    """`panelhil check` took the harness's own output for bad input."""


@dataclass(frozen=True)
class Draw:
    seed: int
    panel: DrawnPanel
    bench: str
    faults: list[str]
    folder: Path

    def run(self, *rows, panel=None):
        """The whole run, or those rows alone. A case is named PANEL-ID] or PANEL-ID-CONDITION]."""
        record = simulate(
            (panel or self.panel).path,
            *self.faults,
            bench="sim" if self.bench == "sim" else f"sim:{BENCHES / self.bench}.toml",
            only=" or ".join(f"{row}- or {row}]" for row in rows),
            seed=self.seed,
            into=self.folder / "runs",
        )
        # A run takes Ctrl-C and SIGTERM for itself, and one that is cut short would break no law.
        if record["verdict"] == "aborted":
            raise RuntimeError(f"seed {self.seed}: the run was aborted: {record['stop_reason']}")
        return record

    def check(self, evidence, panel=None):
        options = ["--json", "--no-plots", "--report-dir", self.folder / "checked"]
        status, output = call("check", evidence, "--panel", (panel or self.panel).path, *options)
        if status == 2:
            raise Refused(output.strip())
        return by_key(json.loads(output))


def drawn(seed, folder):
    """The keys are taken in turn, so that ROUND seeds in a row have them all."""
    draw = random.Random(seed)
    panel = DrawnPanel(draw.choice(PANELS), folder / "drawn", draw)
    bench, faults = draw.choice(BENCH_NAMES), draw.sample(FAULTS, draw.choice([0, 1, 1, 2]))
    panel.add_row("at", bench, among=("sequence.", "power.inrush", "backlight.inrush"))
    for key in KEYS[seed % ROUND :: ROUND]:
        if key in schema_keys():
            panel.add_row(key, bench)
    return Draw(seed, panel, bench, faults, folder)


def by_key(record):
    return {(check["id"], check["condition"]): check for check in record["checks"]}


def holds_all_the_time(check):
    row = check["id"]
    return (
        check["condition"] in ("cycle", "vled=off")
        or row in _PIN_LEVELS
        or row.startswith(("absolute_maximum.", "pins."))
        or row.endswith(".unpowered")
    )


def contradict(one, other):
    return {one["verdict"], other["verdict"]} == {"pass", "fail"}


def told(law, check, where, other, elsewhere):
    name = f"{check['id']}[{check['condition']}]" if check["condition"] else check["id"]
    reasons = "; ".join(each["reason"] for each in (check, other) if each["reason"])
    return f"{law}: {name} is {check['verdict']} {where}, and {other['verdict']} {elsewhere} ({reasons})"


# The exceptions that physics forces


def is_a_corner(in_file):
    """The bench puts a rail on the end of its range, and the cable takes it just beyond. Live, that is a test
    condition. A file does not say who set the rail."""
    ends = (in_file["min"], in_file["max"])
    return (
        in_file["id"] in _RANGES
        and in_file["value"] is not None
        and any(abs(in_file["value"] - end) < _CABLE_DROP * end + in_file["uncertainty"] for end in ends)
    )


def has_unknown_conditions(live, waveforms, whole):
    """A file is taken to meet a row's conditions. So it speaks only for the checks that were read from it, and for the
    limits that hold all the time. Nor does a capture of the pins alone show that VDD was off, when no pin is high."""
    while_off = any(
        check["id"].endswith(".unpowered") and not check["condition"] and check["waveforms"] == waveforms
        for check in whole["checks"]
    )
    speaks_for_it = holds_all_the_time(live) and not (while_off and live["id"].endswith(".high"))
    return not speaks_for_it and live["waveforms"] != waveforms


def was_spared(check, whole):
    """After an off time that was too short, the source is not asked for its fastest cycle again at those voltages. So a
    row on another set-up of the probes may not see that cycle. It is then inconclusive."""

    def is_an_off_time(each):
        return bool(each["edges"]) and each["edges"][1].startswith("next ")

    return is_an_off_time(check) and any(
        is_an_off_time(c) and c["verdict"] == "fail" for c in whole["checks"]
    )


# The laws


def exported(draw, whole, waveforms):
    """`export` takes a check, so it is given a record whose one check names these waveforms.

    Returns None for a capture of the lamp, the link or the light, in which `check` has nothing to judge.
    """
    folder = draw.folder / "export"
    if not folder.exists():
        shutil.copytree(whole["folder"] / "waveforms", folder / "waveforms")
    record = json.loads((whole["folder"] / "run.json").read_text())
    check = record["checks"][0] | {"waveforms": waveforms}
    (folder / "run.json").write_text(json.dumps(record | {"checks": [check]}))
    status, output = call("export", folder, "--check", check["id"], "-o", folder / "wave.csv")
    assert status == 0, output
    return folder / "wave.csv" if _JUDGED_IN_FILES.search(output) else None


def as_files(draw, whole):
    named = [check["waveforms"] for check in whole["checks"] if check["waveforms"]]
    failed = {check["id"] for check in whole["checks"] if check["verdict"] == "fail"}
    singly = [[f"waveforms/{path.name}"] for path in sorted(whole["folder"].glob("waveforms/*.npz"))]
    for waveforms in map(list, dict.fromkeys(map(tuple, [*named, *singly]))):
        path = exported(draw, whole, waveforms)
        files = draw.check(path) if path else {}
        for live in whole["checks"]:
            in_file = files.get((live["id"], live["condition"])) or files.get((live["id"], None))
            if not in_file or not contradict(live, in_file):
                continue
            if is_a_corner(in_file) or has_unknown_conditions(live, waveforms, whole):
                continue
            # A file has one check for a row that has several live, and one capture of several may be good.
            if live["id"] not in failed or (live["verdict"] == "fail" and live["waveforms"] == waveforms):
                yield told("one path", live, "live", in_file, f"in {' and '.join(waveforms)} as a file")


def judged_again(draw, whole):
    again = draw.check(whole["folder"])
    for key, live in by_key(whole).items():
        if key in again and contradict(live, again[key]):
            yield told("one path", live, "live", again[key], "judged again")


def corrected(draw, whole):
    panel = draw.panel.copy(draw.folder / "corrected")
    rows = [row for row in [*panel.rows] if panel.correct_row(row)]
    rows += filter(None, [panel.correct_setting()])
    again = draw.check(whole["folder"], panel)
    for key, live in by_key(draw.run(*rows, panel=panel)).items():
        if key in again and again[key]["verdict"] == "pass" and live["verdict"] in ("fail", "not_covered"):
            yield told("corrected", live, "live", again[key], "judged again")


def alone(draw, whole):
    together = by_key(whole)
    always = sorted({check["id"] for check in whole["checks"] if holds_all_the_time(check)})
    for row in dict.fromkeys([*draw.panel.rows, random.Random(draw.seed).choice(always)]):
        for key, check in by_key(draw.run(row)).items():
            verdicts = check["verdict"], together[key]["verdict"]
            if len(set(verdicts)) == 1 or was_spared(check, whole):
                continue
            if not holds_all_the_time(check) or min(verdicts, key=_BEST_FIRST.index) != check["verdict"]:
                yield told("alone", check, "alone", together[key], "in the whole run")


LAWS = (as_files, judged_again, corrected, alone)


def breaches(seed, folder, laws=LAWS):
    draw = drawn(seed, folder)
    whole = draw.run()
    setting = " ".join([draw.panel.path.stem, "on", draw.bench, *draw.faults])
    repeat = f"python -m benchmarks.laws --draws 1 --seed {seed} --keep DIR"
    found = []
    for law in laws:
        try:
            found.extend(law(draw, whole))
        except Refused as refusal:
            found.append(f"refused: {refusal}")
    return [f"{breach}\n    {setting}: {repeat}" for breach in found]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--draws", metavar="N", type=int, default=30)
    parser.add_argument("--seed", metavar="S", type=int, default=0)
    parser.add_argument(
        "--keep", metavar="DIR", type=Path, help="a new folder for the panel files and the runs"
    )
    arguments, tally = parser.parse_args(), Counter()
    for seed in range(arguments.seed, arguments.seed + arguments.draws):
        with tempfile.TemporaryDirectory() as scratch:
            for breach in breaches(seed, (arguments.keep or Path(scratch)).resolve() / str(seed)):
                tally[breach.partition(":")[0]] += 1
                print(breach, flush=True)
    print(
        f"{arguments.draws} draws, {tally.total()} breaches",
        *(f"{law}: {n}" for law, n in tally.items()),
        sep="; ",
    )
    return int(bool(tally))


if __name__ == "__main__":
    sys.exit(main())
