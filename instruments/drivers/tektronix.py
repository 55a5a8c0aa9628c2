"""Tektronix 2, 4, 5 and 6 Series oscilloscopes, and the MDO3000 and MDO4000."""

import math
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from instruments.driver import Connection
from instruments.drivers.single_shot import Download, EmptyRecord, Phase, SingleShotScope
from instruments.drivers.steps import Horizontal, Vertical, depth
from instruments.errors import BenchError
from instruments.links.exchange import number
from instruments.roles import Input, Trigger

_ERROR_BITS = 0b111100  # of *ESR?: query, device, execution and command errors
_MDO_LENGTHS = (1_000, 10_000, 100_000, 1_000_000, 5_000_000, 10_000_000)
_PHASES: dict[str, Phase] = {"ARM": "filling", "AUT": "filling", "REA": "waiting", "TRI": "triggered"}


class Tektronix(SingleShotScope):
    MODELS = r"MSO[2456][2468](B|LP)?$|MDO[34]\d\d[24]"
    EXAMPLE_RESOURCE = "TCPIP::scope.invalid::4000::SOCKET"
    OPTIONS: ClassVar = {"fifty_ohm": []}  # the channels whose probes need a 50 ohm input
    CHANNELS = 8
    BANDWIDTH = 70e6
    ACCURACY: ClassVar = {  # of the least accurate series
        "gain": "3 %",
        "offset": "1 mV",
        "offset_divisions": "0.3",
        "offset_gain": "1 %",
        "timebase": "30 ppm",
    }
    ASSUMED = tuple(ACCURACY)
    GAIN_OF_FULL_SCALE = False
    FULL_ACCURACY = 0.005
    DIVISIONS = 10
    TIME_STEPS = (1, 2, 4)
    REACH = ((0.05, 1), (0.5, 10), (10, 100))

    _has_run, _count = False, 0
    _seconds_held = _place = 0.0  # the record's length, and the share of it that lies before the trigger

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        if any(type(each) is not int or not 1 <= each <= 8 for each in self.options["fifty_ohm"]):
            raise ValueError("fifty_ohm: should be a list of channels, such as [3, 4]")

    @property
    def _series(self) -> str:
        """ "MDO", or "MSO" and the series' digit."""
        model = self.link.identity().model.upper()
        return model[:4] if model.startswith("MSO") and len(model.rstrip("BLP")) == 5 else "MDO"

    def _errors(self) -> list[str]:
        """Its events can be read only after the status register has been."""
        if not int(self.link.query("*ESR?", number, repeat=False)) & _ERROR_BITS:
            return []
        return [self.link.query("ALLEV?", str, repeat=False)]

    def _leftovers(self) -> Sequence[str]:
        common = ("HEAD OFF", "VERB OFF", "TRIG:A:HOLD:TIM 2E-8", "ACQ:FASTA:STATE OFF")
        if self._series == "MDO":
            return (*common, "ZOO:MOD OFF")
        frames = () if self._series == "MSO2" else ("HOR:FAST:STATE OFF",)
        return (*common, *frames, "DIS:WAVEV1:ZOOM:ZOOM1:STATE OFF", "ACQ:SEQ:NUMSEQ 1")

    def _ratio(self, wanted: Input) -> float:
        """Most models take the ratio from the probe and cannot be told another, so it is only read."""
        node, ratio = f"CH{wanted.channel}", 1.0
        if self._series != "MDO":
            ratio = self.link.number(f"{node}:PROBEF:EXTA?")
        if self._series != "MSO2" and ratio > 0:
            gain = self.link.number(f"{node}:PRO:GAIN?")  # 0.1 for a 10X probe
            ratio = ratio / gain if gain > 0 else 0.0
        if ratio <= 0:
            raise BenchError(f"{self.name}: the probe setting of channel {wanted.channel} is no ratio")
        return float(f"{ratio:.6g}")

    def _prepare(self) -> None:
        self._stop()
        self._keep("ACQ:MOD", "SAM")
        self._once("ACQ:STOPA", "SEQ")
        self._once("TRIG:A:MOD", "NORM")
        self._once("HOR:DEL:MOD", "0")
        if self._series != "MDO":
            self._once("HOR:MODE", "MAN")  # or it chooses the record's length itself

    def _set_input(self, wanted: Input) -> None:
        link, node = self.link, f"CH{wanted.channel}"
        if wanted.channel not in self.options["fifty_ohm"]:
            self._keep_number(f"{node}:TER", 1e6)
        elif link.number(f"{node}:TER?") != 50:
            # An active probe selects 50 ohm itself. Selecting it here could put that load on a panel's rail.
            raise BenchError(
                f"{self.name}: channel {wanted.channel} is not at 50 ohm; is its probe plugged in?"
            )
        self._keep(f"SEL:{node}", "1")
        self._keep(f"{node}:COUP", "DC")
        self._keep(f"{node}:INV", "0")
        self._keep_number(f"{node}:POS", 0.0)  # only then is the offset at mid-screen
        if (link.number(f"{node}:BAN?") < 30e6) != wanted.limit_bandwidth:  # it rounds to what it has
            link.write(f"{node}:BAN {'20E6' if wanted.limit_bandwidth else 'FUL'}")
            if ((found := link.number(f"{node}:BAN?")) < 30e6) != wanted.limit_bandwidth:
                raise BenchError(
                    f"{self.name}: the bandwidth of channel {wanted.channel} stays at {found:g} Hz"
                )

    def _set_vertical(self, channel: int, vertical: Vertical) -> float:
        self._keep_number(f"CH{channel}:SCA", vertical.scale)
        return self._try_number(f"CH{channel}:OFFS", vertical.centre, vertical.scale / 100)

    def _hide(self, channel: int) -> None:
        self._once(f"SEL:CH{channel}", "0")

    def _set_trigger(self, trigger: Trigger, tolerance: float) -> None:
        self._once("TRIG:A:TYP", "EDGE", "EDG")
        self._once("TRIG:A:EDGE:SOU", f"CH{trigger.channel}")
        self._once("TRIG:A:EDGE:COUP", "DC")  # noise reject is one of its couplings
        self._once("TRIG:A:EDGE:SLO", "RIS" if trigger.rising else "FALL")
        vertical = self._verticals[trigger.channel]
        self._once_number(f"TRIG:A:LEV:CH{trigger.channel}", trigger.level, tolerance, given=vertical)

    def _set_horizontal(self, wanted: Horizontal) -> None:
        link = self.link
        if link.known.get("horizontal") != (wanted, self._acquisition.before):
            if self._series == "MDO":
                link.write(f"HOR:RECO {depth(_MDO_LENGTHS, wanted.points)}")
                link.number("HOR:RECO?")
                link.write(f"HOR:SCA {wanted.scale:g}")
            else:  # the scale is then what the rate and the length make it
                link.write(f"HOR:SAMPLER {_rate_for(wanted):g}")
                link.write(f"HOR:RECO {max(math.ceil(link.number('HOR:SAMPLER?') * wanted.width), 1000)}")
            self._count = round(link.number("HOR:RECO?"))
            self._seconds_held = self._count / (link.number("HOR:SAMPLER?") or math.inf)
            if self._seconds_held < wanted.width * (1 - 1e-6):
                raise BenchError(
                    f"{self.name}: its record lasts {self._seconds_held:g} s, not {wanted.width:g} s"
                )
            # The trigger's place is a whole percentage on some models, so it is rounded up.
            place = min(math.ceil(100 * self._acquisition.before / self._seconds_held + 0.2), 100)
            link.set_number(f"HOR:POS {place}", "HOR:POS?", place, 0.1)
            self._place, link.known["horizontal"] = place / 100, (wanted, self._acquisition.before)
        self._length = self._seconds_held

    def _before_the_trigger(self) -> float:
        return self._place * self._length

    def _start(self) -> None:
        self.link.write("ACQ:STATE 1")  # no *OPC? from here on: it would wait for the record
        self._has_run = False

    def _phase(self) -> Phase:
        status = self.link.word("TRIG:STATE?", "SAV", "TRIG", *_PHASES)[:3]
        if status != "SAV":
            self._has_run = True
            return _PHASES[status]
        # Run/Stop also ends in SAVE. Only the count of acquisitions since the start tells the two apart.
        return "complete" if self._has_run and self.link.number("ACQ:NUMAC?") else "stopped"

    def _force(self) -> None:
        self.link.write("TRIG FORC")

    def _stop(self) -> None:
        self.link.write("ACQ:STATE 0")

    def _download(self, channel: int) -> Download:
        link = self.link
        self._once("DAT:SOU", f"CH{channel}")
        self._once("DAT:ENC", "RIB")  # signed, high byte first
        self._once_number("DAT:WID", 2)
        self._once_number("DAT:STAR", 1)
        self._once_number("DAT:STOP", self._count)  # it does not follow the record's length
        self._check("choosing the record")  # a curve query after a failed set-up can hang
        # One by one, since the whole preamble's layout varies.
        interval, start, first, step, reference, origin = (
            link.number(f"WFMO:{field}?") for field in ("XIN", "XZE", "PT_O", "YMU", "YOF", "YZE")
        )
        if interval <= 0 or step <= 0 or not (data := link.block("CURV?")):
            raise EmptyRecord(f"{self.name}: it holds no record of channel {channel}")
        if len(data) != 2 * self._count:
            raise BenchError(
                f"{self.name}: its record has {self._count} points, and it sent {len(data) // 2}"
            )
        # An MDO puts the start in XZERO, and a 5 Series puts the trigger's index in PT_OFF.
        start -= first * interval
        codes = np.frombuffer(data, ">i2")[: self._needed(start, interval, self._count)].astype(np.int16)
        # A converter of eight bits leaves the low byte empty, and the analysis must know how coarse it is.
        grain = 1 if np.any(codes & 0xFF) else 256
        rails = (-32512 // grain, 32512 // grain)
        return Download(codes // grain, start, interval, step * grain, origin - reference * step, rails)


def _rate_for(wanted: Horizontal) -> float:
    """The slowest that is enough, of the rates that every series has."""
    least = max(wanted.points, 1000) / wanted.width
    decade = 10.0 ** math.floor(math.log10(least))
    return next(step * decade for step in (1.25, 2.5, 6.25, 12.5) if step * decade >= least)
