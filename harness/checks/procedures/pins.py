"""What the source puts on PWM, on enable and on the further logic pins."""

from dataclasses import replace

from harness.analysis.capture import Capture
from harness.analysis.events import Event
from harness.analysis.shape.bursts import too_slow
from harness.analysis.whole import dimming, held
from harness.checks.needs import (
    Action,
    PulsingPwm,
)
from harness.checks.procedure import (
    Procedure,
    Setting,
    all_the_time,
    captured,
    steady,
)
from harness.conditions import Conditions, Transition
from harness.errors import Unseen
from harness.reading import Reading
from harness.specs.limit import Limit
from harness.specs.panel import Panel


def pwm_too_coarse(capture: Capture, limit: Limit, panel: Panel) -> list[Reading]:
    """The one reading of a row that needs PWM's edges, from a capture too coarse to show them."""
    doubt = "pwm" in limit.signals and too_slow(capture.waves["pwm"], panel.fastest_pwm)
    return [Reading(None, unit=limit.unit, doubt=doubt)] if doubt else []


def _of_the_train(capture: Capture, limit: Limit, panel: Panel, readings: list[Reading]) -> list[Reading]:
    worst = limit.nearest(readings)
    return [replace(worst, doubt=worst.doubt or capture.defect("pwm", zero_matters=False))]


def _frequency(capture: Capture, limit: Limit, panel: Panel) -> list[Reading]:
    coarse = pwm_too_coarse(capture, limit, panel)
    return coarse or _of_the_train(capture, limit, panel, dimming.lit_frequency(capture))


def _duty(capture: Capture, limit: Limit, panel: Panel) -> list[Reading]:
    coarse = pwm_too_coarse(capture, limit, panel)
    # No duty can exceed 100 %, so that end needs no guard band.
    ends = replace(limit, max=None) if (limit.max or 1) >= 1 else limit
    return coarse or _of_the_train(capture, ends, panel, dimming.lit_duty(capture))


def _startup_duty(capture: Capture, limit: Limit, panel: Panel) -> list[Reading]:
    if not (capture.whole or capture.edges(Event("enable", "rise"))):
        raise Unseen("the capture holds no start of the backlight")
    return pwm_too_coarse(capture, limit, panel) or dimming.startup_duty(capture, limit.hold or 0.0)


def _high(capture: Capture, limit: Limit, panel: Panel) -> list[Reading]:
    return [limit.nearest(held.while_high(capture, limit.signals[0])), *_unseen(capture, limit, panel)]


def _low(capture: Capture, limit: Limit, panel: Panel) -> list[Reading]:
    (pin,) = limit.signals
    found = held.while_low(capture, pin, lowest_too=limit.min is not None)
    low = if_connected(limit, [limit.nearest(found)], capture, pin)
    return [*low, *_unseen(capture, limit, panel)]


def _unseen(capture: Capture, limit: Limit, panel: Panel) -> list[Reading]:
    """Samples that keep step with the pulses can miss one of their two levels for a long time."""
    return pwm_too_coarse(capture, limit, panel) if "pwm" in limit.signals else []


def _while_off(capture: Capture, limit: Limit, panel: Panel) -> list[Reading]:
    pin, rail = limit.signals
    return if_connected(limit, held.while_unpowered(capture, pin, rail), capture, pin)


def if_connected(limit: Limit, readings: list[Reading], capture: Capture, signal: str) -> list[Reading]:
    """A probe that never shows its signal may be on nothing, so it can fail a limit but not meet one."""
    if not capture.phases(signal).ever_on and all(map(limit.holds, readings)):
        raise Unseen(f"{signal} is never on in the capture, so its probe may be loose")
    return readings


def _in_steady_state(limit: Limit) -> bool:
    """PWM's rows stand twice. Those of the other pins are only read from whole captures."""
    return bool(limit.quantity.again)


def high(limit: Limit, panel: Panel) -> Procedure:
    return steady(limit) if _in_steady_state(limit) else all_the_time(limit, _high)


def low(limit: Limit, panel: Panel) -> Procedure:
    found = steady(limit) if _in_steady_state(limit) else all_the_time(limit, _low)
    return found.needing(PulsingPwm()) if limit.signals == ("pwm",) else found


def unpowered(limit: Limit, panel: Panel) -> Procedure:
    if _in_steady_state(limit):
        return steady(limit, Action("off"))
    return all_the_time(limit, _while_off, across_scopes=True)


def frequency(limit: Limit, panel: Panel) -> Procedure:
    found = steady(limit) if _in_steady_state(limit) else all_the_time(limit, _frequency)
    if limit.id == "pwm.frequency":
        return found.needing(PulsingPwm())
    return found.needing(Action("brightness")) if _in_steady_state(limit) else found


def duty(limit: Limit, panel: Panel) -> Procedure:
    if not _in_steady_state(limit):
        return all_the_time(limit, _duty)
    ends = (("min", 0.0), ("max", 1.0))
    settings = tuple(
        Setting(f"brightness={word}", level, Conditions(brightness=level)) for word, level in ends
    )
    return replace(steady(limit, Action("brightness")), settings=settings)


def startup_duty(limit: Limit, panel: Panel) -> Procedure:
    return captured(limit, _startup_duty, Action("brightness"), transition=Transition.DIM_START)
