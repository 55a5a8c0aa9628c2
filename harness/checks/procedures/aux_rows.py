"""Rows that are read from the source's own traffic with the panel, where probes on AUX or DDC overhear it."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import pairwise

from harness.analysis.capture import Capture
from harness.analysis.events import AUX, DDC, Event
from harness.analysis.shape.crossing import Edge, time_between
from harness.buses.traffic import Traffic, Training, traffic_in
from harness.buses.transaction import Transaction
from harness.checks.needs import (
    Bus,
    Probes,
    SwitchedVdd,
)
from harness.checks.procedure import (
    OnCaptures,
    OnDpcd,
    OnEdid,
    Procedure,
    Read,
)
from harness.conditions import Transition
from harness.edid.compare import base_block_is_sound, checksum_faults
from harness.edid.decode import announced_length
from harness.errors import NotCovered, TooCoarse, Unseen
from harness.reading import Reading, Trace
from harness.specs.limit import Limit
from harness.specs.panel import Board, Panel
from harness.specs.quantity import Family

_RETRY = 0.2  # seconds. With no backlight to go by, a training that begins later is not another try
_FAILED = "the panel said that the training had failed, and the capture holds no other"
_Read = Callable[[Traffic, Capture, Limit, Panel], list[Reading]]


def on_the_bus(found: Procedure, limit: Limit, board: Board) -> Procedure:
    """The procedure by way of that traffic, if the board's probes leave this row to it."""
    others = [each for each in limit.events if not _said(each)]
    signals = [each.signal for each in limit.events]
    only_there = "aux" in signals and set(board.aux) & set(AUX)
    said = only_there or ("training" in signals and "training" in board.overheard)
    read: _Read
    if said and all(each.rising for each in others) and limit.transition in (None, Transition.POWER_UP):
        read = _interval
    elif "edid" in board.overheard and isinstance(found.reader, OnEdid):
        read = _edid(found.reader.compare)
    elif "dpcd" in board.overheard and isinstance(found.reader, OnDpcd):
        read = _of_the_panel(partial(_register, found.reader))
    elif "edid" in board.overheard and limit.family is Family.TIMING:
        return replace(found, needs=(Probes(board.aux),))
    else:
        return found
    probes = Probes(tuple(dict.fromkeys((*(each.signal for each in others), *board.aux))), limit.bandwidth)
    needs = [probes, *(need for need in found.needs if not isinstance(need, Probes | Bus))]
    needs += [SwitchedVdd()] if "hpd" in board.aux else []
    return replace(
        found, needs=tuple(needs), reader=OnCaptures(_decoding(read, probes), probes, Transition.AUX)
    )


def _said(event: Event) -> bool:
    return event.signal in ("training", "aux")


def _decoding(read: _Read, probes: Probes) -> Read:
    def reader(capture: Capture, limit: Limit, panel: Panel) -> list[Reading]:
        waves = capture.waves
        figure = Trace(tuple(wave for name, wave in waves.items() if name in (*probes.signals, *AUX, *DDC)))
        try:
            traffic = traffic_in(capture)
        except TooCoarse as reason:
            return [Reading(None, unit=limit.unit, doubt=str(reason), figure=figure)]
        bus = traffic.bus.upper()
        if not traffic.transactions:
            raise Unseen(f"the capture shows no traffic on {bus}")
        try:
            found = read(traffic, capture, limit, panel)
        except NotCovered as reason:
            if not traffic.damaged:
                raise
            found = [
                Reading(None, unit=limit.unit, doubt=f"{reason}; but some frames on {bus} could not be read")
            ]
        return [replace(each, figure=each.figure or figure).noting(f"overheard on {bus}") for each in found]

    return reader


