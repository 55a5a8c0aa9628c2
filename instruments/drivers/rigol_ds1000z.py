"""Rigol DS1000Z and MSO1000Z oscilloscopes."""

from collections.abc import Sequence
from typing import ClassVar

from instruments.drivers.rigol_scope import RigolScope
from instruments.drivers.single_shot import Phase

_DEPTHS = (12_000, 120_000, 1_200_000, 12_000_000)  # with one channel; 24 M is an option
_UNTRIGGERED = -2
_EASILY_CROWDED, _ROOM = ("00.04.00", "00.04.01", "00.04.02"), 0.03  # firmware, and the seconds that it needs


class RigolDs1000z(RigolScope):
    MODELS = r"(DS|MSO)1\d\d[24]Z"
    BANDWIDTH = 50e6
    ACCURACY: ClassVar = {
        "gain": "3 %",
        "offset": "2 mV",
        "offset_divisions": "0.1",
        "offset_gain": "1 %",
        "timebase": "50 ppm",
    }
    ASSUMED = tuple(ACCURACY)
    DIVISIONS = 12
    REACH = ((0.2, 2), (10, 100))
    FORMAT = "BYTE"
    TOP_RATE = 1e9

    def _depths(self, share: int) -> Sequence[int]:
        return [depth // share for depth in _DEPTHS]

    def _leftovers(self) -> Sequence[str]:
        return (*super()._leftovers(), ":FUNC:WREC:ENAB 0")

    def _tidy(self) -> None:
        """Old firmware answers only the first of the commands that reach it together."""
        if self.link.identity().firmware.startswith(_EASILY_CROWDED) and not self.options["pause"]:
            self.link.pause = _ROOM
        super()._tidy()

    def _phase(self) -> Phase:
        phase = super()._phase()
        # The Stop key also ends in STOP, and leaves the old record in memory.
        if (
            phase == "complete"
            and self._acquisition.trigger
            and self._state != "complete"
            and self.link.number(":TRIG:POS?") == _UNTRIGGERED
        ):
            return "stopped"
        return phase
