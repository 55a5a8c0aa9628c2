"""A panel's sequence tables as timing figures on the terminal, not to scale."""

from harness.records.run import Check
from harness.reports.sequence import Event, Interval, in_order, parse_edge

_LEFT = 10
_GLYPHS = {
    "rise": ("/", "-"),
    "fall": ("\\", "_"),
    "first": ("/", "#"),
    "last": ("\\", "_"),
    "dim": ("|", "+"),
    "lock": ("|", "-"),
    "up": ("/", "="),
    "down": ("\\", "-"),
}


def draw_as_text(checks: list[Check]) -> str:
    tables: dict[str, list[Interval]] = {}
    for check in checks:
        start, end = map(parse_edge, check.edges or ("", ""))
        if start and end:
            tables.setdefault(check.id.rpartition(".")[0], []).append((check, start, end))
    return "\n".join(_figure(name, intervals) for name, intervals in tables.items())


def _figure(name: str, intervals: list[Interval]) -> str:
    events = in_order(intervals)
    columns = {event: 3 + 4 * n for n, event in enumerate(events)}
    width = 4 * len(events) + 3
    lines = [name]
    for signal in dict.fromkeys(event.signal for event in events):
        lines += _lane(signal, {event: x for event, x in columns.items() if event.signal == signal}, width)
    for check, start, end in intervals:
        left, right = sorted((columns[start], columns[end]))
        bar = f"{' ' * left}|{'-' * (right - left - 1)}|"
        lines.append(f"{check.id.rpartition('.')[2]:{_LEFT}}{bar:{width}} {check.limit_text}, {check.basis}")
    return "\n".join(line.rstrip() for line in lines) + "\n"


def _lane(signal: str, columns: dict[Event, int], width: int) -> list[str]:
    trace, labels = (
        ["_" if next(iter(columns)).kind in ("rise", "first") else "-"] * width,
        [" "] * (width + 2),
    )
    previous: Event | None = None
    for event, x in columns.items():
        edge, after = _GLYPHS[event.kind]
        same_ramp = previous and (previous.kind, previous.later) == (event.kind, event.later)
        first = columns[previous] if previous and same_ramp else x
        trace[first:] = edge * (x + 1 - first) + after * (width - x - 1)
        if event.percent is not None:
            labels[x : x + 3] = f"{event.percent:<2.0f}%"
        previous = event
    return [f"{signal:{_LEFT}}{''.join(trace)}", *([" " * _LEFT + "".join(labels)] if "%" in labels else [])]
