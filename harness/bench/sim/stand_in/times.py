"""Delays for a simulated source that meet a panel's sequence tables."""

from collections import Counter

from harness.analysis.events import RAILS, Event
from harness.specs.panel import Panel
from instruments.sim.settings import Settings

# Each event of the simulated cycle: the one that it follows, and the setting that parts them.
_FOLLOWS = {
    "vdd rise high": ("vdd rise low", "source.vdd_rise"),
    "hpd rise": ("vdd rise high", "panel.hpd_delay"),
    "black rise": ("vdd rise high", "panel.black_delay"),
    "pin rise": ("vdd rise high", "source.vdd_to_pins"),
    "aux rise": ("hpd rise", None),
    "training rise": ("hpd rise", "source.hpd_to_training"),
    "training fall": ("training rise", "source.training"),
    "aux lock": ("training rise", "source.training"),
    "idle rise": ("training fall", None),
    "video rise": ("idle rise", "source.link_idle"),
    "picture rise": ("video rise", "panel.picture_delay"),
    "vled rise low": ("video rise", "source.video_to_vled"),
    "vled rise high": ("vled rise low", "source.vled_rise"),
    "pwm first": ("vled rise high", "source.vled_to_pwm"),
    "enable rise": ("pwm first", "source.pwm_to_enable"),
    "pwm dim": ("enable rise", "source.startup_hold"),
    "pwm last": ("enable fall", "source.enable_to_pwm_off"),
    "vled fall high": ("pwm last", "source.pwm_to_vled_off"),
    "vled fall low": ("vled fall high", "source.vled_fall"),
    "video fall": ("vled fall low", "source.vled_to_video_off"),
    "vdd fall high": ("video fall", "source.video_to_vdd_off"),
    "pin fall": ("vdd fall high", "-source.pins_to_vdd_off"),
    "vdd fall low": ("vdd fall high", "source.vdd_fall"),
    "next vdd rise low": ("vdd fall low", "source.off_time"),
    "vled up high": ("vled up low", "source.adapter_rise"),
    "vled down low": ("vled down high", "source.adapter_fall"),
}
_ROOMY = ("_pins", "pins_", "video_to_vled", "vled_to_video_off", "hpd_to_training")  # changed first
_POLL = 0.02  # seconds after HPD by which the simulated source has made its first request


def times_for(panel: Panel, defaults: Settings) -> dict[str, float]:
    """Each interval that the usual times would miss moves one of those that it spans, the shortest intervals first."""
    follows = dict(_FOLLOWS)
    if panel.interface == "lvds":
        follows["video rise"] = ("vdd rise high", "source.vdd_to_video")
    times = {key.lstrip("-"): defaults[key.lstrip("-")] for _, key in follows.values() if key}

    def place(event: Event) -> Counter[str]:
        high = event.volts > panel.nominal.get(event.signal, 0) / 2 if event.volts else event.fraction > 0.5
        name = (
            f"{'next ' * event.following}{'pin' if event.signal in panel.pins else event.signal} {event.kind}"
        )
        name += (" high" if high else " low") * (event.signal in RAILS)
        steps: Counter[str] = Counter()
        while name in follows:
            name, key = follows[name]
            steps.update({key.lstrip("-"): -1 if key[0] == "-" else 1} if key else {})
        return steps

    spans = []
    for limit in panel.limits.values():
        if limit.start and limit.end and not (limit.advisory or limit.not_checked):
            steps = place(limit.end)
            steps.subtract(place(limit.start))
            spans.append((limit, {key: sign for key, sign in steps.items() if sign}))
    fixed: set[str] = set()
    for limit, span in sorted(spans, key=lambda each: len(each[1])):
        seconds = sum(sign * times[key] for key, sign in span.items())
        least = 1.15 * (limit.min or 0) + _POLL * any(event.signal == "aux" for event in limit.events)
        most = 0.85 * limit.max if limit.max else float("inf")
        if span and not least <= seconds <= most:
            wanted = (
                sum((limit.min or 0, limit.max or 0)) / 2 if least > most else min(max(seconds, least), most)
            )
            key = min(
                span, key=lambda key: (key in fixed, not any(part in key for part in _ROOMY), -times[key])
            )
            times[key] = min(max(times[key] + span[key] * (wanted - seconds), 1e-4), 50.0)
        fixed |= set(span) if len(span) == 1 and (limit.min or limit.max) else set()
    return times
