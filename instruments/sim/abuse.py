"""What the simulated panel has suffered, found from the history of its pins."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from instruments.sim.signals import sample
from instruments.sim.world import World
from instruments.waveform import Floats


def abuse(world: World) -> list[str]:
    s, now = world.settings, world.clock.now()
    corners = [*(t for t in world.corners() if t < now), now]
    t = np.array([a + share * (b - a) for a, b in pairwise(corners) for share in (0.1, 0.5, 0.9)] + [now])
    found = []
    stands = {"vdd": s["panel.vdd_highest_voltage"], "vtsp": 3.63, "vled": s["panel.led_highest_voltage"]}
    for rail, most in stands.items():
        if (highest := float(world.rail(rail, t).max())) > most:
            found.append(f"over-voltage: {highest:.2f} V on {rail}")
    dead = world.rail("vdd", t) < 0.3
    for pin in ("pwm", "enable"):
        levels = [
            (level, off) for time, off in zip(t, dead, strict=True) for level in world.drive(pin, time).levels
        ]
        if beyond := [level for level, _ in levels if not -0.3 <= level <= s["panel.pins_highest_voltage"]]:
            found.append(f"over-voltage: {max(beyond, key=abs):.2f} V on {pin}")
        if any(off and level > 0.8 for level, off in levels):
            found.append(f"signal while unpowered: {pin}")
    for pin in ("video", *s.text("source.pins").replace(",", " ").split()):
        volts = sample(world, pin, t)
        if pin != "video" and volts.max() > s["panel.pins_highest_voltage"]:
            found.append(f"over-voltage: {volts.max():.2f} V on {pin}")
        if np.any(dead & (volts > 0.8)):
            found.append(f"signal while unpowered: {pin}")
    # Many laptops leave VLED on the battery all the time, and panels are made for that. So a board may switch it
    # when it likes, but a bench must not leave it on a panel from which it has taken the VDD supply.
    unfed = dead & (world.feed("vdd").gate(t) < 0.5) & ("vled" not in world.wiring.always_on)
    if np.any(unfed & (world.rail("vled", t) > s["panel.led_lowest_voltage"])):
        found.append("signal while unpowered: vled")
    if s.flag("panel.minds_driven_pins"):
        found += _suspected(world, t, dead)
    for span in world.spans():
        if span.up <= now and span.off_time < s["panel.discharge_time"]:
            found.append(f"short off time: {span.off_time * 1e3:.0f} ms")
    if world.eeprom_writes:
        found.append(f"EEPROM write: {len(world.eeprom_writes)} bytes")
    return list(dict.fromkeys(found + _in_a_replay(world)))


def _suspected(world: World, t: Floats, dead: NDArray[np.bool_]) -> list[str]:
    found = ["pull-ups while unpowered"] * bool(np.any(dead & (world.pull_ups(t) > 0.5)))
    if "vled" in world.wiring.rails and world.settings.text("panel.lamp") == "led":
        unfed = t[world.feed("vled").gate(t) < 0.1].tolist()
        driven = (
            pin for pin in ("pwm", "enable") if any(world.drive(pin, time).share_above(0.8) for time in unfed)
        )
        found += [f"signal with no VLED: {pin}" for pin in driven]
    return found


def _in_a_replay(world: World) -> list[str]:
    t = world.board.replay.moments() if world.board.replay else np.zeros(0)
    if not len(t := t[t < world.clock.now()]):
        return []
    vdd = sample(world, "vdd", t)
    found = [f"over-voltage: {vdd.max():.2f} V on vdd"] * bool(
        vdd.max() > world.settings["panel.vdd_highest_voltage"]
    )
    driven = [
        pin for pin in ("pwm", "enable", "video") if np.any((vdd < 0.3) & (sample(world, pin, t) > 0.8))
    ]
    return found + [f"signal while unpowered: {pin}" for pin in driven]
