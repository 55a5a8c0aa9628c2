"""A differential pair, from a probe on each leg."""

from dataclasses import replace

from harness.analysis.capture import Capture
from harness.analysis.shape.levels import clipping, find_levels
from harness.analysis.steady.amplitude import mean
from harness.reading import Reading, Trace
from instruments.waveform import Accuracy, Waveform


def difference(capture: Capture, pair: str) -> Waveform:
    p, n = capture.waves[f"{pair}_p"], capture.waves[f"{pair}_n"]
    offset = sum(leg.accuracy.of_level(float(leg.values().mean())) for leg in (p, n))
    accuracy = Accuracy(
        max(p.accuracy.slope, n.accuracy.slope),
        offset,
        0.0,
        max(p.accuracy.probe, n.accuracy.probe),
        p.accuracy.timebase,
    )
    return Waveform(pair, p.values() - n.values(), p.start, p.interval, accuracy=accuracy)


def common_mode(capture: Capture, pair: str) -> Reading:
    p, n = (mean(capture.waves[leg], capture.levels(leg)) for leg in (f"{pair}_p", f"{pair}_n"))
    reading = replace((p + n).times(Reading(0.5), "V"), figure=Trace(tuple(capture.waves.values())))
    idle = swing(capture, pair).fault
    # Probes on nothing read 0 V, which some limits allow.
    return replace(reading, doubt=reading.doubt or idle)


def swing(capture: Capture, pair: str, side: int = 0) -> Reading:
    """Peak to peak between the settled levels; or, for a `side` of 1 or -1, from zero to that one."""
    wave = difference(capture, pair)
    levels = find_levels(wave)
    doubt = next(
        filter(None, (clipping(capture.waves[leg], capture.levels(leg)) for leg in capture.waves)), None
    )
    lines = tuple((pair, level.value, word) for level, word in ((levels.low, "low"), (levels.high, "high")))
    figure = Trace((wave,), (wave.start, wave.start + min(400, len(wave)) * wave.interval), thresholds=lines)
    if not levels.swing:
        return Reading(None, unit="V", fault=f"the {pair} pair shows no activity", figure=figure)
    error = levels.high.error + levels.low.error + (levels.high.noise + levels.low.noise) / 2
    if side:
        value = levels.high.value if side > 0 else -levels.low.value
        return Reading(value, error + wave.accuracy.of_level(value), "V", doubt=doubt, figure=figure)
    return Reading(
        levels.swing, error + wave.accuracy.of_difference(levels.swing), "V", doubt=doubt, figure=figure
    )
