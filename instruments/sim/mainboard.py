"""A board's own regulators, and the DC input that they and its firmware run from."""

from collections.abc import Callable, Mapping

from instruments.sim.board import Board
from instruments.sim.output import Output
from instruments.sim.settings import Settings

_USUAL = {"vdd": 3.3, "vled": 12.0, "vtsp": 3.3}
_STARTING, _HOLD_UP = 0.06, 0.035  # seconds from a command to the supply until the regulators follow
_COLLAPSE = {"vdd": 0.02, "vled": 0.004, "vtsp": 0.02}  # time constants: nothing discharges them in a cut


class Mainboard:
    def __init__(
        self,
        settings: Settings,
        board: Board,
        now: Callable[[], float],
        regulators: Mapping[str, tuple[Output, float | None]],
        dc_input: Output | None,
    ) -> None:
        """Each regulator comes with the voltage that the bench file states for it, if any."""
        self._s, self._board, self._now = settings, board, now
        self._regulators = {rail: regulator for rail, (regulator, _) in regulators.items()}
        for rail, (regulator, stated) in regulators.items():
            regulator.level.move(now() - 9, settings[f"source.{rail}_voltage"] or stated or _USUAL[rail])
        if dc_input and not settings.flag("source.battery"):
            board.cut(now() - 9)
            dc_input.switched = self._input_switched
        elif regulators:
            self._start(now() - 8, 0.0)  # as a laptop is found: running, with its display on

    def _input_switched(self, on: bool) -> None:
        if on:
            self._start(self._now() + _STARTING, self._s["source.boot_time"])
            return
        self._board.cut(self._now() + _HOLD_UP)
        for rail, regulator in self._regulators.items():
            regulator.gate.move(self._now() + _HOLD_UP, 0.0, _COLLAPSE[rail], decay=True)

    def _start(self, time: float, boot_time: float) -> None:
        for regulator in self._regulators.values():
            regulator.gate.move(time, 1.0, 0.003)
        self._board.boot(time + 0.01 + boot_time)
