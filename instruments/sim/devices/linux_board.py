"""A Linux board that drives the panel: the shell of `linux_i2c`, with sysfs and the lab's own commands."""

import math

from instruments.sim.devices import linux_i2c
from instruments.sim.devices.console import describe, understand
from instruments.sim.devices.linux_i2c import Failed
from instruments.sim.wiring import Slot
from instruments.sim.world import World

_MOST = 19200  # max_brightness


class Simulated(linux_i2c.Simulated):
    def __init__(self, world: World, slot: Slot) -> None:
        super().__init__(world, slot)
        self.compositor = False  # one that holds the display makes blanking do nothing
        options = slot.options
        self._backlight = f"{options['sysfs']}/class/backlight/{options['backlight']}/"
        self._connector = f"{options['sysfs']}/class/drm/{options['connector']}/"
        self._blank = f"{options['sysfs']}/class/graphics/{options['framebuffer']}/blank"
        self._bios = f"{options['sysfs']}/class/dmi/id/bios_version"
        folder = options["connector"].removeprefix("card").replace("-", "/", 1)
        self._timings = f"{options['sysfs']}/kernel/debug/dri/{folder}/i915_panel_timings"
        self._light = {"max_brightness": _MOST, "brightness": _MOST // 2, "bl_power": 0}
        self._rested = -math.inf  # when the panel may be powered again
        self._released = math.inf  # when the kernel lets go of the VDD that it raised for AUX

    @property
    def _has_connector(self) -> bool:
        """The kernel gives up on an eDP panel that has no VDD while it boots."""
        world, booted = self.world, self.world.board.booted
        unfed = booted is not None and world.feed("vdd").gate.at(booted) < 0.5
        return not (self._edp and (unfed or world.settings.flag("source.booted_without_vdd")))

    def handle(self, message: bytes) -> bytes:
        return super().handle(message) if self.world.board.awake(self._now()) else b""

    def _prepare_aux(self) -> None:
        """The kernel raises VDD by itself if it is off, and waits for the panel."""
        ready = self.world.board.aux_access(self._now())
        self.busy = ready - self.world.clock.now()
        if not self._shown():
            self._released = ready + self.world.settings["source.aux_hold"]

    def _script(self, text: str) -> str:
        if answer := describe(self.slot, self.world.settings, text):
            self._status = 0
            return "".join(f"{each}\n" for each in answer)
        if understood := understand(self.slot.options["commands"], text):
            settings = self.world.settings
            if understood[0] == settings.text("source.lacks"):
                return super()._script(text)
            complains = (
                self.world.board.stuck(understood[0]) and settings.text("source.stuck_on") == "complains"
            )
            self._act(*understood)
            self._status = int(complains)
            return ""
        return super()._script(text)

    def _program(self, words: list[str]) -> str:
        match words:
            case ["echo", value, ">", file] if value.isdecimal():
                self._write(file, int(value))
                return ""
            case ["cat", *files]:
                return "".join(f"{self._read(file)}\n" for file in files)
            case ["uname", "-sr"]:
                return "Linux 6.12.0\n"
            case ["test", "-d", folder]:
                self._status = 0 if self._has_connector and f"{folder}/" == self._connector else 1
                return ""
        return super()._program(words)

    def _act(self, action: str, values: dict[str, float | str]) -> None:
        self.busy = self.world.board.do(self._now(), action, values) - self.world.clock.now()

    def _shown(self) -> bool:
        return self.world.board.video.at(self._now()) > 0.5

    def _show(self, on: bool) -> None:
        """The kernel's panel driver waits out its off time before it powers up."""
        s, now, was_on = self.world.settings, self.world.clock.now(), self._shown()
        if on:
            if self._now() >= self._released:
                self._rested = max(self._rested, self._released + s["source.vdd_fall"] + s["source.off_time"])
            self.busy, self._released = max(self.busy, self._rested - now), math.inf
        self._act("on" if on else "off", {})
        if was_on and not on:  # less the board's 2 ms at each end, and VDD's way up to 10 %
            self._rested = now + self.busy + s["source.off_time"] - 0.004 - s["source.vdd_rise"] / 8

    def _read(self, file: str) -> object:
        shown = self._shown()
        files: dict[str, object] = {self._backlight + name: value for name, value in self._light.items()}
        files |= {self._connector + "dpms": "On" if shown else "Off", self._connector + "enabled": "enabled"}
        if self._edp and self.world.settings.text("source.lacks") != "delays":
            files[self._timings] = self._panel_timings()
        if file == self._bios and self.world.settings.text("source.lacks") != "version":
            return self.world.settings.text("source.firmware")
        if file not in files or not self._has_connector:
            raise Failed(f"cat: {file}: No such file or directory")
        return files[file]

    def _panel_timings(self) -> str:
        """As i915 prints them: whole milliseconds, with no unit."""
        delays = {
            "Panel power up": ("source.vdd_rise", "panel.hpd_delay"),
            "Panel power down": ("source.video_to_vdd_off",),
            "Panel power cycle": ("source.off_time",),
            "Backlight on": ("source.video_to_vled",),
            "Backlight off": ("source.vled_to_video_off",),
        }
        return "\n".join(
            f"{name} delay: {1000 * sum(self.world.settings[key] for key in keys):.0f}"
            for name, keys in delays.items()
        )

    def _write(self, file: str, value: int) -> None:
        writable = (self._backlight + "bl_power", self._backlight + "brightness")
        if file == self._blank:
            if self._has_connector and not self.compositor:
                self._show(not value)
        elif file not in writable or not self._has_connector:
            raise Failed(f"sh: cannot create {file}: Directory nonexistent")
        elif file == self._backlight + "bl_power":
            if value != self._light["bl_power"]:
                self._light["bl_power"] = value
                self._act("enable", {"state": not value})
                self._dim()
        elif value > _MOST:
            raise Failed("sh: write error: Invalid argument")
        else:
            self._light["brightness"] = value
            self._dim()

    def _dim(self) -> None:
        if (value := self._light["brightness"]) and not self._light["bl_power"]:
            self._act("brightness", {"level": (value - 1) / (_MOST - 1)})
        else:
            self._act("pwm", {"duty": 0.0})
