"""PWM and enable: what the source puts on the pins, and what the panel makes of them."""

from dataclasses import replace

from harness.analysis.capture import Take
from harness.analysis.events import Event
from harness.analysis.shape.bursts import too_slow
from harness.analysis.whole import dimming, held
from harness.errors import Unseen
from harness.reading import Reading
from harness.specs.kind import FULL_DUTY, Kind, Reader, Stimulus, Subject, throughout
from harness.specs.kinds.causes import PWM_FREQUENCY
from harness.specs.limit import Limit
from harness.specs.order import longest_chain
from harness.specs.panel import Panel


def pwm_too_coarse(take: Take, limit: Limit, panel: Panel) -> list[Reading]:
    """The one reading of a row that needs PWM's edges, from a record too coarse to show them."""
    doubt = "pwm" in limit.kind.signals and too_slow(take.record.waves["pwm"], panel.fastest_pwm)
    return [Reading(None, unit=limit.unit, doubt=doubt)] if doubt else []


def _of_the_train(take: Take, limit: Limit, panel: Panel, readings: list[Reading]) -> list[Reading]:
    worst = limit.nearest(readings)
    return [replace(worst, doubt=worst.doubt or take.record.spoilt("pwm", zero_matters=False))]


def _frequency(take: Take, limit: Limit, panel: Panel) -> list[Reading]:
    coarse = pwm_too_coarse(take, limit, panel)
    return coarse or _of_the_train(take, limit, panel, dimming.lit_frequency(take.record))


def _duty(take: Take, limit: Limit, panel: Panel) -> list[Reading]:
    coarse = pwm_too_coarse(take, limit, panel)
    # No duty can exceed 100 %, so that end needs no guard band.
    ends = replace(limit, max=None) if (limit.max or 1) >= 1 else limit
    return coarse or _of_the_train(take, ends, panel, dimming.lit_duty(take.record))


def _startup_duty(take: Take, limit: Limit, panel: Panel) -> list[Reading]:
    if not (take.whole or take.record.edges(Event("enable", "rise"))):
        raise Unseen("the capture holds no start of the backlight")
    return pwm_too_coarse(take, limit, panel) or dimming.startup_duty(take.record, limit.hold or 0.0)


def _high(take: Take, limit: Limit, panel: Panel) -> list[Reading]:
    return [limit.nearest(held.while_high(take.record, limit.kind.signals[0])), *_unseen(take, limit, panel)]


def low_level(take: Take, limit: Limit, panel: Panel) -> list[Reading]:
    (pin,) = limit.kind.signals
    found = held.while_low(take.record, pin, lowest_too=limit.min is not None)
    low = limit.proven([limit.nearest(found)], take.record, pin)
    return [*low, *_unseen(take, limit, panel)]


def _unseen(take: Take, limit: Limit, panel: Panel) -> list[Reading]:
    """Samples that keep step with the pulses can miss one of their two levels for a long time."""
    return pwm_too_coarse(take, limit, panel) if "pwm" in limit.kind.signals else []


def _while_off(take: Take, limit: Limit, panel: Panel) -> list[Reading]:
    pin, rail = limit.kind.signals
    return limit.proven(held.while_unpowered(take.record, pin, rail), take.record, pin)


def _unpowered(name: str, pin: str) -> Kind:
    def after_vled(panel: Panel) -> bool:
        limits = panel.limits.values()
        ends = (each.end for each in limits if each.end and each.end.signal == pin and each.end.rising)
        return any(longest_chain(Event.parse("vled rise 90%"), end, limits) for end in ends)

    vdd = throughout(f"{name} while VDD is off, in a cycle", "V", (pin, "vdd"), _while_off)
    vled = throughout(f"{name} while VLED is off", "V", (pin, "vled"), _while_off, condition="vled=off")
    again = (
        replace(vdd, switched=("vdd",), across_scopes=True),
        replace(vled, switched=("vled",), across_scopes=True, applies=after_vled),
    )
    title = f"{name} while VDD is off"
    return Kind(title, "V", "", (pin,), ("off",), switched=("vdd",), unpowered=True, again=again, floor=0)


