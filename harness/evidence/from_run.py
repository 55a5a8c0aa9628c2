"""Filling the store from an earlier run's folder, to judge it again against a corrected panel file."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

from harness.analysis.capture import Capture
from harness.analysis.events import PAIRS
from harness.checks.plan import Planned, checks_of, planned_at
from harness.checks.procedure import OnEdid
from harness.checks.verdict import judge_unplanned, unmeasured
from harness.conditions import BANDWIDTH_LIMIT, UNKNOWN, Conditions, Transition
from harness.errors import InputError, NotCovered
from harness.evidence.readings import read, sure_failures
from harness.evidence.store import Attempt, Store
from harness.files import read_bytes, sha256
from harness.reading import Caveat, Reading
from harness.records.run import Check, load_run
from harness.records.waveforms import load_capture
from harness.specs.panel import Panel
from instruments.errors import BenchError

_NOT_MEASURED = "the earlier run did not measure it"


class EarlierRun:
    def __init__(self, place: Path, panel: Panel) -> None:
        self.run = load_run(place)
        self.folder = place if place.is_dir() else place.parent
        self._checks = {check.key: check for check in self.run.checks}
        self._same_file = any(
            each.sha256 == sha256(panel.path) for each in self.run.files if each.kind == "panel"
        )
        self._nominal = self.run.nominal_volts or (
            panel.nominal if self._same_file else _named_in(self.run.checks)
        )
        self.captures: dict[str, Capture] = {}  # by file
        self._store = Store()
        for path in sorted((self.folder / "waveforms").glob("*.npz")):
            label, capture = load_capture(path)
            self.captures[f"waveforms/{path.name}"] = capture
            if not capture.conditions.complete:
                capture.conditions = _from_its_label(label, capture, self.nominal)
            if not label.startswith("derived "):
                self._store.attempts.append(Attempt.of(capture))
        dump = self.folder / "edid.bin"
        self.edid = read_bytes(dump, 1 << 16) if dump.exists() else None

    @property
    def nominal(self) -> dict[str, float]:
        """The voltages at which it ran, as far as its record says."""
        return {**self._nominal, **self.run.board.volts}

    def check_for(self, planned: Planned) -> Check | None:
        return self._checks.get(planned.key)

    def readings(self, planned: Planned, panel: Panel) -> list[Reading]:
        """Transitions and the EDID are analysed afresh. Any other value is as it was measured."""
        old, reader = self.check_for(planned), planned.procedure.reader
        if old and old.verdict in ("error", "not_run"):
            raise BenchError(f"{_NOT_MEASURED}: {old.reason or 'it was never reached'}")
        if isinstance(reader, OnEdid) and self.edid is not None:
            return [reader.compare(self.edid, panel).under((old and old.conditions) or Conditions())]
        same = old if old and old.edges == planned.new_check().edges else None
        if planned.transition:
            # A rail that the row does not name is as the earlier run had it, whatever its typical value is now.
            return self._from_captures(
                replace(planned, volts={**self.nominal, **planned.requires.volts}), panel, same
            )
        if not same or same.verdict == "not_covered":
            raise NotCovered((same and not same.not_checked and same.reason) or _NOT_MEASURED)
        complete = same.conditions and same.conditions.complete
        if same.method not in (
            None,
            method := planned.new_check().method if complete else planned.limit.method,
        ):
            was, now = (each or "the defaults" for each in (same.method, method))
            raise NotCovered(f"the earlier run measured it with {was}, and this row asks for {now}")
        return stored_readings(same, same.conditions or self._unstamped(planned))

    def _from_captures(self, planned: Planned, panel: Panel, old: Check | None) -> list[Reading]:
        if gap := _beyond_the_bench(planned, old):
            if failures := sure_failures(planned, panel, self._store):
                return failures
            raise NotCovered(gap)
        measured = old is not None and old.verdict != "not_covered"
        stored = stored_readings(old, old.conditions or self._unstamped(planned)) if old and measured else []
        # A scope that never triggered left no capture, only its finding.
        lost = [reading for reading in stored if reading.value is None]
        wanted = planned.captured_under
        had_captures = (
            stored and not lost and not Attempt(frozenset(), stored[0].conditions or UNKNOWN).unlike(wanted)
        )
        if had_captures and all(each.unlike(wanted) for each in self._store.attempts):
            where = self.folder / "waveforms"
            raise InputError(f"{where}: the captures of '{planned.transition}' for {planned.key} are missing")
        try:
            return lost + read(planned, panel, self._store)
        except NotCovered:
            if lost:
                return lost
            raise

    def _unstamped(self, planned: Planned) -> Conditions:
        """What is known of a value from a release that stored no conditions."""
        as_named = {rail: planned.volts[rail] for rail in filter(None, [planned.rail])}
        volts = planned.volts if self._same_file and not planned.transition else {**self.nominal, **as_named}
        return Conditions(volts=volts, bandwidth=_usual_bandwidth(planned.limit.signals))

    def unless_it_failed(self, check: Check) -> Check:
        """A correction that leaves a failed check with no evidence does not clear the unit."""
        old = self._checks.get(check.key)
        if check.verdict != "not_covered" or check.not_checked or not (old and old.verdict == "fail"):
            return check
        return unmeasured(check, "inconclusive", f"it failed in the earlier run, and now {check.reason}")

    def labs_checks(self, panel: Panel, planned: set[str]) -> list[Check]:
        """Only the lab's test could measure one again. So if its row has changed, it can still fail but not pass."""
        found = []
        for old in (each for each in self.run.checks if each.key not in planned and _is_a_labs(each)):
            check = old.model_copy(update={"plot": None})
            limit = panel.limits.get(old.id)
            if old.verdict in ("pass", "recorded") and not (self._same_file or _row_is_the_same(old, panel)):
                check = unmeasured(
                    check, "not_covered", "its row has changed, and only the lab's test can measure it"
                )
                if limit and old.value is not None and not limit.not_checked:
                    stored = stored_readings(old, old.conditions or Conditions())
                    again, _ = judge_unplanned(panel, limit, stored, partial(_in_place_of, old))
                    check = again if again.verdict == "fail" else check
            found.append(check)
        return found


