"""What each check should find, worked out from the simulator's settings, and which setting moves it."""

import math
import re
import tomllib

import numpy as np

from benchmarks.simulated import BENCHES
from harness.bench.config.file import load_bench
from harness.bench.sim.twin import settings_for
from instruments.sim.settings import UNITS, flatten
from instruments.units import parse

_UNIT_OF = flatten(tomllib.loads((UNITS / "defaults.toml").read_text()))
_FULL = load_bench(BENCHES / "full.toml")
# Each event: the one that it follows, and the setting that parts them.
_CHAIN = {
    "vdd rise 90%": ("vdd rise 10%", "source.vdd_rise"),
    "hpd rise": ("vdd rise 90%", "panel.hpd_delay"),
    "black rise": ("vdd rise 90%", "panel.black_delay"),
    "training rise": ("hpd rise", "source.hpd_to_training"),
    "training fall": ("training rise", "source.training"),
    "idle rise": ("training rise", "source.training"),
    "video rise": ("idle rise", "source.link_idle"),
    "picture rise": ("video rise", "panel.picture_delay"),
    "vled rise 10%": ("video rise", "source.video_to_vled"),
    "vled rise 90%": ("vled rise 10%", "source.vled_rise"),
    "pwm first": ("vled rise 90%", "source.vled_to_pwm"),
    "enable rise": ("pwm first", "source.pwm_to_enable"),
    "pwm dim 20%": ("enable rise", "source.startup_hold"),
    "pwm last": ("enable fall", "source.enable_to_pwm_off"),
    "vled fall 90%": ("pwm last", "source.pwm_to_vled_off"),
    "vled fall 10%": ("vled fall 90%", "source.vled_fall"),
    "video fall": ("vled fall 10%", "source.vled_to_video_off"),
    "vdd fall 90%": ("video fall", "source.video_to_vdd_off"),
    "vdd fall 10%": ("vdd fall 90%", "source.vdd_fall"),
    "next vdd rise 10%": ("vdd fall 10%", "source.off_time"),
    "vled up 90%": ("vled up 10%", "source.adapter_rise"),
    "vled down 10%": ("vled down 90%", "source.adapter_fall"),
}
_SAME = {
    "power.ripple": "source.vdd_ripple",
    "pwm.ripple": "source.pwm_ripple",
    "backlight.string_voltage": "panel.string_voltage",
    "link.hpd_low": "panel.hpd_low",
    "absolute_maximum.enable": "source.enable_high",
    "backlight.power": "panel.led_power",
    "backlight.string_current": "panel.string_current",
    "pwm.frequency": "source.pwm_frequency",
    "pwm.high": "source.pwm_high",
    "pwm.low": "source.pwm_low",
    "pwm.unpowered": "source.pwm_low",
    "pwm.startup_duty": "source.startup_duty",
    "enable.high": "source.enable_high",
    "enable.low": "source.enable_low",
    "enable.unpowered": "source.enable_idle",
    "link.hpd": "panel.hpd_high",
    "link.lvds_common_mode": "source.link_common_mode",
    "link.aux_common_mode": "source.aux_common_mode",
    "link.aux_swing": "source.aux_swing",
    "link.lanes": "panel.lanes",
    "link.dpcd_revision": "panel.dpcd_revision",
    "link.edp_revision": "panel.edp_revision",
    "timing.clock": "source.lvds_clock",
    "touch.power": "panel.touch_power",
    "ccfl.current": "panel.lamp_current",
    "ccfl.voltage": "panel.lamp_voltage",
    "ccfl.startup_voltage": "panel.lamp_strike",
    "ccfl.frequency": "source.lamp_frequency",
    "ccfl.dimming": "source.pwm_frequency",
    **{f"optical.{row}": f"panel.{row}" for row in ("luminance", "contrast", "crosstalk")},
    **{f"optical.{c}_{a}": f"panel.{c}_{a}" for c in ("red", "green", "blue", "white") for a in "xy"},
}


