"""A seeded campaign of link faults, struck at random replies, on good and bad units.

    python -m benchmarks.link_faults [RUNS ON EACH BENCH] [BENCH...]

Every other run has all the quirks that instruments are suspected of. The simulator's own outputs are looked at
after each run: the record's word is not taken for it.
"""

import faulthandler
import random
import re
import sys
import tempfile
from collections import Counter
from functools import cache
from pathlib import Path

from benchmarks.simulated import bench_text, in_parallel, watched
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
BENCHES = ("switched-rails", "panel-alone", "own-regulators", "own-adapter", "dc-input")
# What a bench does not judge, so that such a unit may pass there.
UNJUDGED = {
    "panel-alone": ("sequence.edp.T1", "power.idd", "pwm.frequency"),
    "dc-input": ("power.idd",),
}
HANG = 180  # seconds


def impatient_run(bench, *settings, seed=0):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "impatient.toml")
        path.write_text(re.sub(r"(?m)^(driver = .*)", r'\1\ntimeout = "0.7 s"', bench_text(bench)))
        return watched("B140HTT01", *settings, bench=f"sim:{path}", seed=seed)


@cache
def replies_in_a_run(bench):
    """By instrument. They are counted, so that a fault can hit the last power-down too."""
    return dict(sorted(impatient_run(bench)[1].faults.replies_of.items()))


def strike(job):
    """(the verdict, whether the fault struck, what went wrong)."""
    bench, seed = job
    draw, replies = random.Random(seed), replies_in_a_run(bench)
    units = [unit for unit in UNITS if unit[1] not in UNJUDGED.get(bench, ())]
    setting, must_not_pass = units[seed % len(units)]
    kind = draw.choice([kind for kind in FAULTS if kind != "nack" or "i2c" in replies])
    # What carries the power is struck twice as often as the rest.
    name = (
        "i2c"
        if kind == "nack"
        else draw.choice([*replies, *(n for n in replies if n not in ("scope", "i2c"))])
    )
    faults = [f"link.fault={kind}", f"link.instrument={name}", f"link.at={draw.randrange(replies[name])}"]
    faults += [f"link.count={draw.choice((1, 1, 2, 3))}", *filter(None, [setting])]
    faults += ["scenario=suspected"] * (seed % 2)
    faulthandler.dump_traceback_later(HANG, exit=True, file=sys.__stderr__)
    record, sim = impatient_run(bench, *faults, seed=seed)
    faulthandler.cancel_dump_traceback_later()
    verdicts = {(c["id"], c["verdict"]) for c in record["checks"]}
    live = {rail for rail in ("vdd", "vled") if sim.world.rail_at(rail, sim.clock.now() + 0.5) > 0.5}
    called_off = {each["rail"] for each in record["unheld"] if each["at_end"] == "off"}
    # With no supply, the board's own link is the only hold on the panel.
    holder = "psu" if "psu" in replies else "board"
    lost = holder in sim.faults.unplugged or (holder == "board" == sim.faults.struck)
    wrong = {
        "false pass": setting
        and (record["verdict"] == "pass" or record["status"] == 0 or (must_not_pass, "pass") in verdicts),
        "good unit failed": not setting and any(verdict == "fail" for _, verdict in verdicts),
        "fault not shown": sim.faults.struck
        and record["verdict"] == "pass"
        and not any(event["kind"] == "retry" or "confirm" in event["text"] for event in record["events"]),
        # The rails are cut under a source that cannot be reached, and the run must then warn of that.
        "abuse": sim.abuse() and not (sim.faults.struck == "source" and record["outputs_off"] is False),
        "left on": (sim.outputs_on() or live) and not lost,
        "no warning": (sim.outputs_on() or live)
        and (record["outputs_off"] is not False or record["verdict"] == "pass"),
        "called off": called_off & live,
    }
    return (
        record["verdict"],
        bool(sim.faults.struck),
        [f"{what}: {bench} seed {seed} {faults}" for what, found in wrong.items() if found],
    )


def main():
    runs, missed = int(sys.argv[1]) if sys.argv[1:] else 30, False
    for bench in sys.argv[2:] or BENCHES:
        verdicts, struck, problems = Counter(), 0, []
        for verdict, hit, wrong in in_parallel(strike, [(bench, seed) for seed in range(runs)]):
            verdicts[verdict] += 1
            struck += hit
            problems += wrong
            print(*wrong, sep="\n", end="\n" * bool(wrong), flush=True)
        print(
            f"{bench}: {runs} runs, {struck} struck: {dict(verdicts)}; {len(problems)} problems", flush=True
        )
        missed |= bool(problems)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
