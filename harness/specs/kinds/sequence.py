"""The intervals of the sequence tables. Each row's two edges decide what kind it is."""

from harness.analysis.capture import Take
from harness.analysis.events import Event
from harness.analysis.timing.activity import check_seen, is_activity, one_sided
from harness.analysis.timing.intervals import intervals
from harness.errors import NotCovered
from harness.reading import Reading
from harness.specs.kind import Kind, Stimulus, Subject
from harness.specs.kinds.causes import usual_cause
from harness.specs.kinds.pins import pwm_too_coarse
from harness.specs.limit import Limit
from harness.specs.panel import Panel


def _read(take: Take, limit: Limit, panel: Panel) -> list[Reading]:
    if not limit.events:
        return []
    start, end = limit.events
    if "aux" in (start.signal, end.signal):  # with AUX at hand, the row is read from its traffic instead
        raise NotCovered("needs a capture of AUX")
    on_link = "video" in limit.kind.signals and is_activity(take.record)
    if on_link:
        check_seen(take.record)
    if doubt := pwm_too_coarse(take, limit, panel):
        return doubt
    found = intervals(take.record, start, end, limit.max, take.whole)
    return [one_sided(reading, start, end) if on_link else limit.in_order(reading) for reading in found]


UNKNOWN_EDGES = Kind("Edges unknown", "s", "nominal", read=_read)


def goes_with_aux(event: Event) -> bool:
    """Whether one short capture of a power-up can hold both this and an event on AUX."""
    return not event.following and (event.kind in ("rise", "first", "lock") or event.signal == "training")


def interval(start: Event, end: Event, of_the_panel: bool = False) -> Kind:
    kinds = {start.kind, end.kind}
    actions: tuple[str, ...]
    if "dim" in kinds:
        stimulus, actions = Stimulus.DIM_START, ("brightness",)
    elif kinds & {"up", "down"}:
        stimulus, actions = Stimulus.STEP_DOWN if "down" in kinds else Stimulus.STEP_UP, ("adapter",)
    else:
        stimulus, actions = Stimulus.CYCLE, ("cycle",) * end.following
    switched = {event.signal for event in (start, end) if event.kind in ("rise", "fall")}
    switched |= {"vdd"} if switched & {"hpd", "black"} else set()  # the panel raises those with VDD
    signals: tuple[str, ...] = (start.signal, end.signal)
    if "aux" in signals:
        signals = ("hpd", "aux_p", *(each for each in signals if each not in ("aux", "training")))
    return Kind(
        f"{start.in_words} to {end.in_words}".capitalize(),
        "s",
        "vdd" if of_the_panel and start.rising and end.rising and "adapter" not in actions else "nominal",
        tuple(dict.fromkeys(signals)),
        actions,
        switched=tuple(sorted(switched)),
        stimulus=stimulus,
        read=_read,
        subject=Subject.TIMINGS,
        cause=usual_cause(start, end),
        may_span=True,
        floor=0 if start.signal == end.signal else None,
    )
