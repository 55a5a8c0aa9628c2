"""Rigol DS1000Z and MSO1000Z oscilloscopes."""

from typing import ClassVar

import numpy as np

from instruments.drivers.steps import one_two_five
from instruments.errors import BenchError
from instruments.links.exchange import number
from instruments.links.visa import ScpiDriver
from instruments.roles import Acquisition, Input, Trigger
from instruments.waveform import Accuracy, Waveform

_POLL = 0.05
_STALE = 1.0  # seconds for which the status may still be the STOP of the record before
_CHUNK = 250_000
_DEPTHS = (12_000, 120_000, 1_200_000, 12_000_000)  # with one channel; 24 M is an option


class RigolDs1000z(ScpiDriver):
    role = "scope"
    MODELS = r"(DS|MSO)1\d{3}Z"
    EXAMPLE_RESOURCE = "TCPIP::scope.invalid::5555::SOCKET"
    CHANNELS = 4
    BANDWIDTH = 50e6
    ACCURACY: ClassVar = {
        "gain": "3 %",
        "offset": "2 mV",
        "offset_divisions": "0.1",
        "offset_gain": "1 %",
        "timebase": "50 ppm",
    }
    ASSUMED = tuple(ACCURACY)

    _vertical: dict[int, tuple[float, float, float]]  # scale, centre and probe ratio of each channel in use
    _depth = 0
    _length = 0.0
    _state = "idle"  # then "armed", then "complete"

    def arm(self, acquisition: Acquisition) -> None:
        link = self.link
        self._state = "idle"
        link.errors()
        link.set_word(":TIM:MODE MAIN", ":TIM:MODE?", "MAIN")
        link.set_word(":ACQ:TYPE NORM", ":ACQ:TYPE?", "NORM")
        link.set_word(":TRIG:SWE AUTO", ":TRIG:SWE?", "AUTO")
        link.write(":RUN")  # depth can be set only while running
        used = {each.channel for each in acquisition.inputs}
        self._vertical = {each.channel: self._set_input(each) for each in acquisition.inputs}
        for channel in sorted(set(range(1, self.CHANNELS + 1)) - used):
            link.set_word(f":CHAN{channel}:DISP 0", f":CHAN{channel}:DISP?", "0")
        self._set_trigger(acquisition)
        self._set_horizontal(acquisition)
        link.write(":STOP")
        link.check_errors("setting up")
        link.write(":SING")
        self._until_armed(acquisition)
        self._state = "armed"

    def wait(self, seconds: float) -> bool:
        if self._state == "idle":
            raise BenchError(f"{self.name}: not armed")
        began = self.clock.now()
        while (status := self._status()) != "STOP":
            waited = self.clock.now() - began
            if waited > seconds + self._length + _STALE:  # some firmware says WAIT until the record is full
                self.link.write(":STOP")
                self._state = "idle"
                if status != "WAIT":
                    raise BenchError(f"{self.name}: the record never finished; the status stays {status}")
                return False
            self.clock.sleep(_POLL)
        self._state = "complete"
        return True

    def fetch(self, channel: int) -> Waveform:
        # With no new record the scope serves the old one, and for a channel that is off it serves rubbish.
        if self._state != "complete" or channel not in self._vertical:
            raise BenchError(f"{self.name}: there is no new record of channel {channel}")
        link = self.link
        link.set_word(f":WAV:SOUR CHAN{channel}", ":WAV:SOUR?", f"CHAN{channel}")
        link.set_word(":WAV:MODE RAW", ":WAV:MODE?", "RAW")
        link.set_word(":WAV:FORM BYTE", ":WAV:FORM?", "BYTE")
        link.write(":WAV:STAR 1")
        # In RAW mode neither the step nor the reference is the screen's. The count of points is unreliable.
        *_, interval, start, _, step, origin, reference = link.query(":WAV:PRE?", _preamble)
        data = b"".join(self._chunk(first) for first in range(0, self._depth, _CHUNK))
        link.check_errors("reading the record")
        scale, centre, ratio = self._vertical[channel]
        figures = self.accuracy
        offset = figures["offset_divisions"] * scale + figures["offset"] * ratio
        accuracy = Accuracy(
            gain=figures["gain"] + (0.01 if scale / ratio < 0.01 else 0),
            offset=offset + figures["offset_gain"] * abs(centre),
            centre=centre,
            timebase=figures["timebase"],
        )
        shift = -(origin + reference) * step
        screen = (max(centre - 4 * scale, shift + 0.5 * step), min(centre + 4 * scale, shift + 254.5 * step))
        codes = np.frombuffer(data, np.uint8)
        return Waveform(
            f"CH{channel}", codes, start, interval, "V", step, shift, screen=screen, accuracy=accuracy
        )

    def _set_input(self, wanted: Input) -> tuple[float, float, float]:
        link, node, ratio = self.link, f":CHAN{wanted.channel}", wanted.ratio
        middle = (wanted.low + wanted.high) / 2
        least = (wanted.high - wanted.low) / 7.9
        if abs(middle) > 2 * ratio:  # below 500 mV a division, the offset reaches only 2 V
            least = max(least, 0.5 * ratio)
        scale = one_two_five(least, 1e-3 * ratio, 10 * ratio, f"{self.name}: a scale")
        limit = "20M" if wanted.limit_bandwidth else "OFF"
        for setting, word in (("DISP", "1"), ("COUP", "DC"), ("INV", "0"), ("VERN", "0"), ("BWL", limit)):
            link.set_word(f"{node}:{setting} {word}", f"{node}:{setting}?", word)
        link.set_number(f"{node}:PROB {ratio:g}", f"{node}:PROB?", ratio)
        link.set_number(f"{node}:SCAL {scale:g}", f"{node}:SCAL?", scale)
        offset = link.set_number(f"{node}:OFFS {-middle:.6g}", f"{node}:OFFS?", -middle, scale / 20)
        return scale, -offset, ratio

    def _set_trigger(self, acquisition: Acquisition) -> None:
        link, first = self.link, acquisition.inputs[0].channel
        # A record taken at once waits on a level off the screen, so that WAIT shows before it is forced.
        trigger = acquisition.trigger or Trigger(
            first, self._vertical[first][1] + 4.8 * self._vertical[first][0], True
        )
        slope = "POS" if trigger.rising else "NEG"
        link.set_word(":TRIG:MODE EDGE", ":TRIG:MODE?", "EDGE")
        link.set_word(":TRIG:COUP DC", ":TRIG:COUP?", "DC")
        link.set_word(f":TRIG:EDGE:SOUR CHAN{trigger.channel}", ":TRIG:EDGE:SOUR?", f"CHAN{trigger.channel}")
        link.set_word(f":TRIG:EDGE:SLOP {slope}", ":TRIG:EDGE:SLOP?", slope)
        tolerance = self._vertical[trigger.channel][0] / 20
        link.set_number(f":TRIG:EDGE:LEV {trigger.level:.6g}", ":TRIG:EDGE:LEV?", trigger.level, tolerance)

    def _set_horizontal(self, acquisition: Acquisition) -> None:
        link, length = self.link, acquisition.before + acquisition.after
        scale = one_two_five(length / 12, 5e-9, 50, f"{self.name}: a time")
        link.set_number(f":TIM:MAIN:SCAL {scale:g}", ":TIM:MAIN:SCAL?", scale)
        delay = 6 * scale - acquisition.before
        link.set_number(f":TIM:MAIN:OFFS {delay:.9g}", ":TIM:MAIN:OFFS?", delay, scale / 50)
        # A depth that does not suit the number of channels is dropped without an error.
        share = {1: 1, 2: 2}.get(len(acquisition.inputs), 4)
        depth = next((d for d in _DEPTHS if d // share >= acquisition.points), _DEPTHS[-1]) // share
        link.set_word(f":ACQ:MDEP {depth}", ":ACQ:MDEP?", str(depth))
        self._depth, self._length = (
            depth,
            2 * 12 * scale,
        )  # a rounded rate makes the record outlast the screen

    def _until_armed(self, acquisition: Acquisition) -> None:
        began, running = self.clock.now(), False
        while (status := self._status()) != "WAIT":
            running |= status != "STOP"
            if running and status == "STOP" and not acquisition.trigger:
                return  # a signal off the screen reached even that level
            if status == "TD" and acquisition.trigger:
                raise BenchError(f"{self.name}: triggered before the stimulus; is the signal noisy?")
            if self.clock.now() - began > self._length + 2 * _STALE:
                raise BenchError(f"{self.name}: never armed; the status stays {status}")
            self.clock.sleep(_POLL)
        if not acquisition.trigger:
            self.link.write(":TFOR")

    def _status(self) -> str:
        return self.link.word(":TRIG:STAT?", "RUN", "WAIT", "TD", "AUTO", "STOP")

    def _chunk(self, first: int) -> bytes:
        last = min(first + _CHUNK, self._depth)
        self.link.set_word(f":WAV:STOP {last}", ":WAV:STOP?", str(last))
        self.link.set_word(f":WAV:STAR {first + 1}", ":WAV:STAR?", str(first + 1))
        data = self.link.block(":WAV:DATA?")
        if len(data) != last - first:
            raise BenchError(f"{self.name}: asked for {last - first} points and got {len(data)}")
        return data


def _preamble(reply: str) -> list[float]:
    fields = [number(field) for field in reply.split(",")]
    if len(fields) != 10 or fields[:2] != [0, 2] or fields[4] <= 0 or fields[7] <= 0:
        raise ValueError(f"{reply[:120]!r} is not the preamble of a RAW record in bytes")
    return fields