def written(key, value):
    unit = parse(_UNIT_OF[key])[1]
    return f"{key}={100 * value:.9g}%" if unit == "ratio" else f"{key}={value:.9g}{unit}"


def truth(check, panel, changes=()):
    """(the true value, the setting that moves it), or None where the simulator has no such quantity."""
    s, name = settings_for(panel, changes), check["id"]
    if check["edges"]:
        # The simulator's logic edges are ideal, so their threshold does not matter.
        start, end = (re.sub(r" [\d.]+ V$", "", edge) for edge in check["edges"])
        return _interval(s, start, end, skip="source.vled_rise" if "+" in name else None)
    if (name, check["condition"]) == ("enable.unpowered", "vled=off"):
        return max(s["source.enable_low"], s["source.enable_idle"]), "source.enable_low"
    if (name, check["condition"]) == ("pwm.duty", "cycle"):
        return (s["source.duty_min"] + s["source.duty_max"]) / 2, "source.duty_min"
    if name in _SAME:
        return s[_SAME[name]], _SAME[name]
    condition, _, text = (check["condition"] or "").partition("=")
    volts = (
        {"vled": _FULL.feeds["vled"].led_driver.voltage}
        | panel.nominal
        | ({condition: parse(text)[0]} if condition in ("vdd", "vled") else {})
    )
    if name == "power.inrush":
        return max(s["panel.inrush"] * 2e-3 / s["source.vdd_rise"], s["panel.vdd_current"]), "panel.inrush"
    if name == "backlight.string_power":
        strings = panel[name].strings or panel[name].leds / _FULL.layout.meters.leds_in_string
        return s["panel.string_current"] * s["panel.string_voltage"] * strings, "panel.string_current"
    if name == "backlight.inrush":
        return s["panel.led_inrush"] * 2e-3 / s["source.vled_rise"], "panel.led_inrush"
    if name.startswith("optical.uniformity"):
        ratio = max(s["panel.uniformity_5"], s["panel.uniformity_13"] * name.endswith("13"))
        return 1 / ratio if check["unit"] == "ratio" else ratio, f"panel.{name.partition('.')[2]}"
    if name in ("optical.response_rise", "optical.response_fall"):
        key = f"panel.response_{'rise' if panel[name].pattern == 'white' else 'fall'}"
        return s[key], key
    if name == "pwm.duty":
        return s[f"source.duty_{text}"], f"source.duty_{text}"
    if name in ("pwm.response", "pwm.monotonic", "enable.off_current"):
        return _dimming(s, name, panel, parse(text or "0")[0])
    if name.startswith("optical.view_"):
        key, contrast = f"panel.{name.partition('.')[2]}", s["panel.contrast"]
        return contrast * (10 / contrast) ** min((panel[name].angle / s[key]) ** 2, 1.5), key
    lamp = s["panel.lamp_current"] * s["panel.lamp_voltage"]
    on_mosaic = name in panel.limits and panel[name].pattern == "mosaic"
    idd = s["panel.vdd_current"] * (s["panel.mosaic_share"] if on_mosaic else 1)
    logic = idd * (volts["vdd"] - s["source.vdd_drop"])
    touch = s["panel.touch_power"] * ("vtsp" in volts)
    vled = volts["vled"] - s["source.vled_drop"]
    top, bottom = _lamp_peaks(s)
    (rx, ry), (gx, gy), (bx, by) = ((s[f"panel.{c}_x"], s[f"panel.{c}_y"]) for c in ("red", "green", "blue"))
    return {
        "power.vdd": (volts["vdd"] - s["source.vdd_drop"], "source.vdd_drop"),
        "absolute_maximum.vdd": (
            volts["vdd"] - s["source.vdd_drop"] + s["source.vdd_ripple"] / 2,
            "source.vdd_drop",
        ),
        "absolute_maximum.pwm": (s["source.pwm_high"] + s["source.pwm_ripple"] / 2, "source.pwm_high"),
        **dict.fromkeys(("power.idd", "power.idd_mosaic"), (idd, "panel.vdd_current")),
        "power.pdd": (logic, "panel.vdd_current"),
        "power.total": (logic + lamp, "panel.lamp_voltage")
        if panel.lamp == "ccfl"
        else (logic + touch + s["panel.led_power"], "panel.led_power"),
        **dict.fromkeys(("backlight.vled", "absolute_maximum.vled"), (vled, "source.vled_drop")),
        "backlight.current": (s["panel.led_power"] / volts["vled"], "panel.led_power"),
        "backlight.forward_voltage": (
            s["panel.string_voltage"] / _FULL.layout.meters.leds_in_string,
            "panel.string_voltage",
        ),
        "link.lvds_swing": (s["source.link_swing"] / 2, "source.link_swing"),
        "ccfl.power": (lamp, "panel.lamp_voltage"),
        "ccfl.asymmetry": (abs(top - bottom), "source.lamp_asymmetry"),
        "ccfl.crest_factor": (max(top, bottom), "source.lamp_peaking"),
        "optical.ntsc": (abs((gx - rx) * (by - ry) - (bx - rx) * (gy - ry)) / 2 / 0.1582, "panel.green_y"),
        "optical.response_time": (s["panel.response_rise"] + s["panel.response_fall"], "panel.response_rise"),
    }.get(name)


