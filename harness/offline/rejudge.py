"""Readings from an earlier run's folder, for judging it again against a corrected panel file."""

from pathlib import Path

from harness.errors import InputError, NotCovered
from harness.files import read_bytes
from harness.measure.takes import bench_readings
from harness.reading import Reading
from harness.records.new import new_check
from harness.records.run import Check, load_run
from harness.records.waveforms import load_record
from harness.specs.panel import Panel
from harness.specs.plan import Planned, occasion
from instruments.errors import BenchError


class EarlierRun:
    def __init__(self, place: Path) -> None:
        self.run = load_run(place)
        self.folder = place if place.is_dir() else place.parent
        self._checks = {check.key: check for check in self.run.checks}
        self.files = sorted((self.folder / "waveforms").glob("*.npz"))
        self.records = [load_record(path) for path in self.files]
        dump = self.folder / "edid.bin"
        self.edid = read_bytes(dump, 1 << 16) if dump.exists() else None

    def check_for(self, planned: Planned) -> Check | None:
        return self._checks.get(planned.key)

    def readings(self, planned: Planned, panel: Panel) -> list[Reading]:
        """Sequences and the EDID are analysed afresh. Any other value is as it was measured."""
        limit, old, fresh = planned.limit, self.check_for(planned), new_check(planned)
        if old and old.verdict in ("error", "not_run"):
            raise BenchError(f"the earlier run did not measure it: {old.reason or 'it was never reached'}")
        if limit.not_checked:
            raise NotCovered(limit.not_checked)
        if limit.kind.compare and self.edid is not None:
            return [limit.kind.compare(self.edid, panel)]
        if limit.kind.actions and not old:  # no capture shows whether the source was told to do that
            raise NotCovered("the earlier run did not measure it")
        same_edges = old is not None and old.edges == fresh.edges
        if old and same_edges and (old.reason or "").startswith("needs ") and old.verdict == "not_covered":
            raise NotCovered(old.reason)  # a record may hold both edges, and yet not of what the row is about
        stored = [_stored(old)] if old and same_edges and old.verdict != "not_covered" else []
        if when := occasion(planned, panel):
            takes = [take for its, take in self.records if its == str(when)]
            if stored and not takes and stored[0].value is not None:
                raise InputError(f"{self.folder / 'waveforms'}: the captures of '{when}' are missing")
            # A scope that never triggered left no record, only its finding.
            lost = [reading for reading in stored if reading.value is None]
            try:
                return lost + bench_readings(limit, panel, lambda _: takes)
            except NotCovered:
                if lost:
                    return lost
                raise
        if not (old and stored):
            raise NotCovered((old and old.reason) or "the earlier run did not measure it")
        if old.method not in (None, limit.method):
            raise NotCovered(
                f"the earlier run measured it with {old.method or 'the defaults'}, "
                f"and this row asks for {limit.method or 'the defaults'}"
            )
        if limit.kind.at_a_point:
            return [stored[0].noting("at the level or angle of the earlier run's panel file")]
        if old.method is None and limit.method:
            return [stored[0].noting("with the pattern and points of the earlier run's panel file")]
        return stored


def _stored(check: Check) -> Reading:
    fault = check.fault or (check.reason if check.verdict == "fail" and (check.margin or 0) >= 0 else None)
    return Reading(
        check.value,
        check.uncertainty or 0.0,
        check.unit,
        fault,
        check.doubt,
        details=tuple(check.details),
        bound=check.bound,
        unproven=check.proviso or ("as in the earlier run" if check.unproven else None),
    )
