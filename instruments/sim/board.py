"""The source board: load switches and a sequencer. Its logic pins run from a supply of its own."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

from instruments.sim.replay import Replay
from instruments.sim.settings import Settings
from instruments.sim.timeline import Drive, History, Pin, Timeline

_HPD_PATIENCE = 0.5
_LEAD_IN = 0.36  # seconds for which a capture's first state is held: a scope looks back before its trigger
_TAUS = math.log(9)  # time constants from 90 % to 10 %


class LinkStart(NamedTuple):
    powered: float
    training: float
    trained: float


class Board:
    def __init__(
        self, settings: Settings, hpd_after: Callable[[float], float | None], cycles: bool = True
    ) -> None:
        """`hpd_after` says when the panel raises HPD, given when VDD reaches 90 %. `cycles`: it has that command."""
        self.replay = Replay(settings.replay) if settings.replay else None
        self._in_halves = not cycles
        self._s, self._hpd_after = settings, hpd_after
        self.vdd, self.vled = Timeline(settings["source.vdd_residual"]), Timeline()
        self.video, self.training, self.idle = Timeline(), Timeline(), Timeline()
        self.pins = Timeline()  # the logic pins that `source.pins` names
        self.link_starts: list[LinkStart] = []
        self.pwm, self.enable = Pin(), Pin(Drive(settings["source.enable_idle"]))
        self.pattern: History[str] = History("gray")
        self.handed_over: History[bool] = History(False)
        self._duty, self._hertz = settings["source.duty_at_boot"], settings["source.pwm_frequency"]
        self._state = "off"  # or "logic", or "on"
        self._free = -math.inf
        self._cycles = self._power_downs = 0
        self._held_dark = False  # it was told `enable 0` while off, and keeps that for its next start
        self.booted: float | None = None  # when its firmware last started
        self._awake: History[bool] = History(True)
        self._released = -math.inf  # when the kernel lets go of VDD, after an AUX access
        self._fell = -math.inf  # when VDD last went off

    def do(self, now: float, action: str, values: Mapping[str, float | str]) -> float:
        """Start an action once the one before has finished. Returns when it will have finished."""
        t = max(now, self._free) + 0.002
        numbers = {name: float(value) for name, value in values.items() if name != "name"}
        self.end_replay(t)
        if self.stuck(action):
            return t
        self._power_downs += action == "off" and self._state != "off"
        if self.replay and (played := self._replayed(self.replay, t, action)):
            self._free = played
            return played
        if action in ("off", "cycle") and self._state != "off":
            t = self._down(t)
        if action == "cycle":
            self._cycles += 1
            rare = self._s["source.rare_every"] and self._cycles % self._s["source.rare_every"] == 0
            off_time = self._s["source.rare_off_time" if rare else "source.off_time"]
            t += max(off_time - self._s["source.vdd_rise"] / 8, 0)
        if action in ("on", "cycle", "logic_on") and self._state != "on":
            t = self._up(t, backlight=action != "logic_on")
        elif action == "pattern":
            self.pattern.put(t, str(values["name"]))
        elif action == "handover":
            self.handed_over.put(t, bool(numbers["state"]))
        elif action in ("brightness", "pwm"):
            dimmest, brightest = self._s["source.duty_min"], self._s["source.duty_max"]
            self._duty = numbers.get("duty", dimmest + numbers.get("level", 0) * (brightest - dimmest))
            self._hertz = numbers.get("hertz", self._s["source.pwm_frequency"])
            if self._state == "on":
                self.pwm.put(t, self._train(t, self._duty))
        elif action == "enable":
            self._held_dark = not numbers["state"]
            if self._state == "on":
                self.enable.put(t, self._enabled(bool(numbers["state"])))
        elif action == "adapter" and self._state == "on":
            seconds = self._s["source.adapter_rise" if numbers["state"] else "source.adapter_fall"] / 0.8
            self.vled.move(t, 1.0 if numbers["state"] else self._s["source.battery_share"], seconds)
            t += seconds
        self._free = t + 0.002
        return self._free

    def stuck(self, action: str) -> bool:
        """Whether it will fail to do this."""
        late = self._power_downs + 1 >= self._s["source.stuck_from"]
        return bool(self._s.text("source.stuck_on")) and action == "off" and self._state != "off" and late

    def end_replay(self, time: float) -> None:
        """A capture's last state lasts until the board or a supply is told something."""
        if self.replay:
            self.replay.stop(time)

    def _replayed(self, replay: Replay, t: float, action: str) -> float | None:
        """Returns when it ends, or None if the capture has no part for this action. The model does what it lacks."""
        times, pause = [time for time, _ in replay.edges], self._s["source.off_time"]
        ends_on = replay.edges[-1][1] if times else replay.starts_on
        if action == "cycle":
            if not replay.starts_on and self._state != "off":
                t = self._down(t) + max(pause - _LEAD_IN, 0)
            t = self._play(replay, t, replay.start, replay.end)
            if not ends_on:
                replay.stop(t := max(t, self._fell + pause))
                t = self._up(t, backlight=True)
            return t
        # With no `cycle` command, `off` plays up to the middle of the off time, and `on` plays the rest.
        split = sum([*times, replay.end][:2]) / 2 if replay.starts_on else replay.start
        if self._in_halves and times and action == "off" and self._state == "on" and replay.starts_on:
            return self._play(replay, t, replay.start, split)
        if self._in_halves and times and action == "on" and self._state == "off" and ends_on:
            return self._play(replay, t, split, replay.end)
        return None

    def _play(self, replay: Replay, t: float, first: float, last: float) -> float:
        """The model follows the capture's VDD, for the panel's sake and for the channels that it lacks."""
        s, shift = self._s, t + _LEAD_IN - first
        replay.play(t, shift, first, last)
        steps = ("enable_to_pwm_off", "pwm_to_vled_off", "vled_fall", "vled_to_video_off", "video_to_vdd_off")
        ahead = (
            sum(max(s[f"source.{step}"], 0) for step in steps) + 1 / self._hertz + s["source.vdd_fall"] / 4
        )
        done = last + shift
        for time, rising in (edge for edge in replay.edges if first <= edge[0] <= last):
            if rising:
                done = max(done, self._up(time + shift - s["source.vdd_rise"] / 1.6, backlight=True))
            elif self._state != "off":
                self._down(time + shift - ahead * (self._state == "on"))
        return done

    def awake(self, time: float) -> bool:
        """Whether its console answers."""
        return self._awake.state(time)

    def boot(self, time: float) -> None:
        """Its firmware lights the display unasked."""
        self.booted = time
        self._awake.put(self.do(time, "on", {}), True)

    def cut(self, time: float) -> None:
        """It loses its power: every pin lets go at once, in no order."""
        self._awake.put(time, False)
        self.end_replay(time)
        for marker in (self.video, self.training, self.idle, self.pins):
            marker.move(time, 0.0)
        for switch, fall in ((self.vled, "vled_fall"), (self.vdd, "vdd_fall")):
            switch.move(time, 0.0, self._s[f"source.{fall}"] / _TAUS, decay=True)
        self.pwm.put(time, Drive())
        self.enable.put(time, Drive(self._s["source.enable_idle"]))
        self.pattern.put(time, "gray")
        self._duty, self._hertz = self._s["source.duty_at_boot"], self._s["source.pwm_frequency"]
        self._state, self._free, self._released = "off", time, -math.inf
        self._held_dark = False

    def aux_access(self, now: float) -> float:
        """With the display off, the kernel forces VDD on, and lets go later. Returns when the panel can answer."""
        s, ready = self._s, now
        if self._state == "on":
            return now
        if self._state == "off" and now >= self._released:
            ready = self._raise_vdd(max(now, self._fell + s["source.off_time"]))
            ready += s["source.vdd_rise"] + s["panel.hpd_delay"]
        self._released = ready + s["source.aux_hold"]
        if self._state == "off":
            self.vdd.move(ready, 1.0)
            self._drop_vdd(self._released)
        return ready

    def _up(self, start: float, backlight: bool) -> float:
        s = self._s
        if self._state == "off":
            self.enable.put(start, self._enabled(False))
            self.pwm.put(start, Drive(s["source.pwm_low"]))
            if start < self._released:
                self.vdd.move(start, 1.0)
            else:
                start = self._raise_vdd(start)
        self._state = "on" if backlight else "logic"
        if not backlight:
            return start + s["source.vdd_rise"]
        self._released = -math.inf
        video = self._start_link(start)
        vled = video + s["source.video_to_vled"]
        self.vled.move(vled - s["source.vled_rise"] / 8, 1.0, s["source.vled_rise"] / 0.8)
        pwm = vled + s["source.vled_rise"] + s["source.vled_to_pwm"]
        enable = pwm + s["source.pwm_to_enable"]
        self.enable.put(enable, self._enabled(not self._held_dark))
        self.pwm.put(pwm, self._train(pwm, self._duty and max(self._duty, s["source.startup_duty"])))
        periods = math.ceil(max(enable + s["source.startup_hold"] - pwm, 0) * self._hertz)
        settled = pwm + periods / self._hertz
        self.pwm.put(settled, self._train(pwm, self._duty))
        pins = start + s["source.vdd_to_pins"] * bool(s.text("source.pins"))
        self.pins.move(pins, 1.0)
        return max(video, vled + 2 * s["source.vled_rise"], enable, settled, pins)

    def _raise_vdd(self, start: float) -> float:
        """Returns when VDD is at 90 %."""
        whole, dip = self._s["source.vdd_rise"] / 0.8, self._s["source.vdd_dip"]
        if not dip:
            self.vdd.move(start, 1.0, whole)
            return start + 0.9 * whole
        self.vdd.move(start, 0.6, 0.6 * whole)
        self.vdd.move(start + 0.6 * whole, max(0.6 - dip, 0), 0.2 * whole)
        self.vdd.move(start + 0.8 * whole, 1.0, 0.4 * whole)
        return start + 1.2 * whole

    def _start_link(self, powered: float) -> float:
        s = self._s
        if s.text("panel.link") == "lvds":
            video = powered + s["source.vdd_to_video"]
        else:
            hpd = min(max(self._hpd_after(powered) or math.inf, powered - 1e-3), powered + _HPD_PATIENCE)
            training = hpd + s["source.hpd_to_training"]
            idle = training + s["source.training"]
            video = idle + s["source.link_idle"]
            self.link_starts.append(LinkStart(powered, training, idle))
            for marker, begin, end in ((self.training, training, idle), (self.idle, idle, video)):
                marker.move(begin, 1.0)
                marker.move(end, 0.0)
        self.video.move(video, 1.0)
        return video

    def _down(self, start: float) -> float:
        """Returns when VDD is at 10 %."""
        s = self._s
        offs = ("enable_to_pwm_off", "pwm_to_vled_off", "vled_to_video_off", "video_to_vdd_off")
        # Room for the steps that a faulty sequencer takes too early, and for the last pulse.
        start += sum(max(-s[f"source.{name}"], 0) for name in offs) + 1 / self._hertz
        vdd = start
        if self._state == "on":
            if s.text("source.pins"):  # start later, so that they need not fall before the command came
                steps = (*offs, "vled_fall")
                start += max(s["source.pins_to_vdd_off"] - sum(s[f"source.{name}"] for name in steps), 0)
            self.enable.put(start, self._enabled(False))
            pwm = start + s["source.enable_to_pwm_off"]
            last = self.pwm.state(pwm)
            if last.duty:  # the last period is cut short, so that its pulse ends on time
                self.pwm.put(pwm - last.duty / last.hertz, replace(last, duty=1.0))
            self.pwm.put(pwm, Drive(s["source.pwm_low"]))
            vled = pwm + s["source.pwm_to_vled_off"]
            _decay(self.vled, vled, s["source.vled_fall"], 0.0)
            video = vled + s["source.vled_fall"] + s["source.vled_to_video_off"]
            self.video.move(video, 0.0)
            vdd = video + s["source.video_to_vdd_off"]
            self.pins.move(vdd - s["source.pins_to_vdd_off"] * bool(s.text("source.pins")), 0.0)
        self._drop_vdd(max(vdd, self._released))
        self.enable.put(max(vdd, start), Drive(s["source.enable_idle"]))
        self._state = "off"
        return vdd + s["source.vdd_fall"]

    def _drop_vdd(self, at_ninety: float) -> None:
        _decay(self.vdd, at_ninety, self._s["source.vdd_fall"], self._s["source.vdd_residual"])
        self._fell = at_ninety + self._s["source.vdd_fall"]

    def _train(self, origin: float, duty: float) -> Drive:
        return Drive(self._s["source.pwm_low"], self._s["source.pwm_high"], duty, self._hertz, origin)

    def _enabled(self, state: bool) -> Drive:
        return Drive(self._s["source.enable_low"], self._s["source.enable_high"], float(state))


def _decay(switch: Timeline, at_ninety: float, fall_time: float, rest: float) -> None:
    tau = fall_time / _TAUS
    switch.move(at_ninety + tau * math.log(0.9), rest, tau, decay=True)
