"""Each channel's reading on a dead rail. A scope's offset may be 3 % of a rail, and a current probe's far more."""

from dataclasses import dataclass, replace

from harness.analysis.shape.levels import clipping, find_levels
from harness.bench.config.schema import Probe
from instruments.waveform import Waveform

Window = tuple[float, float]
# Shares of the window: the drift between taking a zero and using it, and a current probe's own offset.
_DRIFT = {"V": 0.0003, "A": 0.001}
_PROBE_OFFSET = {"V": 0.0, "A": 0.1}


@dataclass(frozen=True)
class Zero:
    value: float
    error: float


def find_zero(wave: Waveform, window: Window, unseen: float = 0.0) -> Zero | None:
    """None if something feeds the rail. `unseen` is what may have been flowing all the same."""
    levels, height = find_levels(wave), window[1] - window[0]
    if (
        levels.swing
        or abs(levels.high.value) > wave.accuracy.of_level(0.0) + _PROBE_OFFSET[wave.unit] * height
    ):
        return None
    return Zero(levels.high.value, levels.high.error + _DRIFT[wave.unit] * height + unseen)


def pin_zero(wave: Waveform, window: Window, close: Waveform) -> Zero | None:
    """For a signal that need not have been at zero. `close` is a close look at it, which shows where it was."""
    levels = find_levels(close)
    true = levels.high.value
    zero = find_zero(replace(wave, shift=wave.shift - true), window)
    if not zero or levels.swing or clipping(close, levels):
        return None
    error = levels.high.error + close.accuracy.of_level(true) + wave.accuracy.of_difference(true)
    return Zero(zero.value, zero.error + error)


def scaled(wave: Waveform, probe: Probe, zero: Zero | None) -> Waveform:
    """From volts at the scope to the probe's signal."""
    wave = wave.scaled(1 / probe.volts_per_unit)
    wave = replace(
        wave, name=probe.signal, unit=probe.unit, accuracy=replace(wave.accuracy, probe=probe.error)
    )
    if zero is None:
        return wave
    screen = wave.screen and (wave.screen[0] - zero.value, wave.screen[1] - zero.value)
    accuracy = wave.accuracy.from_zero(zero.error)
    return replace(wave, shift=wave.shift - zero.value, screen=screen, accuracy=accuracy, zeroed=True)
