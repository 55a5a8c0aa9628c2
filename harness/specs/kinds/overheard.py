"""Rows that are read from the source's own traffic with the panel, where probes on AUX or DDC overhear it."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

from harness.analysis.crossing import Edge, time_between
from harness.analysis.events import AUX, DDC, Event
from harness.analysis.record import Record, Take
from harness.buses.traffic import Traffic, Training, traffic_in
from harness.buses.transaction import Transaction
from harness.errors import NotCovered, TooCoarse, Unseen
from harness.reading import Reading, Trace
from harness.specs.kind import Kind, Reader, Stimulus
from harness.specs.limit import Limit
from harness.specs.panel import Board, Panel

_RETRY = 0.2  # seconds. A training that begins later after the last is not another try of it
_Read = Callable[[Traffic, Take, Limit, Panel], list[Reading]]


def overheard(limit: Limit, board: Board) -> Limit:
    """The row as it is read from that traffic, if it is one of those that the board's probes leave to it."""
    kind = limit.kind
    others = [event for event in limit.events if event.signal != "training"]
    if (
        "training" in board.overheard
        and len(others) < len(limit.events)
        and all(each.rising for each in others)
    ):
        return replace(limit, kind=_on_the_bus(kind, board, _interval, *(each.signal for each in others)))
    if "edid" in board.overheard and kind.compare:
        return replace(limit, kind=_on_the_bus(kind, board, _edid(kind.compare)))
    if "edid" in board.overheard and kind.part_of and kind.bus == "edid":
        return replace(limit, kind=replace(kind, bus=None, signals=board.aux))
    if "dpcd" in board.overheard and kind.from_dpcd:
        return replace(limit, kind=_on_the_bus(kind, board, _register))
    return limit


def _on_the_bus(kind: Kind, board: Board, read: _Read, *signals: str) -> Kind:
    switched = ("vdd",) if "hpd" in board.aux else ()  # a bench triggers on HPD, which rises only with VDD
    return replace(
        kind,
        signals=tuple(dict.fromkeys((*signals, *board.aux))),
        switched=tuple({*kind.switched, *switched}),
        stimulus=Stimulus.AUX,
        read=_decoding(read),
        bus=None,
        compare=None,
    )


def _decoding(read: _Read) -> Reader:
    def reader(take: Take, limit: Limit, panel: Panel) -> list[Reading]:
        waves = take.record.waves
        figure = Trace(
            tuple(wave for name, wave in waves.items() if name in (*limit.kind.signals, *AUX, *DDC))
        )
        try:
            traffic = traffic_in(take.record)
        except TooCoarse as reason:
            return [Reading(None, unit=limit.unit, doubt=str(reason), figure=figure)]
        bus = traffic.bus.upper()
        if not traffic.transactions:
            raise Unseen(f"the capture shows no traffic on {bus}")
        try:
            found = read(traffic, take, limit, panel)
        except NotCovered as reason:
            if not traffic.damaged:
                raise
            found = [
                Reading(None, unit=limit.unit, doubt=f"{reason}; but some frames on {bus} could not be read")
            ]
        return [replace(each, figure=each.figure or figure).noting(f"overheard on {bus}") for each in found]

    return reader


def _edid(compare: Callable[[bytes, Panel], Reading]) -> _Read:
    def read(traffic: Traffic, take: Take, limit: Limit, panel: Panel) -> list[Reading]:
        if not traffic.edids:
            raise NotCovered(
                "the source did not read the whole EDID in this capture; it may have kept an earlier copy"
            )
        found = []
        for data in traffic.edids:
            found.append(compare(data, panel))
            if found[-1].fault and data == panel.edid_bytes[: len(data)] != panel.edid_bytes:
                raise NotCovered("the source did not read the EDID's extension in this capture")
        return found

    return read


def _register(traffic: Traffic, take: Take, limit: Limit, panel: Panel) -> list[Reading]:
    assert limit.kind.from_dpcd
    return [limit.kind.from_dpcd(traffic.registers)]


