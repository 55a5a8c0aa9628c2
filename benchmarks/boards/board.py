"""A good board with real blemishes. Every signal is a closed form of time, and every edge is where it was put."""

import math
from dataclasses import dataclass, field

import numpy as np

ms, us = 1e-3, 1e-6
# Each event of an off-on cycle, and how long after the one before it a good board has it.
DOWN = {
    "enable fall": (0.15, 0.3),
    "pwm last": (15 * ms, 40 * ms),
    "vled fall 90%": (15 * ms, 40 * ms),
    "vled fall 10%": (1.5 * ms, 7 * ms),
    "video fall": (0.235, 0.28),
    "vdd fall 90%": (5 * ms, 40 * ms),
    "vdd fall 10%": (1.5 * ms, 7 * ms),
}
UP = {
    "vdd rise 10%": (0.6, 0.75),
    "vdd rise 90%": (1.2 * ms, 7 * ms),
    "hpd rise": (20 * ms, 160 * ms),
    "video rise": (5 * ms, 40 * ms),
    "vled rise 10%": (0.235, 0.28),
    "vled rise 90%": (1.2 * ms, 7 * ms),
    "pwm first": (15 * ms, 40 * ms),
    "enable rise": (15 * ms, 40 * ms),
}
LONG_AGO, NEVER = -0.2, 99.0


def between(rng, low, high):
    """Even on a logarithmic scale."""
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def during(t, start, stop):
    return (t >= start) & (t < stop)


def in_pulses(t, pulses):
    return np.searchsorted(np.sort(np.ravel(pulses)), t, "right") % 2


