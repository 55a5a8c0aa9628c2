"""What a probe would see on each signal of the model."""

import math
from itertools import pairwise

import numpy as np

from instruments.sim import aux_channel
from instruments.sim.timeline import Drive, Pin
from instruments.sim.world import World
from instruments.waveform import Floats

_MARKER = 3.3  # volts on a logic marker
_BULK_CAPACITOR = 1.0  # amperes of inrush that the source adds to what the supply allows
_INRUSH_RISE = 2e-3  # seconds: the rise time at which panel.inrush is given
_STRIKE_RAMP = 0.01
_FLASH = 0.2  # seconds: the period of the black and white "flash" pattern
_TAUS = math.log(9)


def sample(world: World, signal: str, t: Floats, bandwidth: float = math.inf) -> Floats:
    """Volts, or amperes, at sorted times. A signal that the model lacks is a probe on nothing."""
    own = _modelled(world, signal, t, bandwidth)
    return world.replayed(signal, t, own)


def _modelled(world: World, signal: str, t: Floats, bandwidth: float) -> Floats:
    s = world.settings
    if signal in ("vdd", "vled", "pwm"):
        volts = world.pin(signal, t) if signal == "pwm" else world.rail(signal, t)
        if not s[f"source.{signal}_ripple"]:
            return volts
        ripple = np.sin((2 * np.pi * (t * 67_310 % 1)).astype(np.float32))
        return np.asarray(volts + s[f"source.{signal}_ripple"] / 2 * ripple * (volts > 2))
    if signal == "vtsp":
        return world.rail(signal, t)
    if signal == "enable":
        return world.pin(signal, t)
    if signal in (pin.strip() for pin in s.text("source.pins").split(",")):
        return np.asarray(s["source.pins_high"] * world.board.pins(t))
    if signal in ("video", "training", "idle"):
        return np.asarray(_MARKER * getattr(world.board, signal)(t))
    if signal == "hpd":
        high = _after_power(world, t, s["panel.hpd_delay"])
        low = s["panel.hpd_low"] and s["panel.hpd_low"] * (_after_power(world, t, 0) - high)
        return np.asarray((s["panel.hpd_high"] * high + low) * (s.text("panel.link") == "edp"))
    if signal == "black":
        return _MARKER * _after_power(world, t, s["panel.black_delay"])
    if signal == "picture":
        video = world.board.video
        return _MARKER * video(t) * video(t - s["panel.picture_delay"]) * _after_power(world, t, 0)
    if signal == "link":
        rate = 2.7e9 if s.text("panel.link") == "edp" else 7 * s["source.lvds_clock"]
        passed = min(math.sqrt(math.pi * bandwidth / rate), 1.0)  # of random bits, through one pole
        board, bits = world.board, passed * _scrambled(t * 2.7e9) * s["source.link_swing"] / 4
        active = np.maximum(board.video(t), np.maximum(board.training(t), board.idle(t)))
        return np.asarray(active * (s["source.link_common_mode"] + bits))
    if signal[:-2] in ("lvds", "lane", "aux"):
        return _leg(world, signal[:-2], 1 if signal.endswith("p") else -1, t)
    special = {"idd": _idd, "iled": _iled, "light": _light, "lamp_voltage": _lamp_v, "lamp_current": _lamp_i}
    return special[signal](world, t) if signal in special else np.zeros(len(t))


def _after_power(world: World, t: Floats, delay: float) -> Floats:
    high = np.zeros(len(t))
    for span in filter(world.responsive, world.spans()):
        high[np.searchsorted(t, span.up + delay) : np.searchsorted(t, span.down)] = 1
    return high


def _idd(world: World, t: Floats) -> Floats:
    share = world.share("vdd", t)
    amperes = share.copy()
    for part, pattern in world.board.pattern.pieces(t):
        amperes[part] *= world.pattern_load(pattern)
    for span in world.spans():
        part = slice(*np.searchsorted(t, [span.began, span.up]))
        peak = world.settings["panel.inrush"] * _INRUSH_RISE / max(span.up - span.began, 1e-6)
        charging = np.sin(np.pi * np.clip((share[part] - 0.1) / 0.8, 0, 1))
        amperes[part] = np.maximum(amperes[part], peak * charging)
    return np.asarray(np.minimum(amperes, world.feed("vdd").limit(t) + _BULK_CAPACITOR))


def _lit(world: World, t: Floats) -> Floats:
    s = world.settings
    on = (world.pin("enable", t) > s["panel.enable_threshold"]) & (
        world.pin("pwm", t) > s["panel.pwm_threshold"]
    )
    on |= s.text("panel.lamp") == "oled"
    if s.text("panel.lamp") == "led":
        on &= world.rail("vled", t) > s["panel.led_lowest_voltage"]
    return np.asarray(on * _after_power(world, t, 0))


