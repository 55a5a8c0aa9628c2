"""A seeded campaign of link faults, struck at random replies, on good and bad units.

    python -m benchmarks.link_faults [RUNS]

The simulator's own outputs are looked at after each run: the record's word is not taken for it.
"""

import faulthandler
import random
import re
import sys
import tempfile
from collections import Counter
from pathlib import Path
from unittest import mock

from benchmarks.simulated import in_parallel, simulate
from harness.bench import site
from instruments.sim.settings import FAULTS

# None is a good unit. The others must never pass the check that is named.
UNITS = (
    (None, None),
    ("source.vdd_rise=12ms", "sequence.edp.T1"),
    (None, None),
    ("panel.hpd_delay=250ms", "sequence.edp.T3"),
    ("panel.led_power=4.2W", "backlight.power"),
    ("panel.vdd_current=350mA", "power.idd"),
    ("source.pwm_frequency=150Hz", "pwm.frequency"),
)
# About how many replies each instrument gives in a whole run.
REPLIES = {"scope_a": 700, "scope_b": 800, "psu": 800, "source": 55, "i2c": 7, "touch": 3}
HANG = 180  # seconds


def strike(seed):
    """(the verdict, whether the fault struck, what went wrong)."""
    draw = random.Random(seed)
    setting, must_not_pass = UNITS[seed % len(UNITS)]
    kind = draw.choice(FAULTS)
    name = draw.choice(["i2c", "touch"] if kind == "nack" else [*REPLIES, "psu", "source"])
    faults = [f"link.fault={kind}", f"link.instrument={name}", f"link.at={draw.randrange(REPLIES[name])}"]
    faults += [f"link.count={draw.choice((1, 1, 2, 3))}", *filter(None, [setting])]
    sims, start = [], site.start_twin
    faulthandler.dump_traceback_later(HANG, exit=True, file=sys.__stderr__)
    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch.object(site, "start_twin", lambda *a: sims.append(start(*a)) or sims[-1]),
    ):
        bench = Path(folder, "impatient.toml")
        bench.write_text(re.sub(r"(?m)^(driver = .*)", r'\1\ntimeout = "0.7 s"', site.DEFAULT.read_text()))
        record = simulate("B140HTT01", *faults, bench=f"sim:{bench}", seed=seed)
    faulthandler.cancel_dump_traceback_later()
    (sim,) = sims
    verdicts = {(c["id"], c["verdict"]) for c in record["checks"]}
    unreachable = "psu" in sim.faults.unplugged
    wrong = {
        "false pass": setting
        and (record["verdict"] == "pass" or record["status"] == 0 or (must_not_pass, "pass") in verdicts),
        "good unit failed": not setting and any(verdict == "fail" for _, verdict in verdicts),
        "fault not shown": sim.faults.struck and record["verdict"] == "pass" and not record["events"],
        "abuse": sim.abuse(),
        "output left on": sim.outputs_on() and not unreachable,
        "no warning": sim.outputs_on() and (record["outputs_off"] or record["verdict"] == "pass"),
    }
    return (
        record["verdict"],
        bool(sim.faults.struck),
        [f"{what}: seed {seed} {faults}" for what, found in wrong.items() if found],
    )


def main():
    runs = int(sys.argv[1]) if sys.argv[1:] else 240
    verdicts, struck, problems = Counter(), 0, []
    for verdict, hit, wrong in in_parallel(strike, range(runs)):
        verdicts[verdict] += 1
        struck += hit
        problems += wrong
        print(*wrong, sep="\n", end="\n" * bool(wrong), flush=True)
    print(f"{runs} runs, {struck} struck by their fault: {dict(verdicts)}; {len(problems)} problems")
    return int(bool(problems))


if __name__ == "__main__":
    sys.exit(main())
