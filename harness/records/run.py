"""The run record, `run.json`. Every report is a view of it."""

import re
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Annotated, Literal

from pydantic import AwareDatetime, BaseModel, ConfigDict, PlainSerializer, ValidationError

from harness.conditions import Conditions
from harness.errors import InputError
from harness.files import decode, read_bytes
from harness.records.annotations import Annotations
from harness.specs.panel import Board
from instruments.units import show, show_range

FORMAT = 1
Verdict = Literal["pass", "fail", "inconclusive", "recorded", "not_covered", "error", "not_run"]
SEVERITY: tuple[Verdict, ...] = (
    "fail",
    "error",
    "not_run",
    "inconclusive",
    "not_covered",
    "recorded",
    "pass",
)
DECIDED = ("pass", "fail", "inconclusive")
MEASURED = (*DECIDED, "recorded")
_OVERLOAD = 9e37  # what an instrument gives in place of a reading
RunVerdict = Literal["pass", "fail", "inconclusive", "error", "aborted"]


Stamp = Annotated[Conditions, PlainSerializer(Conditions.stated)]


class _Stored(BaseModel):
    model_config = ConfigDict(extra="allow", allow_inf_nan=False)


class View(_Stored):
    """Where to look in a check's waveforms. Times are on the axis of its first file."""

    signals: list[str]
    window: tuple[float, float] | None = None
    cursors: list[tuple[float, str]] = []
    thresholds: list[tuple[str, float, str]] = []  # signal, level, label


class Check(_Stored):
    id: str
    condition: str | None = None
    verdict: Verdict = "not_run"
    value: float | None = None
    uncertainty: float | None = None
    unit: str = ""  # SI; "ratio" is a fraction that reports show in %
    min: float | None = None
    max: float | None = None
    reason: str | None = None  # why the verdict is not a plain pass
    fault: str | None = None  # what failed it, whatever the limits are
    doubt: str | None = None  # what made it inconclusive, whatever the limits are
    title: str = ""
    typ: float | None = None
    margin: float | None = None  # from the value to the nearest limit; negative outside
    section: str | None = None
    owner: Literal["source", "panel"] | None = None
    basis: Literal["stated", "corroborated", "inferred", "derived"] | None = None
    advisory: bool = False
    test_condition: bool = False  # a source's row, on a bench that is itself the source
    unproven: bool = False  # recorded, though a limit binds: the measurement does not test it
    proviso: str | None = None  # why the reading could fail a limit, but not show that one is met
    method: str | None = None  # the pattern, angle and points of its row. None in a record that does not say
    conditions: Stamp | None = None  # under which it was measured. None in a record that does not say
    extremes: list[tuple[float, float]] = []  # the lowest and highest of several readings, with uncertainty
    readings: int = 1  # of which `value` is the worst
    seen_by: str | None = None  # the key of the other check in whose capture its failure was found
    not_checked: bool = False  # its row could not be checked on any bench
    by_the_lab: bool | None = None  # a lab's own test case measured it. None in a record that does not say
    subject: str | None = None  # such as "rail timings"
    bound: Literal["at least", "at most"] | None = None  # the true value lies on this side of `value`
    connector_volts: float | None = None  # what a probe read on the rail that `condition` names
    edges: tuple[str, str] | None = None  # of an interval, as the panel file writes them
    note: str | None = None
    details: list[str] = []
    advice: str | None = None  # where to look for the cause
    plot: str | None = None  # relative to the run folder
    waveforms: list[str] = []  # the files from which it was read, likewise
    view: View | None = None
    allure: Annotations | None = None
    case: str | None = None  # the pytest node id
    started: AwareDatetime | None = None
    finished: AwareDatetime | None = None

    @property
    def key(self) -> str:
        """Unique in a run, and the same from one run to the next."""
        return f"{self.id}[{self.condition}]" if self.condition else self.id

    @property
    def short_key(self) -> str:
        """For a narrow table: "power.idd[3.3V]"."""
        return re.sub(r"(?<=[\[,])\w+=", "", self.key)

    @property
    def remarks(self) -> list[str]:
        """The lines that follow `bench_note`."""
        return [*self.details, *filter(None, [self.advice])]

    @property
    def judged(self) -> bool:
        """A row with no binding limit is as judged as it can be once it is recorded."""
        return self.verdict in DECIDED or (self.verdict == "recorded" and not (self.unproven or self.doubt))

    @property
    def has_a_value(self) -> bool:
        """A clipped or too coarse capture gives a number, but not one to count or to compare."""
        if self.value is None or self.verdict not in MEASURED or self.doubt:
            return False
        return max(abs(self.value), abs(self.uncertainty or 0)) < _OVERLOAD

    @property
    def passes_falsely(self) -> bool:
        """It is stored as a pass, which its own value and limits do not bear out."""
        if self.verdict != "pass":
            return False
        if self.value is None or self.fault or self.doubt:
            return True
        # At a physical bound, such as full duty, a pass may lie outside by up to its uncertainty.
        doubt = self.uncertainty or 0
        too_low = self.min is not None and self.value + doubt < self.min
        return too_low or (self.max is not None and self.value - doubt > self.max)

    @property
    def topic(self) -> str:
        return self.id.partition(".")[0]

    @property
    def value_text(self) -> str:
        if self.value is None:
            return ""
        return {"at least": ">= ", "at most": "<= ", None: ""}[self.bound] + show(
            self.value, self.unit, self.uncertainty
        )

    @property
    def to_run_again(self) -> str:
        """For `-k`. A failure that another check's capture showed needs that check too."""
        return f"{self.key} or {self.seen_by}" if self.seen_by and self.seen_by != self.key else self.key

    @property
    def limit_text(self) -> str:
        return show_range(self.min, self.max, self.unit)

    @property
    def bench_note(self) -> str:
        """The check in one line, as an engineer would write it down."""
        found = f"{self.value_text}, " if self.value_text else ""
        section = f" (datasheet {self.section})" if self.section else ""
        line = f"{self.key}  {self.title}: {found}limit {self.limit_text}{section}"
        return "; ".join(part for part in (line, self.reason, self.note) if part)


