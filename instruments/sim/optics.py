"""The light that the colorimeter is aimed at."""

import math

import numpy as np

from instruments.sim.world import World

_SHARES = {
    "white": 1.0,
    "red": 0.24,
    "green": 0.62,
    "blue": 0.14,
    "gray": 0.22,
    "crosstalk": 0.22,
    **dict.fromkeys(("flash", "mosaic", "vertical_lines", "horizontal_lines", "dots"), 0.5),
}
_COLD, _WARM_UP = 0.08, 300.0  # a cold backlight is this much brighter, with this time constant


def light(world: World) -> tuple[float, float, float]:
    """The true luminance, x and y, now."""
    s, now = world.settings, world.clock.now()
    x, y, direction, degrees = world.aim
    pattern = world.board.pattern.state(now)
    five, thirteen = s["panel.uniformity_5"], s["panel.uniformity_13"]
    shading = float(np.interp(max(abs(x - 0.5), abs(y - 0.5)), [0, 0.25, 0.4], [1, 1 / five, 1 / thirteen]))
    lit_for = now - max((span.up for span in world.spans() if span.up <= now), default=now)
    white = s["panel.luminance"] * 5 / (1 + 4 / five) * shading * world.brightness(now)
    white *= 1 + _COLD * math.exp(-lit_for / _WARM_UP)
    contrast = s["panel.contrast"]
    if degrees:
        contrast *= (10 / contrast) ** min((degrees / s[f"panel.view_{direction}"]) ** 2, 1.5)
        white *= math.cos(math.radians(degrees)) ** 2
    share = _SHARES.get(pattern, 1 / contrast) * (1 - s["panel.crosstalk"] * (pattern == "crosstalk"))
    colour = pattern if pattern in ("red", "green", "blue") else "white"
    return white * share, s[f"panel.{colour}_x"], s[f"panel.{colour}_y"]
