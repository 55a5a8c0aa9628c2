"""A power sequence as inline SVG, drawn like a datasheet's timing figure: in order, but not to scale."""

import re
from dataclasses import dataclass, replace
from html import escape
from itertools import pairwise

from harness.records.run import SEVERITY, Check
from harness.reports.wording import BAD, brief, plain, short_limit, spoken

_EDGE = re.compile(r"(next )?(\w+) (rise|fall|first|last|dim|up|down|lock)(?: (\d+(?:\.\d+)?) ?%| \d.*V)?")
# Where no interval says otherwise, events stand in the order of a legal cycle.
_USUAL = (
    *(
        "vdd rise",
        "black rise",
        "hpd rise",
        "aux rise",
        "training rise",
        "aux lock",
        "training fall",
        "idle rise",
        "idle fall",
    ),
    *("video rise", "black fall", "picture rise", "vled rise", "pwm rise", "pwm first", "enable rise"),
    *("other rise", "pwm dim", "vled up", "vled down", "other fall", "enable fall", "pwm last", "pwm fall"),
    *("vled fall", "picture fall", "video fall", "hpd fall", "vdd fall"),
)
_LANES = ("vdd", "black", "hpd", "aux", "training", "idle", "video", "picture", "vled", "pwm", "enable")
_NAMES = {"vdd": "VDD", "vled": "VLED", "hpd": "HPD", "pwm": "PWM", "aux": "AUX", "enable": "EN"}
_TABLES = {"edp": "eDP", "lvds": "LVDS"}
_COLOURS = {"pass": "#1a7f37", "fail": "#c1121f", "inconclusive": "#9a6700", "error": "#8250df"}
_INK, _FAINT = "#1f2328", "#b6bec7"
_LEVELS = {"rise": (0.0, 1.0), "first": (0.0, 1.0), "fall": (1.0, 0.0), "last": (1.0, 0.0)}
_LEVELS |= {"up": (1.0, 1.4), "down": (1.4, 1.0), "dim": (1.0, 1.0), "lock": (1.0, 1.0)}
# No interval ends on the fall of these signals, so each is drawn falling with what ends it.
_ENDED_BY = {
    "hpd": ("vdd", "fall"),
    "aux": ("vdd", "fall"),
    "black": ("video", "rise"),
    "idle": ("video", "rise"),
    "picture": ("video", "fall"),
}
WIDTH, LEFT, RIGHT, TOP, LANE, SWING, ROW = 760, 66, 750, 30, 32, 18, 32


@dataclass(frozen=True)
class Event:
    later: bool  # in the next power cycle
    signal: str
    kind: str
    percent: float | None

    @property
    def usual_place(self) -> tuple[bool, int, str, float]:
        falling = self.kind in ("fall", "last", "down")
        name = f"{self.signal} {self.kind}"
        place = _USUAL.index(name if name in _USUAL else "other fall" if falling else "other rise")
        percent = 50 if self.percent is None else self.percent
        return self.later, place, name, -percent if falling else percent


Interval = tuple[Check, Event, Event]


def draw_sequence(checks: list[Check]) -> str:
    """One figure a table. Checks that are not intervals with known edges are left out."""
    rank = SEVERITY.index
    tables: dict[str, dict[str, Check]] = {}
    for check in checks:
        if check.topic == "sequence" and check.id.count(".") >= 2:
            rows = tables.setdefault(check.id.split(".")[1], {})
            # The nominal condition comes first, and gives way only to one that did worse.
            if check.id not in rows:
                rows[check.id] = check.model_copy(update={"condition": None})
            elif check.verdict in BAD and rank(check.verdict) < rank(rows[check.id].verdict):
                rows[check.id] = check
    figures = []
    for table, rows in tables.items():
        ends = [
            (row, parse_edge(row.edges[0]), parse_edge(row.edges[1])) for row in rows.values() if row.edges
        ]
        if intervals := [(check, start, end) for check, start, end in ends if start and end]:
            figures.append(_figure(table, intervals))
    return "\n".join(figures)


