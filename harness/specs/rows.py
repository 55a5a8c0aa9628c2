"""One row of a panel file, as written, made into a limit. Each mistake is noted, and the rest is still read."""

import math
import re
from collections.abc import Collection
from dataclasses import replace
from decimal import Decimal

from harness.analysis.events import DRIVEN, RAILS, Event, is_further_pin
from harness.conditions import Transition
from harness.specs.catalog import UNKNOWN_EDGES, interval
from harness.specs.limit import Limit
from harness.specs.quantity import Family, Quantity
from harness.specs.schema import Row, Shared
from harness.tomlfile import Mistake
from instruments.units import parse, quantity, show

# More than any panel comes near. A maximum above this is a slip in the prefix, such as A or MA for mA.
_BEYOND_REASON = {"A": 50.0, "W": 500.0, "s": 60.0, "V": 100.0}
# A row's keys that say how it is measured: all but those that only say what its limit is, and where that is from.
_OF_THE_LIMIT = ("min", "typ", "max", "title", "note", "not_checked", "copied", "start", "end")
_EMPTY = Row()
_OF_THE_MEASUREMENT = [key for key in Row.model_fields if key not in (*_OF_THE_LIMIT, *Shared.model_fields)]
# Format 1 allows these on any row. Where they mean nothing the file still opens, and the row is not covered.
_TOLERATED = ("at", "angle", "bandwidth", "hold")


def interval_limit(key: str, row: Row, pins: Collection[str], found: list[Mistake]) -> Limit:
    if row.not_checked and not (row.start or row.end):
        return row_limit(key, row, UNKNOWN_EDGES, found)
    events = []
    for word, written in (("from", row.start), ("to", row.end)):
        try:
            events.append(Event.parse(written or "", pins))
        except ValueError as error:
            found.append(Mistake(f"{key}.{word}", str(error) if written else "missing"))
    if len(events) < 2:
        return row_limit(key, row, UNKNOWN_EDGES, found)
    start, end = events
    if _spans_two_cycles(start, end):
        end = replace(end, following=True)  # with or without the word `next`
    if start.following or start == end:
        found.append(Mistake(f"{key}.from", "must differ from `to`, and only `to` may say `next`"))
    if _runs_backwards(start, end):
        found.append(
            Mistake(key, f"`to` comes before `from` in a {start.kind}, so the time would be negative")
        )
    if "aux" in (start.signal, end.signal) and not all(map(_goes_with_aux, events)):
        found.append(Mistake(key, "an event on AUX can be timed only against another of the same power-up"))
    if row.transition and not _fits(Transition(row.transition), start, end):
        found.append(
            Mistake(f"{key}.transition", f"a capture of the {row.transition} does not hold both edges")
        )
    return replace(row_limit(key, row, interval(start, end), found), start=start, end=end)


def _goes_with_aux(event: Event) -> bool:
    """Whether one short capture of a power-up can hold both this and an event on AUX."""
    return not event.following and (event.kind in ("rise", "first", "lock") or event.signal == "training")


def _fits(transition: Transition, start: Event, end: Event) -> bool:
    kinds = {start.kind, end.kind}
    if kinds & {"up", "down"} or ("dim" in kinds and transition is not Transition.DIM_START):
        return False
    return transition is Transition.CYCLE or all(each.in_a_power_up for each in (start, end))


def _spans_two_cycles(start: Event, end: Event) -> bool:
    """It runs from a power-down to a power-up. Some other signals fall in a power-up, or rise in a power-down."""
    signals = {start.signal, end.signal}
    sure = signals <= {*RAILS, *DRIVEN, "hpd"} or end.signal == "vdd"
    same_pin = len(signals) == 1 and is_further_pin(end.signal)
    return start.kind in ("fall", "last") and end.kind in ("rise", "first") and (sure or same_pin)


def _runs_backwards(start: Event, end: Event) -> bool:
    if (start.signal, start.kind, bool(start.volts)) != (
        end.signal,
        end.kind,
        bool(end.volts),
    ) or end.following:
        return False
    step = (end.volts or end.fraction) - (start.volts or start.fraction)
    return start.kind != "dim" and (step < 0 if start.rising else step > 0)


def lab_limit(key: str, row: Row, found: list[Mistake]) -> Limit:
    units = (_unit(written) for written in (row.min, row.max, row.typ))
    unit = next((each for each in units if each is not None), "")
    return row_limit(key, row, Quantity(Family.LAB, key.partition(".")[2], unit), found)


def is_in_percent(row: Row) -> bool:
    return "ratio" in map(_unit, (row.min, row.typ, row.max))


