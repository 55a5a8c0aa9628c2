"""What every scope does alike: set up, arm, wait for one record, and hand out that record only."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal

from numpy.typing import NDArray

from instruments.drivers.remembering import RememberingDriver
from instruments.drivers.steps import ONE_TWO_FIVE, Horizontal, Vertical, horizontal, steps, verticals
from instruments.errors import BenchError, LinkError
from instruments.roles import Acquisition, Input, Trigger
from instruments.waveform import Accuracy, Waveform

# "stopped" is stopped with no new record.
Phase = Literal["filling", "waiting", "triggered", "complete", "stopped"]
_SLACK = 2.0  # seconds that a scope may need, beyond its record's own length, to arm or to finish
_READS, _READ_AGAIN = 6, 0.15  # how often an empty record is read, and the seconds between
_POLL, _BRIEF = 0.05, 0.1
_FILING = 0.07  # seconds after a record ends, in which a scope is seldom ready to give it


class EmptyRecord(BenchError):
    """A scope that has only just stopped may say that it holds nothing."""


@dataclass(frozen=True)
class Download:
    """A channel's codes. Volts are `code * step + shift`."""

    codes: NDArray[Any]
    start: float
    interval: float
    step: float
    shift: float
    rails: tuple[int, int]  # these codes, and any beyond them, mean clipping or no data


