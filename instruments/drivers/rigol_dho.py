"""Rigol DHO800, DHO900, DHO1000, DHO4000 and MHO900 oscilloscopes."""

import re
from collections.abc import Sequence
from typing import ClassVar

from instruments.drivers.rigol_scope import RigolScope
from instruments.roles import Input


class RigolDho(RigolScope):
    MODELS = r"DHO([89]|[14]\d)\d[24]|MHO9\d4"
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

    @property
    def _small(self) -> bool:
        """A DHO800 or DHO900, as against their larger relatives."""
        return bool(re.match(r"DHO[89]\d\d(?!\d)", self.link.identity().model, re.IGNORECASE))

    def _depths(self, share: int) -> Sequence[int]:
        """What every model has on every channel."""
        return (1_000, 10_000, 100_000, 1_000_000, 5_000_000 if self._small else 10_000_000)

    def _gain(self) -> float:
        """No data sheet of the relatives was read, so they get twice the DHO800's error."""
        return super()._gain() * (1 if self._small or "gain" in self.connection.accuracy else 2)

    def _leftovers(self) -> Sequence[str]:
        return (*super()._leftovers(), ":REC:WREC:ENAB 0")

    def _prepare(self) -> None:
        self._once(":TIM:ROLL", "0")  # or from 50 ms a division it rolls, and never triggers
        super()._prepare()

    def _set_input(self, wanted: Input) -> None:
        # These can load a rail with 50 ohms.
        if re.match(r"DHO4|MHO", self.link.identity().model, re.IGNORECASE):
            self._keep(f":CHAN{wanted.channel}:IMP", "OMEG")
        super()._set_input(wanted)

    def _clear(self) -> None:
        self.link.write(":CLE")