def row_limit(key: str, row: Row, about: Quantity, found: list[Mistake]) -> Limit:
    before, figures = len(found), about.figures
    low, typical, high = _figures(key, row, about, found)
    unheeded = tuple(
        word
        for word in _OF_THE_MEASUREMENT
        if getattr(row, word) != getattr(_EMPTY, word) and not about.heeds(word)
    )
    derived = key == "backlight.current"  # its maximum follows from the power's
    if low == figures.floor and high is None and (typical is not None or derived) and not figures.may_span:
        low = None  # a column that the datasheet has filled with the physical bound
    limit = Limit(
        id=key,
        title=row.title or about.title,
        unit=about.unit,
        min=low,
        max=0 if figures.counts_faults else high,
        typ=typical,
        section=row.section,
        owner=row.owner,
        basis=row.basis,
        advisory=row.advisory,
        note=row.note,
        at={rail: volts for rail, volts in row.at if volts},
        not_checked=row.not_checked or _why_not(unheeded),
        quantity=about,
        transition=Transition(row.transition) if row.transition else None,
        unheeded=unheeded,
        names_pattern=bool(row.pattern),
        bandwidth=row.bandwidth,
        angle=row.angle,
        hold=row.hold,
        pattern=row.pattern,
        points=tuple(row.points or ()),
        strings=row.strings,
        leds=row.leds,
        copied=row.copied,
    )
    if (
        len(found) == before
        and not (row.not_checked or about.family is Family.LAB)
        and (why := _cannot_fail(limit))
    ):
        found.append(Mistake(key, "; ".join(filter(None, (why, figures.forms)))))
    for word in (word for word in unheeded if word not in _TOLERATED):
        found.append(Mistake(f"{key}.{word}", "this row is not measured in a way that depends on it"))
    return _unrounded(limit, str(row.min)) if figures.rounded and low and low == high else limit


def _why_not(unheeded: tuple[str, ...]) -> str | None:
    if "angle" in unheeded:
        return "it is given at an angle, and only the rows optical.view_* are measured at one"
    return f"it is not measured in a way that depends on its `{unheeded[0]}`" if unheeded else None


def _unit(written: object) -> str | None:
    try:
        return parse(written)[1]
    except ValueError:
        return None


def _figures(key: str, row: Row, about: Quantity, found: list[Mistake]) -> list[float | None]:
    values: dict[str, float | None] = dict.fromkeys(("min", "typ", "max"))
    for word in values:
        try:
            if (written := getattr(row, word)) is not None:
                values[word] = quantity(written, about.unit)
        except ValueError as error:
            found.append(Mistake(f"{key}.{word}", "; ".join(filter(None, (str(error), about.figures.forms)))))
    for lower, upper in (("min", "max"), ("min", "typ"), ("typ", "max")):
        low, high = values[lower], values[upper]
        excused = row.not_checked and "typ" in (lower, upper)  # a datasheet's own slip, which lint reports
        if low is not None and high is not None and low > high and not excused:
            found.append(
                Mistake(key, f"{lower} {getattr(row, lower)} is above {upper} {getattr(row, upper)}")
            )
            break
    return list(values.values())


def _cannot_fail(limit: Limit) -> str | None:
    """Or cannot pass. Either way, the datasheet means another quantity or another unit of measure."""
    figures, low, high = limit.quantity.figures, limit.min, limit.max
    floor, ceiling = figures.floor, figures.ceiling

    def shown(value: float) -> str:
        return show(value, limit.unit)

    least, most = figures.sensible or (-math.inf, _BEYOND_REASON.get(limit.unit, math.inf))
    if high is not None and high > most:
        return f"nothing could fail a maximum of {shown(high)}; check its unit of measure"
    if low is not None and high is None and (floor or 0) < low < least:
        return f"nothing could fail a minimum of {shown(low)}; check its unit of measure"
    if high is not None and ceiling is not None and high > ceiling and not figures.may_span:
        return f"nothing could fail a maximum of {shown(high)}, since this is never above {shown(ceiling)}"
    if high is not None and floor is not None and high < floor:
        return f"nothing could meet a maximum of {shown(high)}, since this is never below {shown(floor)}"
    if low is not None and ceiling is not None and low > ceiling:
        return f"nothing could meet a minimum of {shown(low)}, since this is never above {shown(ceiling)}"
    open_below = low is None or (floor is not None and low <= floor)
    open_above = high is None or (ceiling is not None and high >= ceiling)
    if open_below and open_above and not (figures.may_span or limit.quantity.throughout):
        if low is not None and floor is not None:
            return f"nothing could fail a minimum of {shown(low)}, since this is never below {shown(floor)}"
        if high is not None and ceiling is not None:
            return (
                f"nothing could fail a maximum of {shown(high)}, since this is never above {shown(ceiling)}"
            )
    if figures.binds and (low is not None or high is not None) and getattr(limit, figures.binds) is None:
        return f"written like this, it takes a {figures.binds}imum"
    return None


def _unrounded(limit: Limit, written: str) -> Limit:
    """One figure for both ends, such as 59.95 Hz, stands for all that would be printed as it."""
    assert limit.min
    digits = re.search(r"[\d.]+", written.replace(",", "."))
    assert digits
    printed = Decimal(digits[0])
    half = limit.min * float(Decimal(5).scaleb(int(printed.as_tuple().exponent) - 1) / printed)
    note = "; ".join(filter(None, (limit.note, f"printed as {written}, so it holds what rounds to that")))
    return replace(limit, min=limit.min - half, max=limit.max and limit.max + half, note=note)
