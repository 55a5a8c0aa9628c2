"""Escapes and false alarms: move the unit or its source just outside, then just inside, each limit.

    python -m benchmarks.limits [PANEL...]

Outside is by 0.1 % of the limit, or by 1 us or 0.1 % where the limit is zero. Inside is by 2.1 times the uncertainty.
A minimum of 0 V has no guard band, so there outside is by 2.1 times the uncertainty, and inside is 0 V itself.
"""

import sys
from collections import Counter

from benchmarks.simulated import BENCHES, EXAMPLES, FULL, PANELS, in_parallel, simulate
from benchmarks.truth import truth, written
from harness.bench.sim.twin import settings_for
from harness.errors import InputError
from harness.specs.library import find_panel

WHOLE_RECORD = ("cycle", "vled=off")  # the conditions under which a row stands again
# A supply holds VLED at its typical voltage through a cycle. Only a board that makes VLED can have it near its maximum.
HIGH_VLED = (("backlight.vled", "cycle", "max"), ("absolute_maximum.vled", None, "max"))
OWN_VLED = f"sim:{BENCHES / 'own-regulators.toml'}"
INRUSH = f"sim:{BENCHES / 'led-inrush.toml'}"  # the full bench's supply is too weak for an LED driver's
# Rows that change in steps: the settings just outside and just inside.
STEPS = {
    "link.lanes": lambda limit, sign: [f"panel.lanes={limit + sign * n:g}" for n in (1, 0)],
    "link.dpcd_revision": lambda limit, _: [f"panel.dpcd_revision={limit - n:.1f}" for n in (0.1, 0)],
    "link.edp_revision": lambda limit, _: [f"panel.edp_revision={limit - n:.1f}" for n in (0.1, 0)],
}


def accepted(check):
    """An advisory row is never failed, but must say that it was outside."""
    return check["verdict"] == "pass" or (
        check["verdict"] == "recorded" and check["reason"].startswith("inside")
    )


def setting_for(check, panel, target):
    """The one change that puts the true value on the target, by bisection. None if none can."""
    here, key = truth(check, panel)
    start = settings_for(panel, ())[key]

    def miss(value):
        return truth(check, panel, [written(key, value)])[0] - target

    for reach in (0.02, 0.1, 0.3, 0.6, 0.9, 0.999, 2, 5, 20, 120):
        for far in (
            start
            + sign * reach * max(abs(start), 0.1 * ("%" in written(key, 0) or "V" in written(key, 0)), 1e-3)
            for sign in (1, -1)
        ):
            try:
                if miss(far) * (here - target) > 0:
                    continue
            except InputError:
                continue
            near = start
            for _ in range(24):
                middle = (near + far) / 2
                near, far = (middle, far) if miss(middle) * (here - target) > 0 else (near, middle)
            return written(key, far), written(key, near)
    return None


def probe(job):
    """What became of one side of one limit: "ok", "escape", "false alarm" or "immovable"; and the details."""
    name, check, side, seed, bench = job
    panel, limit, sign = find_panel(name), check[side], 1 if side == "max" else -1
    label = f"{panel.name} {check['id']} {check['condition'] or ''} {side}"

    def run(setting):
        only = check["id"] + (f" and {check['condition'].rpartition('=')[2]}" if check["condition"] else "")
        only += (
            " and throughout"
            if check["condition"] in WHOLE_RECORD
            else " and not (throughout and (cycle or off))"
        )
        record = simulate(name, setting, bench=bench, only=only, seed=seed)
        return next(
            c for c in record["checks"] if (c["id"], c["condition"]) == (check["id"], check["condition"])
        )

    if check["id"].startswith("absolute_maximum.") and side == "min":  # no simulated signal goes below zero
        return "immovable", label
    if ".threshold_" in check["id"]:
        pin, _, level = check["id"].partition(".threshold_")
        volts, way = (panel[f"{pin}.high"].min, 1) if level == "high" else (panel[f"{pin}.low"].max, -1)
        outside, inside = (f"panel.{pin}_threshold={volts + way * step:g}V" for step in (0.05, -0.05))
    elif check["id"] in STEPS:
        outside, inside = STEPS[check["id"]](limit, sign)
    else:
        step = 0.001 * abs(limit) or (1e-6 if check["unit"] == "s" else 0.001)
        ground = (side, limit, check["unit"]) == ("min", 0, "V")
        step = 2.1 * check["uncertainty"] if ground else step
        found = truth(check, panel) and setting_for(check, panel, limit + sign * step)
        if not found:
            return "immovable", label
        outside, inside = found[0], written(truth(check, panel)[1], 0) if ground else None
    out = run(outside)
    if accepted(out) or out["verdict"] in ("error", "not_run", "not_covered"):
        return "escape" if accepted(
            out
        ) else "not judged", f"{label}: {outside} gave {out['verdict']} {out['value']} {out['reason']}"
    if inside is None:
        step = 2.1 * (out["uncertainty"] or check["uncertainty"])
        if None not in (check["min"], check["max"]):  # any further would be nearer the other limit
            step = min(step, (check["max"] - check["min"]) / 2)
        found = setting_for(check, panel, limit - sign * step)
        if not found:
            return "not judged", f"{label}: no setting is {step:.3g} inside"
        inside = found[1]
    back = run(inside)
    if not accepted(back):
        return (
            "false alarm",
            f"{label}: {inside} gave {back['verdict']} {back['value']} ± {back['uncertainty']}: {back['reason']}",
        )
    return "ok", label


def jobs(name, bench=FULL):
    """Each side of each limit that the bench judges, under its first condition and over a whole record."""
    firsts, panel = {}, find_panel(name)
    has_own = "vled" in panel.nominal  # that bench states no voltage, so it needs a typical one
    for check in simulate(name, bench=bench)["checks"]:
        comparison = check["id"].startswith("edid.") or check["id"] == "touch.descriptor"
        if accepted(check) and not comparison:
            firsts.setdefault((check["id"], check["condition"] in WHOLE_RECORD and check["condition"]), check)
    sides = [(check, side) for check in firsts.values() for side in ("min", "max") if check[side] is not None]
    found = [
        (
            name,
            check,
            side,
            seed,
            OWN_VLED if (check["id"], check["condition"], side) in HIGH_VLED and has_own else bench,
        )
        for seed, (check, side) in enumerate(sides)
    ]
    if "backlight.inrush" in panel.limits:
        (check,) = simulate(name, bench=INRUSH, only="backlight.inrush")["checks"]
        found.append((name, check, "max", 0, INRUSH))
    return found


def main():
    tally = Counter()
    everything = [
        job for each in in_parallel(jobs, sys.argv[1:] or [*PANELS, *map(str, EXAMPLES)]) for job in each
    ]
    for outcome, details in in_parallel(probe, everything):
        tally[outcome] += 1
        if outcome != "ok":
            print(f"{outcome}: {details}", flush=True)
    print(f"{len(everything)} sides of limits: {dict(tally)}")
    return int(bool(set(tally) - {"ok", "immovable"}))


if __name__ == "__main__":
    sys.exit(main())