class Instrument(_Stored):
    name: str
    role: str
    driver: str
    resource: str
    model: str | None = None  # None until the instrument has answered
    serial: str | None = None
    firmware: str | None = None
    needs_calibration: bool = True  # a source board or an I2C adapter does not
    calibrated: date | None = None
    calibration_due: date | None = None
    accuracy: dict[str, float] = {}
    assumed: list[str] = []  # the keys of `accuracy` that neither a data sheet nor the lab backs


class Conflict(_Stored):
    conflict: str
    reading: str


class InputFile(_Stored):
    kind: Literal["panel", "bench", "capture", "edid", "plan"]
    name: str
    sha256: str


class Unheld(_Stored):
    """A rail that the board makes, and on which the guard has no hold."""

    rail: str
    always_on: bool = False
    at_end: Literal["off", "on", "unknown"] = "unknown"  # as a probe showed it


class Event(_Stored):
    seconds: float  # bench time since the run began
    kind: Literal["retry", "power", "override", "operator", "ranging"]
    text: str


class SourceSays(_Stored):
    """What the source said about itself, in its own words. Nothing here was measured."""

    version: str | None = None
    delays: list[str] = []  # as they are programmed, one on each line
    unanswered: list[str] = []  # each question that failed, and why


class Run(_Stored):
    format: int = FORMAT
    id: str
    panel: str
    verdict: RunVerdict = "aborted"  # until the run has ended in good order
    simulated: bool
    origin: Literal["bench", "files"] = "bench"
    stop_reason: str | None = None  # why the run is aborted, or why the bench never opened
    partial: bool = False
    partial_reason: str | None = None
    serial: str | None = None
    operator: str | None = None
    meta: dict[str, str] = {}  # what --meta said was tested, such as the firmware or the lot
    source_says: SourceSays | None = None
    bench: str | None = None
    model: str = ""  # as the datasheet prints it
    revision: str = ""  # of the datasheet
    harness_version: str = ""
    started: AwareDatetime
    finished: AwareDatetime | None = None
    power_cycles: int = 0
    power_cuts: int = 0  # of the DC input, under a running panel
    bench_seconds: float = 0.0
    # True once every output was read back as off. None too where that does not speak for a board's own rails.
    outputs_off: bool | None = None
    no_hold: str | None = None  # what the guard holds and does not, where that is not every rail
    unheld: list[Unheld] = []
    board: Board = Board()
    nominal_volts: dict[
        str, float
    ] = {}  # of each rail, where no row names another. Empty in a record that does not say
    probes_to_put_back: list[str] = []
    not_judged: list[str] = []  # the subjects, such as "PWM", of which no check was held to a limit
    required: list[str] = []  # the keys of the checks that must be judged
    standing_reasons: dict[str, str] = {}  # the plan's, by key, for checks that are not covered
    # The node ids of the lab's own test cases that ran. None in a record that does not say.
    lab_cases: list[str] | None = None
    identity_override: bool = False  # told to go on whatever panel the EDID names
    sim_seed: int | None = None
    sim_settings: list[str] = []
    sim_abuse: list[str] = []  # what the simulated panel suffered
    rejudged_from: str | None = None  # the id of the run whose waveforms were judged again
    files: list[InputFile] = []
    instruments: list[Instrument] = []
    assumptions: list[str] = []
    conflicts: list[Conflict] = []
    events: list[Event] = []
    checks: list[Check] = []


def unmet(checks: list[Check], required: Sequence[str]) -> list[str]:
    judged = {check.key for check in checks if check.judged}
    return [key for key in required if key not in judged]


def run_verdict(checks: list[Check], required: Sequence[str] = ()) -> RunVerdict:
    """The verdict of a run that was not cut short."""
    verdicts = {check.verdict for check in checks}
    if "fail" in verdicts:
        return "fail"
    if verdicts & {"error", "not_run"}:
        return "error"
    if "inconclusive" in verdicts or unmet(checks, required):
        return "inconclusive"
    return "pass" if "pass" in verdicts else "error"


def load_run(folder: Path) -> Run:
    """Read the record of a run, given its folder or its `run.json`."""
    path = folder / "run.json" if folder.is_dir() else folder
    try:
        run = Run.model_validate_json(decode(read_bytes(path, 64_000_000)))
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(str(part) for part in first["loc"]) or "not a run record"
        raise InputError(f"{path}: {place}: {first['msg']}") from None
    if run.format != FORMAT:
        raise InputError(f"{path}: format {run.format} is not one that this panelhil reads; upgrade it")
    return run