def _interval(traffic: Traffic, take: Take, limit: Limit, panel: Panel) -> list[Reading]:
    """One for each power-up. A later training, such as after a link fault, is no part of the sequence."""
    record, found = take.record, []
    if doubt := next(
        filter(None, (record.doubt(e.signal) for e in limit.events if e.signal != "training")), None
    ):
        return [Reading(None, unit="s", doubt=doubt)]
    power = [signal for signal in ("vdd", "hpd") if signal in record.waves and not record.spoilt(signal)]
    cuts = sorted(off for signal in power for off in record.phases(signal).offs)
    for cycle in pairwise([-math.inf, *cuts, math.inf]):
        trainings = [each for each in traffic.trainings if cycle[0] < each.start.time <= cycle[1]]
        if trainings and (reading := _timed(_as_one(trainings, record, cycle), traffic, take, limit, cycle)):
            found.append(reading)
    if not traffic.trainings:
        raise Unseen(
            "the capture holds no link training. It may come later, or the source may train without AUX"
        )
    if not found:
        raise Unseen(f"the capture holds no {limit.events[0].in_words} with its {limit.events[1].in_words}")
    return found


def _as_one(trainings: list[Training], record: Record, cycle: tuple[float, float]) -> Training:
    """A source may need several tries. They end with the last that begins before the backlight does."""
    lit = _edge_in(record, Event("enable", "rise"), cycle) if "enable" in record.waves else None
    last = trainings[0]
    for each in trainings[1:]:
        if (
            each.start.time < (lit.time if lit else math.inf)
            and each.start.time - (last.end or last.start).time < _RETRY
        ):
            last = each
    return replace(trainings[0], end=last.end)


def _edge_in(record: Record, event: Event, cycle: tuple[float, float]) -> Edge | None:
    return next((edge for edge in record.edges(event) if cycle[0] < edge.time <= cycle[1]), None)


def _moment(write: Transaction | None) -> Edge | None:
    """The pattern changes at some time during the write."""
    return Edge(write.time, 0.0, bound=write.end - write.time) if write else None


def _timed(
    training: Training, traffic: Traffic, take: Take, limit: Limit, cycle: tuple[float, float]
) -> Reading | None:
    record = take.record
    start, end = limit.events
    a, b = (
        _moment(training.start if event.rising else training.end)
        if event.signal == "training"
        else _edge_in(record, event, cycle)
        for event in limit.events
    )
    if not (a and b):
        return _with_one_edge(a or b, end if a else start, take, cycle)
    seconds, uncertainty = time_between(a, b, next(iter(record.waves.values())).accuracy.timebase)
    margin, doubt = max(0.6 * abs(seconds), 1e-3), a.doubt or b.doubt
    figure = Trace(
        tuple(wave for name, wave in record.waves.items() if name in limit.kind.signals),
        (min(a.time, b.time) - margin, max(a.time, b.time) + margin),
        ((a.time, start.text), (b.time, end.text)),
    )
    # What was missed can only have made the training start sooner, or end sooner, than it seems to.
    starts = any(event.signal == "training" and event.rising for event in limit.events)
    missed = not training.from_the_first or any(
        cycle[0] < time < training.start.time for time in traffic.damaged
    )
    if starts and missed and not (end.signal == "training" and end.rising and seconds < -uncertainty):
        doubt = doubt or "training may have begun sooner: its first request may have been missed"
    return Reading(seconds, uncertainty, "s", doubt=doubt, figure=figure)


def _with_one_edge(
    training: Edge | None, lacking: Event, take: Take, cycle: tuple[float, float]
) -> Reading | None:
    """A capture that is fast enough for AUX is short, so the other edge often lies outside it."""
    record, signal = take.record, lacking.signal
    if not training or signal == "training":
        return None
    phases, powered_up = (
        record.phases(signal),
        "hpd" in record.waves and _edge_in(record, Event("hpd", "rise"), cycle),
    )
    if signal in ("vdd", "hpd"):
        never = phases.ever_on and not phases.is_on(training.time) and cycle[1] < math.inf
        return Reading(None, unit="s", fault=f"the link is trained while {signal} is low") if never else None
    if phases.is_on(training.time):
        return (
            Reading(None, unit="s", fault=f"{signal} is already on when the link is trained")
            if powered_up
            else None
        )
    # A bench has seen the probe work. A file must show that itself.
    if cycle[1] == math.inf and (take.whole or phases.ever_on):
        return Reading(record.waves[signal].end - training.time, training.bound, "s", bound="at least")
    return None
