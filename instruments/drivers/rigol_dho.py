"""Rigol DHO800 and DHO900 oscilloscopes."""

from collections.abc import Sequence
from typing import ClassVar

from instruments.drivers.rigol_scope import RigolScope


class RigolDho(RigolScope):
    MODELS = r"DHO[89]\d[24]"
    BANDWIDTH = 70e6
    ACCURACY: ClassVar = {  # from the DHO800 data sheet, with five years' ageing of the timebase
        "gain": "1 %",
        "offset": "2 mV",
        "offset_divisions": "0.1",
        "offset_gain": "1.5 %",
        "timebase": "50 ppm",
    }
    DIVISIONS = 10
    REACH = ((0.065, 1), (0.26, 8), (2.65, 20), (10, 100))
    FORMAT = "WORD"  # BYTE would drop four of the twelve bits
    TOP_RATE = 1.25e9

    def _depths(self, share: int) -> Sequence[int]:
        return (1_000, 10_000, 100_000, 1_000_000, 5_000_000)  # what every model has on every channel

    def _prepare(self) -> None:
        self._keep(":TIM:ROLL", "0")  # or from 50 ms a division it rolls, and never triggers
        super()._prepare()

    def _clear(self) -> None:
        self.link.write(":CLE")
