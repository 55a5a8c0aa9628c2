"""What every scope does alike: set up, arm, wait for one record, and hand out that record only."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

from numpy.typing import NDArray

from instruments.drivers.steps import ONE_TWO_FIVE, Horizontal, Vertical, horizontal, verticals
from instruments.errors import BenchError
from instruments.links.visa import ScpiDriver
from instruments.roles import Acquisition, Input, Trigger
from instruments.waveform import Accuracy, Waveform

# "stopped" is stopped with no new record.
Phase = Literal["filling", "waiting", "triggered", "complete", "stopped"]
_SLACK = 2.0  # seconds that a scope may need, beyond its record's own length, to arm or to finish


@dataclass(frozen=True)
class Download:
    """A channel's codes. Volts are `code * step + shift`."""

    codes: NDArray[Any]
    start: float
    interval: float
    step: float
    shift: float
    rails: tuple[int, int]  # these codes, and any beyond them, mean clipping or no data


class SingleShotScope(ScpiDriver):
    role = "scope"
    CHANNELS = 4
    DIVISIONS: ClassVar[int]  # across the screen
    TIME_STEPS: ClassVar[Sequence[float]] = ONE_TWO_FIVE
    REACH: ClassVar[Sequence[tuple[float, float]]]  # as `verticals` takes it
    FULL_ACCURACY: ClassVar[float] = 0.01  # volts a division at 1X, below which the gain is 1 % worse

    _acquisition: Acquisition
    _horizontal: Horizontal
    _verticals: dict[int, Vertical]
    _state: Literal["idle", "armed", "complete"] = "idle"

    def arm(self, acquisition: Acquisition) -> None:
        self._state = "idle"
        model = self.link.identity().model
        # In every family, the last digit of the model's number is its count of channels.
        channels = range(1, int(re.findall(r"\d+", model)[0][-1]) + 1)
        if problem := _problem(acquisition, model, channels):
            raise BenchError(f"{self.name}: {problem}")
        self._acquisition = acquisition
        self._horizontal = horizontal(acquisition, self.DIVISIONS, self.TIME_STEPS)
        self._errors()
        self._prepare()
        self._verticals = {each.channel: self._fit(each) for each in acquisition.inputs}
        for channel in channels:
            if channel not in self._verticals:
                self._hide(channel)
        self._choose_trigger()
        self._set_horizontal(self._horizontal)
        self._check("setting up")
        self._start()
        self._until_armed()
        self._state = "armed"

    def wait(self, seconds: float) -> bool:
        if self._state == "idle":
            raise BenchError(f"{self.name}: not armed")
        self._state = "idle"
        # Some firmware shows no trigger until the record is full, so even "waiting" gets the record's length.
        deadline, triggered = self.clock.now() + seconds + self._longest(), False
        while (phase := self._phase()) != "complete":
            if phase == "triggered" and not triggered:
                deadline, triggered = self.clock.now() + self._longest(), True
            if self.clock.now() > deadline:
                self._stop()
                if phase == "waiting" and self._acquisition.trigger and not triggered:
                    return False
                raise BenchError(f"{self.name}: the record never finished; the scope stays {phase}")
            if phase == "waiting" and not self._acquisition.trigger:
                self._force()  # the first one is lost if the status ran ahead of the scope
            self._pause()
        self._state = "complete"
        return True

    def fetch(self, channel: int) -> Waveform:
        # With no new record a scope serves the old one, and for a channel that is off it may serve rubbish.
        if self._state != "complete" or channel not in self._verticals:
            raise BenchError(f"{self.name}: there is no new record of channel {channel}")
        got, vertical = self._download(channel), self._verticals[channel]
        self._check("reading the record")
        if self._phase() != "complete":
            self._state = "idle"
            raise BenchError(f"{self.name}: it was started again while its record was being read")
        bottom = max(vertical.centre - 4 * vertical.scale, got.shift + (got.rails[0] + 0.5) * got.step)
        top = min(vertical.centre + 4 * vertical.scale, got.shift + (got.rails[1] - 0.5) * got.step)
        if top - bottom < 7 * vertical.scale:
            raise BenchError(f"{self.name}: the scaling of channel {channel} does not match its settings")
        wave = Waveform(
            f"CH{channel}",
            got.codes,
            got.start,
            got.interval,
            scale=got.step,
            shift=got.shift,
            screen=(bottom, top),
            accuracy=self._accuracy(vertical),
        )
        before, after = self._acquisition.before, self._acquisition.after
        if len(wave) < 2 or wave.start - wave.interval > -before or wave.end + wave.interval < after:
            raise BenchError(
                f"{self.name}: asked for {-before:g} to {after:g} s, "
                f"and the record runs from {wave.start:g} to {wave.end:g} s"
            )
        return wave

    def _fit(self, wanted: Input) -> Vertical:
        self._set_input(wanted)
        for planned in verticals(wanted, self.REACH):
            found = Vertical(planned.scale, self._set_vertical(wanted.channel, planned), wanted.ratio)
            if abs(found.centre - planned.centre) > planned.scale / 20:
                # Offset ranges vary with the model. What was read back counts, and a wider scale may do.
                refusal = "; ".join(self._errors()) or "no error"
                self.connection.log.note(self.name, f"offset {found.centre:g} V is not as sent: {refusal}")
            if found.shows(wanted):
                return found
        raise BenchError(
            f"{self.name}: channel {wanted.channel} cannot show {wanted.low:g} to {wanted.high:g} V "
            f"through a {wanted.ratio:g}X probe"
        )

    def _choose_trigger(self) -> None:
        if trigger := self._acquisition.trigger:
            self._set_trigger(trigger, self._verticals[trigger.channel].scale / 20)
        else:  # wait on a level just off the screen, and force the trigger once the scope is ready
            channel, vertical = next(iter(self._verticals.items()))
            self._set_trigger(Trigger(channel, vertical.centre + 4.4 * vertical.scale, True), math.inf)

    def _until_armed(self) -> None:
        deadline = self.clock.now() + self._longest()
        while (phase := self._phase()) in ("filling", "stopped"):
            if self.clock.now() > deadline:
                raise BenchError(f"{self.name}: never armed; the scope stays {phase}")
            self._pause()
        if self._acquisition.trigger and phase != "waiting":
            raise BenchError(f"{self.name}: triggered before the stimulus; is the signal noisy?")
        if not self._acquisition.trigger and phase == "waiting":
            self._force()

    def _longest(self) -> float:
        return (
            1.25 * self._horizontal.width + _SLACK
        )  # a rounded sample rate makes a record outlast the screen

    def _pause(self) -> None:
        self.clock.sleep(0.05 + self._horizontal.width / 100)

    def _needed(self, start: float, interval: float, held: int) -> int:
        """How many points to read, of those that the scope holds."""
        window = math.ceil((self._acquisition.after - start) / interval * 1.01) + 2
        return min(max(window, self._acquisition.points), held)

    def _accuracy(self, vertical: Vertical) -> Accuracy:
        figures = self.accuracy
        fine = vertical.scale / vertical.ratio < 0.999 * self.FULL_ACCURACY
        offset = figures["offset_divisions"] * vertical.scale + figures["offset"] * vertical.ratio
        return Accuracy(
            gain=figures["gain"] + (0.01 if fine else 0),
            offset=offset + figures["offset_gain"] * abs(vertical.centre),
            centre=vertical.centre,
            timebase=figures["timebase"],
        )

    def _keep(self, node: str, word: str) -> None:
        """Make a setting read `word`. Asking first spares a write, and trusts nothing from the last time."""
        if self.link.text(f"{node}?").upper() != word:
            self.link.set_word(f"{node} {word}", f"{node}?", word)

    def _check(self, doing: str) -> None:
        if found := self._errors():
            raise BenchError(f"{self.name}: while {doing}, it reported {'; '.join(found)}")

    def _errors(self) -> list[str]:
        return self.link.errors()

    def _prepare(self) -> None:
        """Put the scope in the modes in which it takes all that follows."""
        raise NotImplementedError

    def _set_input(self, wanted: Input) -> None:
        """All of a channel but its scale and offset."""
        raise NotImplementedError

    def _set_vertical(self, channel: int, vertical: Vertical) -> float:
        """Returns the volts at mid-screen, as read back."""
        raise NotImplementedError

    def _hide(self, channel: int) -> None:
        raise NotImplementedError

    def _set_trigger(self, trigger: Trigger, tolerance: float) -> None:
        raise NotImplementedError

    def _set_horizontal(self, wanted: Horizontal) -> None:
        raise NotImplementedError

    def _start(self) -> None:
        """Forget the last record, and begin a single shot."""
        raise NotImplementedError

    def _phase(self) -> Phase:
        raise NotImplementedError

    def _force(self) -> None:
        raise NotImplementedError

    def _stop(self) -> None:
        raise NotImplementedError

    def _download(self, channel: int) -> Download:
        raise NotImplementedError


def _problem(acquisition: Acquisition, model: str, channels: range) -> str | None:
    used = [each.channel for each in acquisition.inputs]
    if lacking := [channel for channel in used if channel not in channels]:
        return f"a {model} has {len(channels)} channels, so there is no channel {lacking[0]}"
    if not used or len(set(used)) < len(used):
        return f"a record needs one or more channels, each once, and not {used}"
    if acquisition.trigger and acquisition.trigger.channel not in used:
        return f"the trigger's channel {acquisition.trigger.channel} is not among the inputs"
    before, after = acquisition.before, acquisition.after
    if not (before >= 0 and after >= 0 and 0 < before + after < math.inf):
        return f"no record runs from {before:g} s before the trigger to {after:g} s after it"
    if any(not (each.low <= each.high and each.ratio > 0) for each in acquisition.inputs):
        return "each input needs `low` below `high`, and a ratio above zero"
    return None