def _of_the_panel(read: Callable[[Traffic, Limit, Panel], list[Reading]]) -> _Read:
    """A panel need not answer rightly while HPD is low, so what it says then counts only as a last resort."""

    def reader(traffic: Traffic, capture: Capture, limit: Limit, panel: Panel) -> list[Reading]:
        if "hpd" not in capture.waves or capture.doubt("hpd") or not capture.phases("hpd").ever_on:
            return read(traffic, limit, panel)
        with suppress(NotCovered):
            return read(traffic.only_while(capture.phases("hpd")), limit, panel)
        if limit.family is Family.EDID and all(map(base_block_is_sound, traffic.edids)):
            return read(traffic, limit, panel)  # its checksum shows that the panel was ready
        doubt = "it was read only while HPD was low, when the panel need not answer rightly"
        return [
            each if limit.holds(each) else replace(each, fault=None, doubt=doubt)
            for each in read(traffic, limit, panel)
        ]

    return reader


def _edid(compare: Callable[[bytes, Panel], Reading]) -> _Read:
    def read(traffic: Traffic, limit: Limit, panel: Panel) -> list[Reading]:
        found = []
        for data in traffic.edids:
            reading = compare(data, panel)
            # The blocks that the source did not fetch are no fault of the panel's.
            in_part = base_block_is_sound(data) and len(data) < announced_length(data)
            lacks_only_those = (
                any(ours.startswith(data) for ours in panel.edids)
                or list(reading.details) == checksum_faults(data)[:1]
            )
            found += [] if reading.fault and in_part and lacks_only_those else [reading]
        if traffic.edids and not found:
            raise NotCovered("the source did not read the EDID's extension in this capture")
        if not found:
            raise NotCovered(
                "the source did not read the whole EDID in this capture; it may have kept an earlier copy"
            )
        return found

    return _of_the_panel(read)


def _register(reader: OnDpcd, traffic: Traffic, limit: Limit, panel: Panel) -> list[Reading]:
    """Every value that the panel gave."""
    versions = [traffic.registers, *(traffic.registers | each for each in traffic.register_reads)]
    return list(dict.fromkeys(map(reader.read, versions)))


def _interval(traffic: Traffic, capture: Capture, limit: Limit, panel: Panel) -> list[Reading]:
    """One for each power-up. A later training, such as after a link fault, is no part of the sequence."""
    found = []
    if doubt := next(filter(None, (capture.doubt(e.signal) for e in limit.events if not _said(e))), None):
        return [Reading(None, unit="s", doubt=doubt)]
    power = [signal for signal in ("vdd", "hpd") if signal in capture.waves and not capture.defect(signal)]
    cuts = sorted(off for signal in power for off in capture.phases(signal).offs)
    for cycle in pairwise([-math.inf, *cuts, math.inf]):
        trainings = [each for each in traffic.trainings if cycle[0] < each.start.time <= cycle[1]]
        if trainings and (
            reading := _timed(_as_one(trainings, capture, cycle), traffic, capture, limit, cycle)
        ):
            found.append(limit.in_order(reading))
    if not traffic.trainings:
        raise Unseen(
            "the capture holds no link training. It may come later, or the source may train without AUX"
        )
    if not found:
        raise Unseen(f"the capture holds no {limit.events[0].in_words} with its {limit.events[1].in_words}")
    return found


def _as_one(trainings: list[Training], capture: Capture, cycle: tuple[float, float]) -> Training:
    """A source may need several tries. They end with the last before the backlight, unless that one failed."""
    lit = _edge_in(capture, Event("enable", "rise"), cycle) if "enable" in capture.waves else None
    last = trainings[0]
    for each in trainings[1:]:
        if last.failed or not last.end or each.start.time < (lit.time if lit else last.end.time + _RETRY):
            last = each
    return replace(trainings[0], end=last.end, failed=last.failed)


def _edge_in(capture: Capture, event: Event, cycle: tuple[float, float]) -> Edge | None:
    return next((edge for edge in capture.edges(event) if cycle[0] < edge.time <= cycle[1]), None)


def _moment(write: Transaction | None) -> Edge | None:
    """The pattern changes at some time during the write."""
    return Edge(write.time, 0.0, bound=write.end - write.time) if write else None


