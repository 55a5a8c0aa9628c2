"""A panel's rows as they stand with one board: which do not apply, and which are added."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from harness.analysis.events import DDC, Event
from harness.specs.catalog import interval
from harness.specs.limit import Limit
from harness.specs.order import least, longest_chain
from harness.specs.panel import Board, Panel
from harness.specs.quantity import Family

# What is left to judge of the intervals to and from video, where no signal shows valid video.
_ORDER = {
    "vdd_to_backlight": ("VDD on to backlight enable", "vdd rise 90%", "enable rise"),
    "hpd_to_backlight": ("HPD high to backlight enable", "hpd rise", "enable rise"),
    "backlight_to_vdd": ("Backlight disable to VDD off", "enable fall", "vdd fall 90%"),
}
_TRAINED = ("End of link training to backlight enable", "training fall", "enable rise")


def fit(panel: Panel, board: Board) -> Panel:
    if panel.interface != "edp" and board.aux != DDC:
        board = replace(board, aux=(), overheard=())
    orders = {} if board.marks_video else dict(_ORDER)
    if "training" in board.overheard:
        orders["training_to_backlight"] = _TRAINED
    limits = {name: _fitted(limit, board) for name, limit in panel.limits.items()}
    limits |= {limit.id: _fitted(limit, board) for limit in _order_rows(orders, limits.values())}
    # A pin that is read against VDD in the first place does not stand again for the same captures.
    read = {(limit.id, limit.signals) for limit in limits.values() if limit.family is Family.UNPOWERED}
    again = (limit for limit in panel.throughout if (limit.id, limit.signals) not in read)
    return replace(
        panel, limits=limits, board=board, throughout=tuple(_fitted(limit, board) for limit in again)
    )


def _fitted(limit: Limit, board: Board) -> Limit:
    for rail in board.always_on:
        if rail in limit.quantity.switched:
            return replace(limit, not_checked=limit.not_checked or f"not applicable: {rail} is always on")
    if board.power_cut and limit.family is Family.UNPOWERED and limit.quantity.again:
        # The board holds VDD off only while it boots, so there is no steady state to read.
        return replace(limit, quantity=replace(limit.quantity.again[0], throughout=False, condition=None))
    return limit


def _as_written(event: Event, limits: list[Limit]) -> Event:
    """The edge at the panel's own threshold, such as 3.0 V on enable, where it has none at the usual one."""
    alike = [e for limit in limits for e in limit.events if (e.signal, e.kind) == (event.signal, event.kind)]
    return event if event in alike or event.signal == "vdd" else next(iter(alike), event)


def _order_rows(orders: Mapping[str, tuple[str, str, str]], limits: Iterable[Limit]) -> list[Limit]:
    """Each spans a chain of the panel's own intervals, and must last at least as long as their minimums."""
    limits = list(limits)
    excusable = {part for limit in limits for part in limit.parts}
    binding = [limit for limit in limits if limit.id not in excusable]
    signals = {event.signal for limit in limits for event in limit.events}
    rows = []
    for name, (title, *edges) in orders.items():
        start, end = (_as_written(Event.parse(edge), binding) for edge in edges)
        if not {start.signal, end.signal} <= signals:
            continue
        # Video cannot be valid before training has ended, so what must follow video must follow that too.
        chain = (
            longest_chain(Event.parse("video rise") if start.signal == "training" else start, end, binding)
            or []
        )
        names = " + ".join(limit.name for limit in chain)
        rows.append(
            Limit(
                f"sequence.order.{name}",
                title,
                "s",
                min=least(chain),
                section=next(limit.section for limit in limits if limit.events),
                owner="source",
                basis="derived",
                note=f"it spans {names}" if least(chain) else "only the order is judged",
                quantity=interval(start, end),
                start=start,
                end=end,
            )
        )
    return rows