def _iled(world: World, t: Floats) -> Floats:
    s, share = world.settings, np.empty(len(t))
    cuts = np.unique([0, *np.searchsorted(t, world.corners()), len(t)]).tolist()
    for first, stop in pairwise(cuts):
        middle = float(t[(first + stop) // 2])
        mean, pwm = world.led_share(middle), world.drive("pwm", middle)
        pulsed = 0 < pwm.duty < 1 and not (s.flag("panel.led_smoothing") or s.text("panel.lamp") == "oled")
        drive = Drive(0.0, 1.0, mean, pwm.hertz, pwm.origin) if pulsed else Drive(mean)
        share[first:stop] = Pin(drive)(t[first:stop])
    volts, idle = world.rail("vled", t), s["panel.led_idle_current"]
    running = (volts >= 1) * (idle + (s["panel.led_power"] / np.maximum(volts, 1) - idle) * share)
    risen = world.share("vled", t)
    peak = s["panel.led_inrush"] * _INRUSH_RISE / max(s["source.vled_rise"], 1e-6)
    switching_on = (risen < 0.9) & (world.share("vled", t + 1e-5) > risen) & (share == 0)
    charging = peak * np.sin(np.pi * np.clip((risen - 0.1) / 0.8, 0, 1)) * switching_on
    return np.asarray(
        np.maximum(running, np.minimum(charging, world.feed("vled").limit(t) + _BULK_CAPACITOR))
    )


def _light(world: World, t: Floats) -> Floats:
    """A photodiode with its amplifier: 2 V on white."""
    s = world.settings
    clear = np.empty(len(t))
    for part, pattern in world.board.pattern.pieces(t):
        clear[part] = {"white": 1.0, "black": 0.0}.get(pattern, 0.3)
        if pattern == "flash":
            phase = t[part] % _FLASH
            to_white = 1 - np.exp(-phase * _TAUS / s["panel.response_rise"])
            to_black = np.exp(-np.maximum(phase - _FLASH / 2, 0) * _TAUS / s["panel.response_fall"])
            clear[part] = np.where(phase < _FLASH / 2, to_white, to_black)
    return 0.05 + 2 * clear * _lit(world, t)


def _leg(world: World, pair: str, sign: int, t: Floats) -> Floats:
    s = world.settings
    if pair == "aux":
        bits = np.where(t * 1e6 % 1 < 0.5, 1, -1) * _scrambled(t * 1e6) * world.aux_activity(t)
        traffic = sign * bits * s["source.aux_swing"] / 4 + aux_channel.leg(world, sign, t)
        return np.asarray(_after_power(world, t, 0) * (s["source.aux_common_mode"] + traffic))
    bits = (
        np.tanh(6 * np.sin(2 * np.pi * (t * s["source.lvds_clock"] % 1)))
        if pair == "lvds"
        else _scrambled(t * 2.7e9)
    )
    volts = s["source.link_common_mode"] + sign * bits * s["source.link_swing"] / 4
    return np.asarray(volts * world.board.video(t))


def _scrambled(position: Floats) -> Floats:
    mixed = position.astype(np.int64).astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    return np.where(mixed >> np.uint64(63), 1.0, -1.0)


def _inverter(world: World, t: Floats) -> tuple[Floats, Floats]:
    """The inverter's waveform at an RMS of 1 while it runs, and its open-circuit RMS voltage."""
    s = world.settings
    if s.text("panel.lamp") != "ccfl":
        return np.zeros(len(t)), np.zeros(len(t))
    angle = 2 * np.pi * (t * s["source.lamp_frequency"] % 1)
    second, third = s["source.lamp_asymmetry"], s["source.lamp_peaking"]
    shape = (np.sin(angle) - second * np.cos(2 * angle) - third * np.sin(3 * angle)) * math.sqrt(
        2 / (1 + second**2 + third**2)
    )
    since = np.zeros(len(t))
    enable = world.board.enable
    for time, (before, after) in zip(enable.times[1:], pairwise(enable.states), strict=True):
        if after.duty and not before.duty:
            first = np.searchsorted(t, time)
            since[first:] = t[first:] - time
    return shape * _lit(world, t), s["source.lamp_open_voltage"] * np.minimum(since / _STRIKE_RAMP, 1)


def _lamp_v(world: World, t: Floats) -> Floats:
    shape, volts = _inverter(world, t)
    return np.asarray(
        shape
        * np.where(volts > world.settings["panel.lamp_strike"], world.settings["panel.lamp_voltage"], volts)
    )


def _lamp_i(world: World, t: Floats) -> Floats:
    shape, volts = _inverter(world, t)
    return shape * world.settings["panel.lamp_current"] * (volts > world.settings["panel.lamp_strike"])
