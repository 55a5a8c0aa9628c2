"""PWM and enable: what the source puts on the pins, and what the panel makes of them."""

from dataclasses import replace

import numpy as np

from harness.analysis import signals
from harness.analysis.events import Event
from harness.analysis.record import Take
from harness.errors import NotCovered
from harness.reading import Reading
from harness.specs.kind import FULL_DUTY, Kind, Stimulus
from harness.specs.kinds.power import level
from harness.specs.limit import Limit
from harness.specs.panel import Panel


def _pulsing(take: Take, periods: bool = True) -> None:
    if not take.record.swings("pwm") or (periods and not len(take.record.pulses("pwm").periods)):
        raise NotCovered("pwm does not pulse in the capture")


def frequency(take: Take, limit: Limit, panel: Panel) -> list[Reading]:
    _pulsing(take)
    return [signals.frequency(take.record, "pwm")]


def _duty(take: Take, limit: Limit, panel: Panel) -> list[Reading]:
    _pulsing(take)
    mean, pulses = signals.duty(take.record, "pwm"), take.record.pulses("pwm")
    shares = np.sort(pulses.widths / pulses.periods)
    lowest = float(shares[min(2, len(shares) - 1)])  # the first and last pulse of a train may be cut short
    varies = (mean.value or 0) - lowest > 2 * mean.uncertainty
    return [replace(mean, value=lowest, note="the lowest in the capture") if varies else mean]


def _startup_duty(take: Take, limit: Limit, panel: Panel) -> list[Reading]:
    if not (take.whole or take.record.edges(Event("enable", "rise"))):
        raise NotCovered("the capture holds no start of the backlight")
    return signals.startup_duty(take.record, limit.hold or 0.0)


def _low(take: Take, limit: Limit, panel: Panel) -> list[Reading]:
    if not (take.whole or take.record.swings(pin := limit.kind.signals[0])):
        raise NotCovered(f"{pin} never changes level in the capture")
    return [signals.low_level(take.record, limit.kind.signals[0])]


def _high(take: Take, limit: Limit, panel: Panel) -> list[Reading]:
    _low(take, limit, panel)
    return [signals.high_level(take.record, limit.kind.signals[0])]


def before_vdd(take: Take, limit: Limit, panel: Panel) -> list[Reading]:
    return [signals.before_vdd(take.record, limit.kind.signals[0])]


def _unpowered(title: str, pin: str) -> Kind:
    return Kind(title, "V", signals=(pin,), actions=("off",), switched=("vdd",), unpowered=True)


def _dimming(title: str, floor: float | None = None) -> Kind:
    numbers = ("pwm.frequency.min", "pwm.frequency.max", "pwm.duty.min", "backlight.vled.typ")
    return Kind(
        title,
        "ratio",
        "frequency",
        actions=("pwm", "brightness"),
        draw="vled",
        relies_on=numbers,
        floor=floor,
    )


def _thresholds(pin: str, name: str) -> dict[str, Kind]:
    return {
        f"{pin}.threshold_{state}": Kind(
            f"LED current with {name} at its {word} {state} level",
            "ratio",
            draw="vled",
            generated=pin,
            at_a_point=True,
            relies_on=(f"{pin}.{state}.{end}",),
        )
        for state, word, end in (("high", "lowest", "min"), ("low", "highest", "max"))
    }


UNPOWERED = {
    "enable.unpowered": _unpowered("Enable while VDD is off", "enable"),
    "pwm.unpowered": _unpowered("PWM while VDD is off", "pwm"),
}
KINDS = {
    "pwm.frequency": Kind("PWM frequency", "Hz", signals=("pwm",), pulses=True, read=frequency),
    "pwm.high": Kind("PWM high level", "V", signals=("pwm",), read=level),
    "pwm.low": Kind("PWM low level", "V", signals=("pwm",), pulses=True, read=_low),
    "pwm.duty": Kind(
        "PWM duty", "ratio", "brightness", ("pwm",), ("brightness",), read=_duty, floor=0, ceiling=1
    ),
    "pwm.startup_duty": Kind(
        "Lowest duty at start-up",
        "ratio",
        "",
        ("pwm", "enable"),
        ("brightness",),
        stimulus=Stimulus.DIM_START,
        read=_startup_duty,
        relies_on=("pwm.startup_duty.hold",),
        ceiling=1,
    ),
    "pwm.response": _dimming("LED current, furthest from duty", floor=0),
    "pwm.monotonic": _dimming("LED current, smallest rise with duty"),
    **_thresholds("pwm", "PWM"),
    "enable.high": Kind("Enable high level", "V", signals=("enable",), stimulus=Stimulus.CYCLE, read=_high),
    "enable.low": Kind("Enable low level", "V", signals=("enable",), stimulus=Stimulus.CYCLE, read=_low),
    "enable.off_current": Kind(
        "LED current with enable low", "ratio", actions=("enable", FULL_DUTY), draw="vled"
    ),
    **_thresholds("enable", "enable"),
}
