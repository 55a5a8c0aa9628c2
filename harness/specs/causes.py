"""What usually governs an interval that the source makes, by the two edges that it spans."""

from harness.analysis.events import RAILS, Event

_BACKLIGHT = ("enable", "pwm", "vled")
_LINK = ("training", "idle", "video", "picture")


def _firmware(delay: str, vbt: str, coreboot: str, linux: str | None) -> str:
    names = (f"{vbt} in Intel's VBT", f"{coreboot} in coreboot", linux and f"{linux} in Linux")
    return f"Usually set by the {delay}: {', '.join(filter(None, names))}."


PWM_FREQUENCY = "Usually set by backlight_pwm_hz in coreboot, or by the period in a device tree's pwms."


def usual_cause(start: Event, end: Event) -> str | None:
    first, last, up = start.signal, end.signal, start.rising
    if first == last and first in RAILS and start.kind == end.kind:
        part = (
            "the load switch's slew-rate capacitor" if up else "the rail's discharge resistor and capacitors"
        )
        return f"Usually set by {part}, and not by firmware." if start.kind in ("rise", "fall") else None
    if first == last == "vdd":
        return _firmware("power cycle delay", "T11+T12", "cycle_delay_ms", "unprepare")
    if up != end.rising or end.kind == "dim":
        return None
    early, late = (first, last) if up else (last, first)  # in the order of a power-up
    if early in ("vdd", "hpd") and late in _LINK:
        if up:
            return _firmware("power-up delay", "T1+T3", "up_delay_ms", "prepare or hpd_absent")
        return _firmware("power-down delay", "T10", "down_delay_ms", None)
    if early in ("vdd", "hpd", *_LINK) and late in _BACKLIGHT:
        if up:
            linux = {"vdd": "powered_on_to_enable", "hpd": "prepare_to_enable"}.get(early, "enable")
            return _firmware("backlight-on delay", "T8", "backlight_on_delay_ms", linux)
        return _firmware("backlight-off delay", "T9", "backlight_off_delay_ms", "disable")
    if (early, late) == ("pwm", "enable"):
        setting = "post-pwm-on-delay-ms" if up else "pwm-off-delay-ms"
        amd = ", pwron_varybl_to_blon in AMD's firmware" * up
        return f"Usually set by the delay between PWM and enable: {setting} in a device tree{amd}."
    if early == "vled" and late in _BACKLIGHT:
        return "Usually set by whatever switches VLED, which is often the embedded controller."
    return None
