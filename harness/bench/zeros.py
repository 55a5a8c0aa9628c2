"""Each channel's reading on a dead rail. A scope's offset may be 3 % of a rail, and a current probe's far more."""

from dataclasses import dataclass, replace

from harness.analysis.levels import find_levels
from harness.bench.schema import Probe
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


def scaled(wave: Waveform, probe: Probe, zero: Zero | None) -> Waveform:
    """From volts at the scope to the probe's signal."""
    k, accuracy, less = 1 / probe.volts_per_unit, wave.accuracy, zero.value if zero else 0.0
    offset, centre = (zero.error, 0.0) if zero else (accuracy.offset * k, accuracy.centre * k)
    return replace(
        wave,
        name=probe.signal,
        unit=probe.unit,
        scale=wave.scale * k,
        shift=wave.shift * k - less,
        screen=(wave.screen[0] * k - less, wave.screen[1] * k - less) if wave.screen else None,
        accuracy=replace(accuracy, offset=offset, centre=centre, probe=probe.error),
        zeroed=bool(zero),
    )
