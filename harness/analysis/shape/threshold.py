"""Edges at a fixed voltage. Unlike a share of the swing, that does not cancel the scope's gain error."""

from collections.abc import Callable
from dataclasses import replace

from harness.analysis.shape.crossing import Edge
from instruments.waveform import Waveform

_NEAR = 0.01  # of the swing. No edge can be timed closer than this to where it starts or ends


def at_volts(wave: Waveform, volts: float, edges: Callable[[float], list[Edge]]) -> list[Edge]:
    """`edges` gives the same edges of the waveform, each time at the share of their swing that it is asked for."""
    if wave.unit == "logic":
        doubt = f"{wave.name} is a logic channel, which does not show when it passes {volts:g} V"
        return [replace(edge, doubt=doubt) for edge in edges(0.5)]
    found, slack = [], wave.accuracy.of_level(volts)
    for n, (middle, upper) in enumerate(zip(edges(0.5), edges(0.75), strict=True)):
        swing = 4 * (upper.level - middle.level)
        low, high = middle.level - swing / 2, middle.level + swing / 2
        least, share, most = ((volts + sign * slack - low) / swing for sign in (-1, 0, 1))
        moves = f"{wave.name} moves between {low:.2f} V and {high:.2f} V"
        if least > 1 + _NEAR or most < -_NEAR:
            found.append(replace(middle, reached=False, fault=f"{moves}, and never passes {volts:g} V"))
        elif most > 1 - _NEAR or least < _NEAR:
            doubt = f"{moves}, which is too near {volts:g} V to show when it passes that"
            found.append(replace(middle, reached=False, fault=None, doubt=doubt))
        else:
            edge, *others = (edges(round(each, 4))[n] for each in (share, least, most))
            spread = max(abs(other.time - edge.time) + other.bound for other in others)
            doubt = f"{wave.name} only just passes {volts:g} V" * any(not each.reached for each in others)
            found.append(replace(edge, bound=max(edge.bound, spread), doubt=edge.doubt or doubt or None))
    return found