def _interval(s, start, end, skip):
    chain = _CHAIN | (
        {"video rise": ("vdd rise 90%", "source.vdd_to_video")} if s.text("panel.link") == "lvds" else {}
    )
    if start == "aux rise":  # the source asks every 20 ms, from 1 ms after VDD
        return s["source.hpd_to_training"] - (0.001 - s["panel.hpd_delay"]) % 0.02, "source.hpd_to_training"
    if start == "picture rise":
        seconds, key = _interval(s, "video rise", end, skip)
        return seconds - s["panel.picture_delay"], key
    keys, event = [], end
    while event != start:
        event, key = chain[event]
        keys.append(key)
    seconds = sum(s[key] for key in keys if key != skip)
    if end == "pwm dim 20%":  # the duty changes at the start of a period
        hertz, lead = s["source.pwm_frequency"], s["source.pwm_to_enable"]
        seconds = math.ceil((lead + seconds) * hertz) / hertz - lead
    roomy = ("source.video_to_vled", "source.vled_to_video_off", "source.hpd_to_training")
    return seconds, next((key for key in roomy if key in keys), keys[0])


def _dimming(s, name, panel, hertz):
    idle = (
        s["panel.led_idle_current"] * (panel.rails["vled"].min - s["source.vled_drop"]) / s["panel.led_power"]
    )
    if name == "enable.off_current":
        return idle + (1 - idle) * s["panel.led_leak"], "panel.led_leak"
    duty = np.array([panel["pwm.duty"].min, 0.25, 0.5, 0.75])
    lit = duty + 4 * s["panel.dimming_bow"] * duty * (1 - duty) - s["panel.dimming_fold"] * (duty == 0.75)
    share = idle + (1 - idle) * (lit - s["panel.pwm_dead_time"] * hertz)
    if name == "pwm.response":
        return float(np.abs(share - duty).max()), "panel.dimming_bow"
    return float(np.diff([*share, 1]).min()), "panel.dimming_fold"


def _lamp_peaks(s):
    angle = np.linspace(0, 2 * np.pi, 2000, endpoint=False)
    wave = (
        np.sin(angle)
        - s["source.lamp_asymmetry"] * np.cos(2 * angle)
        - s["source.lamp_peaking"] * np.sin(3 * angle)
    )
    return float(wave.max() / wave.std()), float(-wave.min() / wave.std())