def _levels(name: str, pin: str) -> dict[str, Kind]:
    return {
        word: Kind(f"{name} {word} level", "V", "", (pin,), stimulus=Stimulus.CYCLE, read=read, floor=0)
        for word, read in (("high", _high), ("low", low_level))
    }


def further_pin(pin: str) -> dict[str, Kind]:
    """The rows of a logic pin that the panel file names."""
    return _levels(pin.upper(), pin) | {"unpowered": _unpowered(pin.upper(), pin)}


def _of_the_source(steady: Kind, title: str, read: Reader) -> Kind:
    """A row of the source's PWM, which stands for the steady state and again for a cycle."""
    whole = throughout(title, steady.unit, ("pwm",), read)
    whole = replace(
        whole,
        subject=Subject.PWM,
        cause=steady.cause,
        pulses=steady.pulses,
        floor=steady.floor,
        ceiling=steady.ceiling,
    )
    return replace(steady, subject=Subject.PWM, again=(whole,))


def pwm_frequency(steady: Kind) -> Kind:
    return replace(
        _of_the_source(steady, f"{steady.title}, at its worst while lit", _frequency), pwm_range=True
    )


def _dimming(title: str, floor: float | None = None) -> Kind:
    numbers = ("pwm.frequency.min", "pwm.frequency.max", "pwm.duty.min", "backlight.vled.typ")
    return Kind(
        title,
        "ratio",
        "frequency",
        actions=("pwm", "brightness"),
        draw="vled",
        at_lowest_vled=True,
        relies_on=numbers,
        floor=floor,
    )


def _thresholds(pin: str, name: str) -> dict[str, Kind]:
    return {
        f"{pin}.threshold_{state}": Kind(
            f"LED current with {name} at its {word} {state} level",
            "ratio",
            draw="vled",
            at_lowest_vled=True,
            generated=pin,
            at_a_point=True,
            relies_on=(f"{pin}.{state}.{end}",),
            floor=0,
        )
        for state, word, end in (("high", "lowest", "min"), ("low", "highest", "max"))
    }


UNPOWERED = {
    "enable.unpowered": _unpowered("Enable", "enable"),
    "pwm.unpowered": _unpowered("PWM", "pwm"),
}
KINDS = {
    "pwm.frequency": pwm_frequency(
        Kind("PWM frequency", "Hz", signals=("pwm",), pulses=True, cause=PWM_FREQUENCY, floor=0)
    ),
    "pwm.high": _of_the_source(
        Kind("PWM high level", "V", signals=("pwm",), floor=0), "PWM high level, throughout", _high
    ),
    "pwm.low": _of_the_source(
        Kind("PWM low level", "V", signals=("pwm",), pulses=True, floor=0),
        "PWM low level, throughout",
        low_level,
    ),
    "pwm.duty": _of_the_source(
        Kind("PWM duty", "ratio", "brightness", ("pwm",), ("brightness",), may_span=True, floor=0, ceiling=1),
        "PWM duty, at its worst while lit",
        _duty,
    ),
    "pwm.ripple": Kind(
        "Ripple on PWM's high level", "V", "", ("pwm",), ("brightness",), floor=0, sensible=(0, 5)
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
        takes=("hold",),
        ceiling=1,
    ),
    "pwm.response": _dimming("LED current, furthest from duty", floor=0),
    "pwm.monotonic": _dimming("LED current, smallest rise with duty"),
    **_thresholds("pwm", "PWM"),
    **{f"enable.{word}": kind for word, kind in _levels("Enable", "enable").items()},
    "enable.off_current": Kind(
        "LED current with enable low",
        "ratio",
        actions=("enable", FULL_DUTY),
        draw="vled",
        at_lowest_vled=True,
        floor=0,
        ceiling=1,
    ),
    **_thresholds("enable", "enable"),
}