def parse_edge(edge: str) -> Event | None:
    found = _EDGE.fullmatch(edge.strip())
    if not found:
        return None
    return Event(bool(found[1]), found[2], found[3], float(found[4]) if found[4] else None)


def in_order(intervals: list[Interval]) -> list[Event]:
    """Every event, in an order that agrees with the sign of each measured interval."""
    events = {event for _, start, end in intervals for event in (start, end)}
    ramps = [event for event in events if event.percent is not None and event.kind != "dim"]
    events |= {replace(event, percent=percent) for event in ramps for percent in (10.0, 90.0)}
    usual = sorted(events, key=lambda event: event.usual_place)
    rules = [
        pair
        for signal in dict.fromkeys(event.signal for event in usual)
        for pair in pairwise(event for event in usual if event.signal == signal)
    ]
    rules += [(end, start) for check, start, end in intervals if (check.value or 0) < 0]
    rules += [(start, end) for check, start, end in intervals if (check.value or 0) >= 0]
    earlier: dict[Event, set[Event]] = {event: set() for event in usual}
    for first, second in rules:
        # Intervals from different captures can contradict each other. The first rule wins.
        if first != second and second not in earlier[first]:
            for event in usual:
                if event == second or second in earlier[event]:
                    earlier[event] |= earlier[first] | {first}
    order: list[Event] = []
    while len(order) < len(usual):
        order.append(next(event for event in usual if event not in order and earlier[event] <= set(order)))
    return order


def _figure(table: str, intervals: list[Interval]) -> str:
    order = in_order(intervals)
    step = (RIGHT - LEFT) / (len(order) + 0.6)
    x = {event: LEFT + step * (place + 0.8) for place, event in enumerate(order)}
    signals = sorted(
        dict.fromkeys(event.signal for event in order),
        key=lambda signal: _LANES.index(signal) if signal in _LANES else len(_LANES),
    )
    floor = {signal: TOP + LANE * (lane + 1) - 8 for lane, signal in enumerate(signals)}
    seen = {event.signal for check, *ends in intervals if check.value is not None for event in ends}
    parts = []
    for signal in signals:
        events = {event: x[event] for event in order if event.signal == signal}
        ends = [x[event] for event in order if (event.signal, event.kind) == _ENDED_BY.get(signal)]
        if (
            ends
            and ends[0] > max(events.values())
            and all(event.kind in ("rise", "lock") for event in events)
        ):
            events[Event(False, signal, "fall", None)] = ends[0]
        # Beside measured signals, one that no probe saw must not look measured.
        ink = _FAINT if seen and signal not in seen else _INK
        parts.append(f'<g color="{ink}" fill="{ink}">{"".join(_lane(signal, events, floor[signal]))}</g>')
    rows: list[list[tuple[float, float]]] = []
    for check, start, end in sorted(intervals, key=lambda each: abs(x[each[1]] - x[each[2]])):
        labels = _labels(check)
        middle, half = (x[start] + x[end]) / 2, max(map(len, labels)) * 3.1 + 2
        middle = min(max(middle, half), WIDTH - half)
        left, right = min(x[start], x[end], middle - half), max(x[start], x[end], middle + half)
        free = (row for row in rows if all(right <= a + 0.1 or left >= b - 0.1 for a, b in row))
        if (row := next(free, None)) is None:
            rows.append(row := [])
        row.append((left, right))
        y = TOP + LANE * len(signals) + 20 + ROW * rows.index(row)
        for event in (start, end):
            top = floor[event.signal] - SWING * _level(event)
            parts.insert(0, _path(f"M{x[event]:.1f} {top:.1f}V{y + 4}", _FAINT, 'stroke-dasharray="2 2"'))
        parts.append(_dimension(check, labels, x[start], x[end], middle, y))
    height = TOP + LANE * len(signals) + ROW * len(rows) + 8
    faint = "; faint signals were not measured" if seen != set(signals) else ""
    remark = f"not to scale{faint}" if seen else "limits only, not to scale"
    title = escape(plain(f"{_TABLES.get(table, table.capitalize())} sequence ({remark})"))
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" class="sequence" viewBox="0 0 {WIDTH} {height}" role="img" '
        f'aria-label="{title}" font-family="sans-serif" font-size="10.5">'
        f'<text y="13" font-size="12" font-weight="bold">{title}</text>{"".join(parts)}</svg>'
    )