class SingleShotScope(RememberingDriver):
    role = "scope"
    CHANNELS = 4
    DIVISIONS: ClassVar[int]  # across the screen
    TIME_STEPS: ClassVar[Sequence[float]] = ONE_TWO_FIVE
    REACH: ClassVar[Sequence[tuple[float, float]]]  # as `verticals` takes it
    FULL_ACCURACY: ClassVar[float] = 0.01  # volts a division at 1X, below which the gain is 1 % worse
    GAIN_OF_FULL_SCALE: ClassVar[bool] = True  # as the maker states it; or else of the reading
    HEIGHT: ClassVar[int] = 8  # divisions
    STALE: ClassVar[float] = 0.0  # seconds after arming in which it is no use to ask for the status

    _acquisition: Acquisition  # in the volts that the scope shows
    _horizontal: Horizontal
    _verticals: dict[int, Vertical]
    _factors: dict[int, float]  # from the volts that the scope shows to those at the probe's tip
    _length = 0.0  # of the record, in seconds; it may be longer than the screen
    _prepared: Acquisition | None = None
    _started = _triggered_by = 0.0
    _state: Literal["idle", "armed", "complete"] = "idle"
    # At the last arming: when it first said that it was ready, and how long its memory takes to fill.
    readiness = (0.0, 0.0)

    def begin_arming(self, acquisition: Acquisition) -> None:
        """The first half of `arm`, so that several scopes can fill their memories side by side."""
        self._state, self._prepared = "idle", None
        model = self.link.identity().model
        channels = range(1, self._count_channels(model) + 1)
        if problem := _problem(acquisition, model, channels):
            raise BenchError(f"{self.name}: {problem}")
        with self._doubting():
            try:
                self._set_up(acquisition, channels)
            except BenchError as error:
                if isinstance(error, LinkError) or "tidy" in self.link.known:
                    raise
            if "tidy" not in self.link.known:  # on the way, the link was lost or a knob was found turned
                self._set_up(acquisition, channels)
            self._start()
        self._started, self._prepared = self._now(), acquisition

    def _set_up(self, acquisition: Acquisition, channels: range) -> None:
        self._tidy()
        self._acquisition, self._length = self._as_shown(acquisition), 0.0
        self._horizontal = horizontal(acquisition, self.DIVISIONS, self.TIME_STEPS)
        self._prepare()
        self._verticals = {each.channel: self._fit(each) for each in self._acquisition.inputs}
        for channel in channels:
            if channel not in self._verticals:
                self._hide(channel)
        self._choose_trigger()
        self._set_horizontal(self._horizontal)
        self._check("setting up")

    def _now(self) -> float:
        self.clock.sleep(0)  # a virtual clock first catches up with what has been sent
        return self.clock.now()

    def arm(self, acquisition: Acquisition) -> None:
        if self._prepared is not acquisition:
            self.begin_arming(acquisition)
        self._prepared = None
        with self._doubting():
            self._until_armed()
        self._state = "armed"

    def wait(self, seconds: float) -> bool:
        if self._state == "idle":
            raise BenchError(f"{self.name}: not armed")
        self._state = "idle"
        with self._doubting():
            if not self._until_complete(seconds):
                self.link.known.clear()  # a setting that someone has changed may be why
                return False
        self._state = "complete"
        return True

    def fetch(self, channel: int) -> Waveform:
        # With no new record a scope serves the old one, and for a channel that is off it may serve rubbish.
        if self._state != "complete" or channel not in self._verticals:
            raise BenchError(f"{self.name}: there is no new record of channel {channel}")
        with self._doubting():
            got = self._download_when_there(channel)
            if self._phase() != "complete":
                self._state = "idle"
                raise BenchError(f"{self.name}: it was started again while its record was being read")
            return self._waveform(channel, got).scaled(self._factors[channel])

    @contextmanager
    def _doubting(self) -> Iterator[None]:
        """After any failure, no setting is taken to be as it was left."""
        try:
            yield
        except BenchError:
            self.link.known.clear()
            with suppress(BenchError):
                self._log_failure()
            raise

    def _count_channels(self, model: str) -> int:
        """In every family, the last digit of the model's number is its count of channels."""
        digit = max(re.findall(r"\d+", model), key=len, default="0")[-1]
        return int(digit) if digit in "2468" else 4

    def _tidy(self) -> None:
        """Once on each connection. A model that lacks one of these modes complains, which does not matter."""
        if "tidy" not in self.link.known:
            self._errors()
            for command in self._leftovers():
                self.link.write(command)
                self.link.word("*OPC?", "1", "+1", "*OPC 1")
            self._errors()
            self.link.known["tidy"] = True

    def _as_shown(self, wanted: Acquisition) -> Acquisition:
        """A probe's ratio that the scope cannot be given is made up for in software."""
        ratios = {each.channel: self._ratio(each) for each in wanted.inputs}
        self._factors = k = {each.channel: each.ratio / ratios[each.channel] for each in wanted.inputs}
        inputs = tuple(
            replace(each, low=each.low / k[n], high=each.high / k[n], ratio=ratios[n])
            for each, n in zip(wanted.inputs, ratios, strict=True)
        )
        trigger = wanted.trigger
        trigger = trigger and replace(trigger, level=trigger.level / k[trigger.channel])
        return replace(wanted, inputs=inputs, trigger=trigger)

    def _download_when_there(self, channel: int) -> Download:
        for _ in range(_READS - 1):
            try:
                return self._download(channel)
            except EmptyRecord as empty:
                self.connection.log.note(self.name, f"reading the same record again: {empty}")
                self.clock.sleep(_READ_AGAIN)
                self._errors()
        return self._download(channel)

    def _waveform(self, channel: int, got: Download) -> Waveform:
        vertical = self._verticals[channel]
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
        else:  # any edge will do, and the trigger is forced once the scope is ready
            self._set_trigger(Trigger(next(iter(self._verticals)), 0.0, True), math.inf)

    def _until_armed(self) -> None:
        """A scope may say that it is waiting while its memory is still filling, so the clock must agree."""
        clock, filling = self.clock, self._before_the_trigger()
        deadline, began, said = self._started + self._longest() + filling, None, None
        if not self._acquisition.trigger and filling < _BRIEF:  # a force that comes too soon is only repeated
            began = self._started + self.STALE
        clock.sleep((self._started + self.STALE if began is None else began + filling) - clock.now())
        while True:
            phase = self._phase()
            if phase != "stopped" and began is None:
                began = clock.now() + _BRIEF  # it may say that it is filling a moment before it does
            if phase in ("triggered", "complete"):
                if self._acquisition.trigger:
                    raise BenchError(f"{self.name}: triggered before the stimulus; is the signal noisy?")
                self._triggered_by = clock.now()
                return
            if phase == "waiting" and said is None:
                said = clock.now() - self._started
            left = 0.0 if began is None else began + filling - clock.now()
            if phase == "waiting" and left <= 1e-6:
                break
            if clock.now() > deadline:
                raise BenchError(f"{self.name}: never armed; the scope stays {phase}")
            clock.sleep(max(min(left, 0.5), 1e-6) if left > 0 else _POLL)
        self.readiness, self._triggered_by = (said or 0.0, filling), clock.now()
        if not self._acquisition.trigger:
            self._force()

    def _until_complete(self, seconds: float) -> bool:
        # Some firmware shows no trigger until the record is full, so even "waiting" gets the record's length.
        clock, forced = self.clock, not self._acquisition.trigger
        deadline, triggered = self._now() + seconds + self._longest(), False
        soonest = self._triggered_by + self._seconds() - self._before_the_trigger() + _FILING
        clock.sleep(soonest - self._now())
        while (phase := self._phase()) != "complete":
            if phase == "triggered" and not triggered:
                deadline, triggered = clock.now() + self._longest(), True
            if clock.now() > deadline:
                self._stop()
                if phase == "waiting" and not forced and not triggered:
                    return False
                raise BenchError(f"{self.name}: the record never finished; the scope stays {phase}")
            if phase == "waiting" and forced:
                self._force()  # the first one is lost if the status ran ahead of the scope
            self._pause()
        return True

    def _seconds(self) -> float:
        return max(self._length, self._horizontal.width)

    def _before_the_trigger(self) -> float:
        return max(self._seconds() / 2 - self._horizontal.centre, 0.0)

    def _longest(self) -> float:
        return 1.25 * self._seconds() + _SLACK

    def _pause(self) -> None:
        self.clock.sleep(_POLL + self._horizontal.width / 50)

    def _needed(self, start: float, interval: float, held: int) -> int:
        """How many points to read, of those that the scope holds."""
        window = math.ceil((self._acquisition.after - start) / interval * 1.01) + 2
        return min(max(window, self._acquisition.points), held)

    def _accuracy(self, vertical: Vertical) -> Accuracy:
        figures = self.accuracy
        fine = vertical.scale / vertical.ratio < 0.999 * self.FULL_ACCURACY
        offset = figures["offset_divisions"] * vertical.scale + figures["offset"] * vertical.ratio
        return Accuracy(
            gain=self._gain() + (0.01 if fine else 0),
            offset=offset + figures["offset_gain"] * abs(vertical.centre),
            timebase=figures["timebase"],
            full_scale=self.HEIGHT * vertical.scale * self.GAIN_OF_FULL_SCALE,
        )

    def _gain(self) -> float:
        return self.accuracy["gain"]

    def _check(self, doing: str) -> None:
        if found := self._errors():
            raise BenchError(f"{self.name}: while {doing}, it reported {'; '.join(found)}")

    def _errors(self) -> list[str]:
        return self.link.errors()

    def _log_failure(self) -> None:
        """Put into the bus log whatever else the scope can say of a failure."""

    def _leftovers(self) -> Sequence[str]:
        """The commands that undo a hold-off, noise reject, zoom and waveform recording."""
        return ()

    def _ratio(self, wanted: Input) -> float:
        """The probe's ratio that the scope is to apply."""
        return next(steps(min(max(wanted.ratio, 0.1), 1000)))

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
