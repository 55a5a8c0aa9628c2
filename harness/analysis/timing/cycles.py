"""Pairing the edges of two signals within each power cycle, and saying what a cycle lacks.

One signal encloses the other: it comes on first and goes off last, as VDD does round video. A power-down is read
backwards in time, so that the same rules serve both. Each cycle then runs from one fall of the outer signal, or of
VDD, to the next.
"""

import math
from dataclasses import dataclass, field
from itertools import pairwise

from harness.analysis.capture import Capture
from harness.analysis.events import ANSWERS, DRIVEN, RAILS, Event
from harness.analysis.shape.crossing import Edge
from harness.analysis.shape.phases import Phases
from instruments.units import show


@dataclass
class Pairing:
    pairs: list[tuple[Edge, Edge]] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)


class Cycles:
    def __init__(
        self, capture: Capture, start: Event, end: Event, longest: float | None, whole: bool
    ) -> None:
        self._record, self._longest, self._whole, self._up = capture, longest, whole, start.rising
        self._outer, self._inner = (start, end) if self._up else (end, start)
        self._sign = 1 if self._up else -1
        waves = [capture.waves[event.signal] for event in (start, end)]
        self._began = max(w.start for w in waves) if self._up else -min(w.end for w in waves)
        self._ended = min(w.end for w in waves)
        usable = "vdd" in capture.waves and not capture.doubt("vdd")
        self._vdd_offs = self._phases("vdd").offs if usable else []
        self._found = Pairing()

    def pair(self) -> Pairing:
        cuts = sorted({*self._phases(self._outer.signal).offs, *self._vdd_offs})
        for opens, closes in pairwise([-math.inf, *cuts, math.inf]):
            outers, inners = (self._edges(event, opens, closes) for event in (self._outer, self._inner))
            inners = [edge for edge in inners if self._up or not self._ends_a_stray_pulse(edge)]
            if outers:
                self._after(outers[0], inners, opens, closes)
            elif inners:
                self._alone(self._sign * inners[0].time, opens)
        self._found.pairs.sort(key=lambda pair: pair[0].time)
        return self._found

    def _ends_a_stray_pulse(self, edge: Edge) -> bool:
        """A pulse that starts and ends while the outer signal is off is a fault of the next power-up alone."""
        spans = self._record.phases(self._inner.signal).spans().tolist()
        start, end = min(spans, key=lambda span: abs(span[1] - edge.time), default=(-math.inf, 0.0))
        return start > -math.inf and not self._record.phases(self._outer.signal).on_between(start, end)

    def _after(self, outer: Edge, inners: list[Edge], opens: float, closes: float) -> None:
        time, inner = self._sign * outer.time, self._phases(self._inner.signal)
        if inner.is_on(opens) and inner.stays(opens, time):
            state = "already" if self._up else "still"
            self._stuck(self._inner, f"{self._inner.signal} is {state} on at the {self._outer.in_words}")
        elif inners:
            # The source may switch a signal again within a cycle. The panel's answer must come and stay.
            chosen = inners if self._inner.signal in ANSWERS else inners[:1]
            self._found.pairs += [(outer, each) if self._up else (each, outer) for each in chosen]
        elif self._up and not inner.on_between(time, closes):
            self._missing(time, min(closes, self._ended))

    def _missing(self, time: float, until: float) -> None:
        """A power-up on VDD alone, to read the EDID, lacks nothing that the source drives."""
        signal, waited = self._inner.signal, until - time
        opens = max((off for off in self._vdd_offs if off < time), default=-math.inf)
        closes = min((off for off in self._vdd_offs if off > time), default=math.inf)
        driven = any(self._phases(s).on_between(time, closes) for s in DRIVEN if s in self._record.waves)
        overdue = self._longest is not None and waited > self._longest
        earlier = [b.time - a.time for a, b in self._found.pairs]
        never = closes < math.inf and not self._phases(signal).on_between(opens, closes)
        text = f"no {self._inner.in_words} came in the {_shown(waited)} after the {self._outer.in_words}"
        if (overdue and (signal in ANSWERS or driven)) or (never and driven and signal not in ANSWERS):
            self._found.faults.append(text + resting(self._record, signal))
        elif until == self._ended and overdue:
            self._found.doubts.append(f"{text}, which is allowed only in a power-up on VDD alone")
        elif until == self._ended and driven and waited > 2 * max(earlier, default=math.inf):
            self._found.doubts.append(f"{text}, though it came sooner in an earlier cycle")

    def _alone(self, time: float, opens: float) -> None:
        """The inner signal has an edge in a cycle in which the outer one has none."""
        outer, inner = self._outer, self._inner
        lacking = (
            f"no {outer.in_words} came in the cycle of the {inner.in_words} at {_shown(self._sign * time)}"
        )
        # In a power-down: the inner signal stays off until the record ends.
        for_good = not self._up and not self._phases(inner.signal).starts_on
        if not self._phases(outer.signal).is_on(time):
            self._found.faults.append(lacking + resting(self._record, outer.signal))
        elif opens > -math.inf and self._phases(outer.signal).stays(opens, time):
            self._stuck(outer, lacking)
        elif for_good and self._longest is not None and time - self._began > self._longest:
            waited = f"in the {_shown(time - self._began)} after the {inner.in_words}"
            self._stuck(outer, f"no {outer.in_words} came {waited}")

    def _stuck(self, event: Event, text: str) -> None:
        """Many boards leave a rail on for good, and a file does not say whether this is one."""
        signal = event.signal
        if signal in RAILS and not len(self._phases(signal).changes):
            text += f"{resting(self._record, signal)}. If it is never switched, say that it is always on"
            if signal != "vdd" and not self._whole:
                self._found.doubts.append(text)
                return
        self._found.faults.append(text)

    def _phases(self, signal: str) -> Phases:
        phases = self._record.phases(signal)
        return phases if self._up else phases.backwards()

    def _edges(self, event: Event, opens: float, closes: float) -> list[Edge]:
        inside = [edge for edge in self._record.edges(event) if opens < self._sign * edge.time <= closes]
        return inside if self._up else inside[::-1]


def resting(capture: Capture, signal: str) -> str:
    levels = capture.levels(signal)
    if capture.swings(signal):
        return f": it moves between {levels.low.value:.2f} V and {levels.high.value:.2f} V"
    return f": it stays at {levels.high.value:.2f} V"


def _shown(seconds: float) -> str:
    return show(float(f"{seconds:.4g}"), "s")