def _in_place_of(old: Check, planned: Planned) -> Check:
    kept = ("condition", "case", "by_the_lab", "test_condition", "waveforms", "view", "started", "finished")
    return planned.new_check().model_copy(update={name: getattr(old, name) for name in kept})


def _beyond_the_bench(planned: Planned, old: Check | None) -> str | None:
    """A capture may hold both edges, and yet the bench have lacked what the row is about."""
    if old and not old.not_checked:
        return old.reason if old.verdict == "not_covered" and old.value is None else None
    return None if all(need.shows_in_a_capture for need in planned.procedure.needs) else _NOT_MEASURED


def _named_in(checks: list[Check]) -> dict[str, float]:
    """A release that stored no conditions gave each rail's typical voltage in the name of its range's check."""
    rails = {"power.vdd": "vdd", "backlight.vled": "vled"}
    named = (
        (rails.get(each.id), re.fullmatch(r"\w+=(\d+\.?\d*)V", each.condition or ""))
        for each in reversed(checks)
    )
    return {rail: float(volts[1]) for rail, volts in named if rail and volts}


def stored_readings(check: Check, conditions: Conditions) -> list[Reading]:
    fault = check.fault or (check.reason if check.verdict == "fail" and (check.margin or 0) >= 0 else None)
    worst = Reading(
        check.value,
        check.uncertainty or 0.0,
        check.unit,
        fault,
        check.doubt,
        Caveat.cannot_pass(check.proviso or ("as in the earlier run" if check.unproven else None)),
        details=tuple(check.details),
        bound=check.bound,
        conditions=conditions,
    )
    others = (each for each in check.extremes if each[0] != check.value)
    return [worst, *(replace(worst, value=value, uncertainty=uncertainty) for value, uncertainty in others)]


def _from_its_label(label: str, capture: Capture, nominal: dict[str, float]) -> Conditions:
    """What is known of a capture from a release that stored no conditions: "power-up at 3 V" names VDD."""
    name, _, vdd = label.partition(" at ")
    if name not in list(Transition):
        return Conditions(Transition.STEADY if name.startswith("steady") else Transition.OTHER)
    try:
        volts = nominal | ({"vdd": float(vdd.removesuffix(" V"))} if vdd else {})
    except ValueError:
        return Conditions(Transition.OTHER)
    return Conditions(Transition(name), volts, bandwidth=_usual_bandwidth(tuple(capture.waves)))


def _usual_bandwidth(signals: tuple[str, ...]) -> float | None:
    """Those releases had the bandwidth limit on for every signal but a pair."""
    return None if signals and set(signals) <= set(PAIRS) else BANDWIDTH_LIMIT


def _is_a_labs(check: Check) -> bool:
    if check.by_the_lab is not None:
        return check.by_the_lab
    # An older record does not say. A further limit that a test verified has that test's key as its condition.
    condition = check.condition or ""
    return bool(check.case) and (
        check.topic == "lab" or "[" in condition or "lab." in condition or "::" in condition
    )


def _row_is_the_same(old: Check, panel: Panel) -> bool:
    limit = panel.limits.get(old.id)
    limits = [each for each in (limit, *panel.throughout) if each and each.id == old.id]
    if not limits:
        return True  # the test made its limit itself
    stamp = old.conditions or Conditions()
    volts = {**panel.nominal, **stamp.volts}
    rows = (each for limit in limits for each in (planned_at(panel, limit, volts), *checks_of(panel, limit)))
    return any(
        all(
            getattr(old, key) == getattr(each.new_check(), key)
            for key in ("min", "max", "unit", "edges", "advisory")
        )
        and old.method in (None, each.limit.method, each.new_check().method)
        and not (each.limit.not_checked or replace(each.requires, transition=None).unmet_by(stamp))
        for each in rows
    )