def _when(
    event: Event, training: Training, traffic: Traffic, capture: Capture, cycle: tuple[float, float]
) -> Edge | None:
    if event.signal == "training":
        return _moment(training.start if event.rising else training.end)
    if event.signal != "aux":
        return _edge_in(capture, event, cycle)
    if event.kind == "lock":
        return _lock(training, traffic, cycle)
    # A source may poll before HPD is up, when the panel need not listen. Those requests do not count.
    if not (ready := "hpd" in capture.waves and _edge_in(capture, Event("hpd", "rise"), cycle)):
        return None
    first = next((each for each in traffic.transactions if ready.time < each.time <= cycle[1]), None)
    doubt = "the first request after HPD could not be read" if first and first.space == "damaged" else None
    return Edge(first.time, 0.0, bound=first.end - first.time, doubt=doubt) if first else None


def _lock(training: Training, traffic: Traffic, cycle: tuple[float, float]) -> Edge | None:
    """It came at some time between the panel's first word of it, and the last sign that it had not yet come."""
    before = training.start
    for each, locked in traffic.lock_reports:
        if training.start.time < each.time <= cycle[1] and locked:
            return Edge((before.time + each.end) / 2, 0.0, bound=(each.end - before.time) / 2)
        before = max(before, each, key=lambda it: it.time)
    return None


def _timed(
    training: Training, traffic: Traffic, capture: Capture, limit: Limit, cycle: tuple[float, float]
) -> Reading | None:
    start, end = limit.events
    a, b = (_when(event, training, traffic, capture, cycle) for event in limit.events)
    if unseen := [event for event, edge in ((start, a), (end, b)) if event.signal == "aux" and not edge]:
        return Reading(
            None, unit="s", doubt=f"the capture holds a link training, but no {unseen[0].in_words}"
        )
    if a and b and not (a.reached and b.reached):
        edge = b if a.reached else a
        return (
            Reading(None, unit="s", fault=edge.fault, doubt=edge.doubt) if edge.fault or edge.doubt else None
        )
    if b and not a and start.signal == "training" != end.signal:
        return Reading(None, unit="s", doubt=f"the {end.in_words} comes, and the training is not seen to end")
    if not (a and b):
        reading = _with_one_edge(a or b, end if a else start, capture, cycle)
        return replace(reading, doubt=_FAILED) if reading and reading.bound and training.failed else reading
    seconds, uncertainty = time_between(a, b, next(iter(capture.waves.values())).accuracy.timebase)
    margin, doubt = max(0.6 * abs(seconds), 1e-3), a.doubt or b.doubt
    figure = Trace(
        tuple(wave for name, wave in capture.waves.items() if name in (*limit.signals, "hpd", *AUX)),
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
    if training.failed and start.signal == "training" != end.signal and seconds > -uncertainty:
        doubt = doubt or _FAILED
    return Reading(seconds, uncertainty, "s", doubt=doubt, figure=figure)


def _with_one_edge(
    training: Edge | None, lacking: Event, capture: Capture, cycle: tuple[float, float]
) -> Reading | None:
    """A capture that is fast enough for AUX is short, so the other edge often lies outside it."""
    signal = lacking.signal
    if not training or _said(lacking):
        return None
    phases, powered_up = (
        capture.phases(signal),
        "hpd" in capture.waves and _edge_in(capture, Event("hpd", "rise"), cycle),
    )
    if signal in ("vdd", "hpd"):
        low = f"the link is trained while {signal} is low"
        if phases.is_on(training.time):
            return None
        return (
            Reading(None, unit="s", fault=low)
            if phases.ever_on
            else Reading(None, unit="s", doubt=f"{low}, or its probe is loose")
        )
    if phases.is_on(training.time):
        return (
            Reading(None, unit="s", fault=f"{signal} is already on when the link is trained")
            if powered_up
            else None
        )
    # A bench has seen the probe work. A file must show that itself.
    if cycle[1] == math.inf and (capture.whole or phases.ever_on):
        return Reading(capture.waves[signal].end - training.time, training.bound, "s", bound="at least")
    return None