@dataclass
class Board:
    panel: object
    rng: np.random.Generator
    gaps: list  # for each cycle, the seconds before each event
    volts: dict
    hertz: float
    duty: float
    slow_edges: set  # of ("vdd", "rise") and the like: through an RC, where the others are straight ramps
    blemishes: set
    lacks: set = field(default_factory=set)  # (cycle, signal): it does not come up in that one
    stays: set = field(default_factory=set)  # (cycle, signal): it does not go down in that one
    changes: list = field(default_factory=list)  # (signal, a function of time and volts that gives volts)
    stretch: tuple | None = None  # PWM from a time, for so long, at this frequency and duty
    clear: bool = True  # its fault, if any, is large enough for a scope of the usual accuracy to be sure of
    inrush: float = 0.0  # amperes; with 0 the record has no idd

    @classmethod
    def draw(cls, panel, rng):
        events = {e: span for e, span in (DOWN | UP).items() if e != "hpd rise" or panel.interface == "edp"}
        gaps = [
            {e: between(rng, *span) for e, span in events.items()} for _ in range(1 + (rng.random() < 0.2))
        ]
        kinds = (
            "ringing",
            "bounce",
            "crosstalk",
            "ripple",
            "droop",
            "interrupt",
            "jitter",
            "dither",
            "handover",
        )
        kinds += ("fade", "slow enable", "vdd alone")
        span = panel["pwm.frequency"]
        return cls(
            panel,
            rng,
            gaps,
            {"vdd": rng.uniform(3.27, 3.33), "vled": rng.uniform(9, 18), "logic": rng.uniform(3.1, 3.3)},
            between(rng, 1.25 * span.min, min(0.8 * span.max, 2500)),
            rng.uniform(0.3, 0.9),
            {(rail, way) for rail in ("vdd", "vled") for way in ("rise", "fall") if rng.random() < 0.5},
            {kind for kind in kinds if rng.random() < 0.3},
        )

    @property
    def cycles(self):
        """For each, when each event comes. With "vdd alone", that power-up lies in the first off time."""
        time, cycles = -0.1, []
        for gaps in self.gaps:
            cycles.append({})
            for event, gap in gaps.items():
                time += gap + 0.85 * (
                    event == "vdd rise 10%" and "vdd alone" in self.blemishes and len(cycles) == 1
                )
                cycles[-1][event] = time
            time = max(cycles[-1].values())  # a fault may have moved the last event before others
        return cycles

    @property
    def alone(self):
        """The edges of the power-up on VDD alone."""
        if "vdd alone" not in self.blemishes:
            return None
        start = self.cycles[0]["vdd fall 10%"] + 0.6
        return start, start + 2 * ms, start + 0.246, start + 0.25

    @property
    def end(self):
        return max(self.cycles[-1].values()) + 0.2

    @property
    def signals(self):
        edp = self.panel.interface == "edp"
        return ["vdd", *["hpd"] * edp, "video", "vled", "pwm", "enable", *["idd"] * bool(self.inrush)]

    def spans(self, signal, ons, offs):
        """A row for each time that it is on, with the times of these events."""
        rows, on = [], [LONG_AGO] * len(ons)
        for n, cycle in enumerate(self.cycles):
            if (n, signal) in self.stays and on:
                continue
            rows += [[*on, *(cycle[event] for event in offs)]] if on else []
            on = None if (n, signal) in self.lacks else [cycle[event] for event in ons]
        return rows + ([[*on, *[NEVER] * len(offs)]] if on else [])

    def functions(self):
        """Each signal, as a function of time."""
        rng, high, alone = self.rng, self.volts["logic"], self.alone
        pulses = {name: self.spans(name, [f"{name} rise"], [f"{name} fall"]) for name in ("video", "enable")}
        pulses["pwm"] = np.concatenate(
            [self._burst(*row) for row in self.spans("pwm", ["pwm first"], ["pwm last"])]
        )
        if "hpd" in self.signals:
            pulses["hpd"] = [
                [on, off + 0.3 * ms] for on, off in self.spans("hpd", ["hpd rise"], ["vdd fall 90%"])
            ]
            pulses["hpd"] += [[alone[1] + 0.1, alone[2]]] if alone else []
            if "interrupt" in self.blemishes and (len(self.gaps) - 1, "hpd") not in self.lacks:
                pulses["hpd"].append(
                    [start := self.end - rng.uniform(0.02, 0.18), start + rng.uniform(0.5, 1) * ms]
                )
        for name in ("video", "enable") if "bounce" in self.blemishes else ():
            pulses[name] += [[edge + 12 * us, edge + 25 * us] for edge in np.ravel(pulses[name])]
        found = {name: lambda t, its=its: high * in_pulses(t, its) for name, its in pulses.items()}
        if "slow enable" in self.blemishes and "bounce" not in self.blemishes:
            found["enable"] = _through_rc(pulses["enable"], high, between(rng, 0.1 * ms, 2 * ms))
        found |= {rail: self._rail(rail) for rail in ("vdd", "vled")}
        if "droop" in self.blemishes:
            found["vled"] = _scaled(
                found["vled"],
                lambda t: 1 - 0.04 * in_pulses(t, pulses["enable"]) * in_pulses(t, pulses["pwm"]),
            )
        if "ripple" in self.blemishes:
            depth, hertz = rng.uniform(0.002, 0.01), between(rng, 3e3, 2e6)
            found["vdd"] = _scaled(found["vdd"], lambda t: 1 + depth * np.sin(2 * np.pi * hertz * t))
        for name in pulses:
            if "ringing" in self.blemishes and not (name == "enable" and "slow enable" in self.blemishes):
                found[name] = _kicked(found[name], pulses[name], rng.uniform(0.3, 0.9), 0.5 * us, 2e6)
            if "crosstalk" in self.blemishes and name != "pwm":
                found[name] = _kicked(
                    found[name], pulses["pwm"], rng.uniform(0.05, 0.2), between(rng, 0.2 * us, 5 * us), 0
                )
        if self.inrush:
            found["idd"] = self._idd(found["vdd"])
        for name, change in self.changes:
            found[name] = lambda t, old=found[name], change=change: change(t, old(t))
        return found

    def _rail(self, name):
        rows = self.spans(
            name, [f"{name} rise 10%", f"{name} rise 90%"], [f"{name} fall 90%", f"{name} fall 10%"]
        )
        rows += [self.alone] if name == "vdd" and self.alone else []
        ring = self.rng.uniform(0.01, 0.04) * (
            "ringing" in self.blemishes and (name, "rise") not in self.slow_edges
        )

        def volts(t):
            share = np.zeros(len(t))
            for ten, ninety, leaves, gone in rows:
                up = _edge(t - ten, ninety - ten, (name, "rise") in self.slow_edges)
                since = np.maximum(t - ninety - (ninety - ten) / 8, 0)
                up += ring * np.exp(-since / (0.6 * ms)) * np.sin(2 * np.pi * 900 * since)
                share = np.maximum(
                    share, up * (1 - _edge(t - leaves, gone - leaves, (name, "fall") in self.slow_edges))
                )
            return self.volts[name] * share

        return volts

    def _idd(self, vdd):
        ramps = [(cycle["vdd rise 10%"], cycle["vdd rise 90%"]) for cycle in self.cycles]
        drift = self.rng.uniform(-0.3, 0.3)
        return lambda t: drift + np.maximum(0.25 * vdd(t) / 3.3, self.inrush * in_pulses(t, ramps))

    def _burst(self, first, last):
        """Pulses from one time to the other, as rows of start and end."""
        rng, blemishes, rows, time = self.rng, self.blemishes, [], first
        early = between(rng, 1.25 * self.panel["pwm.frequency"].min, self.hertz * 1.01)
        fading = "fade" in blemishes and "pwm.startup_duty" not in self.panel.limits
        while time < min(last, self.end + 0.05):
            hertz = early if "handover" in blemishes and time < first + 0.12 else self.hertz
            duty = self.duty + 0.02 * (-1) ** len(rows) * ("dither" in blemishes)
            duty = min(duty, 0.15 + 4 * (time - first)) if fading else duty
            if self.stretch and 0 <= time - self.stretch[0] < self.stretch[1]:
                hertz, duty = self.stretch[2] or hertz, self.stretch[3] or duty
            period = (1 + rng.uniform(-0.04, 0.04) * ("jitter" in blemishes)) / hertz
            rows.append((time, time + duty * period))
            time += period
        rows = np.array(rows)
        return first + (rows - first) * (last - first) / (rows[-1, 1] - first) if last < NEVER else rows


def _edge(since, seconds, rc):
    """From 0 to 1, through 0.1 when `since` is 0, and through 0.9 `seconds` later."""
    if not seconds:
        return 1.0 * (since >= 0)
    if rc:
        return 1 - np.exp(-np.maximum(since * math.log(9) / seconds - math.log(0.9), 0))
    return np.clip(0.1 + 0.8 * since / seconds, 0, 1)


def _through_rc(pulses, high, tau):
    edges = np.sort(np.ravel(pulses)) - tau * math.log(2)
    return lambda t: (
        high * sum((-1) ** n * (1 - np.exp(-np.maximum(t - e, 0) / tau)) for n, e in enumerate(edges))
    )


def _scaled(signal, factor):
    return lambda t: signal(t) * factor(t)


def _kicked(signal, pulses, volts, tau, hertz):
    """Each edge of these pulses adds a spike that dies away, and that rings if `hertz` is not 0."""
    edges = np.sort(np.ravel(pulses))

    def kicked(t):
        n = np.searchsorted(edges, t, "right") - 1
        since = np.maximum(t - edges[n], 0)
        return signal(t) + (-1) ** (n % 2) * volts * np.exp(-since / tau) * np.cos(2 * np.pi * hertz * since)

    return kicked
