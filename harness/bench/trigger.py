"""A check on every triggered record, whatever scope it came from."""

from instruments.errors import BenchError
from instruments.waveform import Waveform


def check_trigger(scope: str, wave: Waveform, level: float, rising: bool) -> None:
    """The trigger channel must cross its level at t = 0. A wrong delay sign or a stale record does not."""
    reach = max(0.002 * (wave.end - wave.start), 4 * wave.interval)
    # The trigger's comparator is only good to a fraction of a division.
    slack = 0.04 * (wave.screen[1] - wave.screen[0]) if wave.screen else 0.0
    sign = 1 if rising else -1
    if wave.start <= 0 <= wave.end:
        first, zero, last = (wave.index_at(time) for time in (-reach, 0, reach))
        before, after = sign * wave.values(first, zero + 3), sign * wave.values(max(zero - 3, 0), last + 1)
        if before.min() <= sign * level + slack and after.max() >= sign * level - slack:
            return
    raise BenchError(
        f"{scope}: {wave.name} does not cross its trigger level at t = 0, so the capture is untriggered or stale, "
        "or the sign of the delay is wrong"
    )