def _level(event: Event) -> float:
    before, after = _LEVELS[event.kind]
    return min(before, after) + abs(after - before) * (50 if event.percent is None else event.percent) / 100


def _lane(signal: str, events: dict[Event, float], floor: float) -> list[str]:
    parts = [_text(0, floor - 8, _NAMES.get(signal, signal), 'font-weight="bold" font-size="11.5"')]
    if any(event.kind in ("first", "last", "dim") for event in events):
        return [*parts, _path(_pulses(events, floor), "currentColor")]
    level = _LEVELS[next(iter(events)).kind][0]
    points = [(float(LEFT), level)]
    for event, x in events.items():
        before, level = _LEVELS[event.kind]
        if event.percent is None:
            points += [(x - 1.5, before), (x + 1.5, level)]
            continue
        ramp = [at for other, at in events.items() if (other.later, other.kind) == (event.later, event.kind)]
        tail = min((ramp[-1] - ramp[0]) / 8, 8)
        points += [(x - tail, before)] * (x == ramp[0]) + [(x, _level(event))]
        points += [(x + tail, level)] * (x == ramp[-1])
        side = "end" if level > before else "start"
        shift, y = (-2 if level > before else 2), floor - SWING * _level(event) - 3
        style = f'font-size="7.5" fill="#57606a" text-anchor="{side}"'
        parts.append(_text(x + shift, y, f"{event.percent:g}%", style))
    points.append((RIGHT, level))
    course = "M" + "L".join(f"{x:.1f} {floor - SWING * level:.1f}" for x, level in points)
    return [*parts, _path(course, "currentColor", 'stroke-width="1.5"')]


def _pulses(events: dict[Event, float], floor: float) -> str:
    at = {event.kind: x for event, x in events.items()}
    first, last = at.get("first", LEFT), at.get("last", RIGHT)
    periods = max(round((last - first - 6) / 12), 1)
    course = f"M{LEFT} {floor}"
    for number in range(periods + 1):
        rise = first + number * (last - first - 6) / periods
        width = 2 if rise >= at.get("dim", WIDTH) else 6
        course += f"H{rise + (6 - width) * (number == periods):.1f}v{-SWING}h{width}v{SWING}"
    return f"{course}H{RIGHT}"


def _labels(check: Check) -> tuple[str, str]:
    name = check.id.split(".", 2)[2]
    verdict = check.verdict.upper() if check.verdict == "fail" else spoken(check.verdict)
    limit = short_limit(check, ("≥", "≤")).replace("none", "no limit")
    found = limit if check.value is None else brief(check.value, check.unit, 4)
    return (
        name if check.verdict == "not_run" else f"{name} {verdict}",
        f"{found} ({check.condition})" if check.condition else found,
    )


def _dimension(check: Check, labels: tuple[str, str], start: float, end: float, middle: float, y: int) -> str:
    colour = _COLOURS.get(check.verdict, "#57606a")
    back = -5 if end > start else 5
    arrow = f"M{start:.1f} {y - 3}v6m0 -3H{end:.1f}m{back} -3l{-back} 3l{back} 3"
    style = f'text-anchor="middle" fill="{colour}" stroke="#fff" stroke-width="3" paint-order="stroke"'
    return (
        f'<g data-check="{escape(plain(check.id))}" data-from="{start:.0f}" data-to="{end:.0f}">'
        f"<title>{escape(plain(check.bench_note))}</title>{_path(arrow, colour)}"
        + _text(middle, y - 5, labels[0], f'{style} font-weight="bold"')
        + _text(middle, y + 13, labels[1], style)
        + "</g>"
    )


def _path(course: str, colour: str, style: str = "") -> str:
    return f'<path d="{course}" fill="none" stroke="{colour}" {style}/>'


def _text(x: float, y: float, words: str, style: str) -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" {style}>{escape(plain(words))}</text>'
