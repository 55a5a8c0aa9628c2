"""A run's folder. At every moment it holds a valid record, which says `aborted` until the run has ended."""

from pathlib import Path

from harness.errors import InputError
from harness.files import file_name, write_atomically
from harness.reading import Reading, Trace
from harness.records.new import now
from harness.records.run import DECIDED, MEASURED, Check, Run, run_verdict
from harness.records.signoff import refuse_inside_a_seal
from harness.records.waveform_folder import WaveformFolder
from harness.reports import allure
from harness.reports.junit import render_junit
from harness.reports.sheet import WAVEFORMS_PAGE, render_sheet
from harness.reports.waveform_page import render_waveforms

UNKNOWN_CONDITIONS = (
    "A file, an older record or a lab's own reading does not say under which conditions it was taken. "
    "Those of each row are assumed."
)


class RunFolder:
    def __init__(self, parent: Path, run: Run, plots: bool = True, more_allure: Path | None = None) -> None:
        """`more_allure` is a second folder for the Allure results."""
        self.run, self._plots, self._more_allure = run, plots, more_allure
        self._attachments = 0
        refuse_inside_a_seal(parent / run.id)
        self.path = parent / f".{run.id}"  # hidden until the planned checks are in it
        try:
            for name in ("plots", "waveforms", "allure-results"):
                (self.path / name).mkdir(parents=True)
            self._write_all(run.checks)
            self.path = self.path.rename(parent / run.id)
        except OSError as error:
            raise InputError(f"{parent}: cannot hold the results: {error.strerror}") from None
        self.waveforms = WaveformFolder(self.path, run)

    def put(self, check: Check, reading: Reading | None = None) -> None:
        """Store a result, in the place of the planned check if there is one."""
        figure, place = reading.figure if isinstance(reading, Reading) else None, self._place(check)
        if isinstance(figure, Trace) and figure.waveforms and self.waveforms.files:
            check.waveforms, check.view = self.waveforms.locate(figure)
        if self._plots and figure:
            from harness.reports.plots import render_check  # slow to import, and not every run draws

            check.plot = f"plots/{place:03d}-{file_name(check.key)}.png"
            write_atomically(self.path / check.plot, render_check(figure, check))
        self.run.checks[place : place + 1] = [check]
        assumed = check.conditions and not check.conditions.complete and check.verdict in MEASURED
        if assumed and UNKNOWN_CONDITIONS not in self.run.assumptions:
            self.run.assumptions = [*self.run.assumptions, UNKNOWN_CONDITIONS]
        if check.subject in self.run.not_judged and check.verdict in DECIDED:
            self.run.not_judged.remove(check.subject)
        self.save()
        for directory in self._allure_folders():
            allure.write_check(directory, self.run, check, self.path)

    def attach(self, name: str, extension: str, content: bytes) -> str:
        """Store a test case's attachment, and return its path in the folder."""
        self._attachments += 1
        file = f"attachments/{self._attachments:03d}-{file_name(name)}.{file_name(extension) or 'attach'}"
        (self.path / "attachments").mkdir(exist_ok=True)
        write_atomically(self.path / file, content)
        return file

    def save(self) -> None:
        write_atomically(self.path / "run.json", self.run.model_dump_json(indent=1))

    def finish(self, aborted: str | None = None, failed: str | None = None) -> None:
        """`aborted` says why the run was cut short, and `failed` why it could not begin."""
        run = self.run
        run.finished, run.stop_reason = now(), aborted or failed
        run.verdict = "aborted" if aborted else "error" if failed else run_verdict(run.checks, run.required)
        if not run.stop_reason and not any(
            check.verdict in ("pass", "fail", "inconclusive", "error") for check in run.checks
        ):
            run.stop_reason = "nothing was judged"
        unreached = [check for check in run.checks if check.verdict == "not_run"]
        for check in unreached:
            check.reason = check.reason or "the run ended before this check"
        self._write_all(unreached)

    def _write_all(self, checks: list[Check]) -> None:
        self.save()  # first, so that no report is ever greener than the record
        for directory in self._allure_folders():
            directory.mkdir(parents=True, exist_ok=True)
            allure.write_run(directory, self.run)
            for check in checks:
                allure.write_check(directory, self.run, check, self.path)
        write_atomically(self.path / "junit.xml", render_junit(self.run))
        try:
            if self._plots and self.run.finished and any(check.waveforms for check in self.run.checks):
                write_atomically(self.path / WAVEFORMS_PAGE, render_waveforms(self.run, self.path))
        finally:  # or the sheet would go on saying "aborted" beside a finished record
            write_atomically(self.path / "report.html", render_sheet(self.run, self.path))

    def _allure_folders(self) -> list[Path]:
        return [self.path / "allure-results", *filter(None, [self._more_allure])]

    def _place(self, check: Check) -> int:
        return next(
            (n for n, other in enumerate(self.run.checks) if other.key == check.key), len(self.run.checks)
        )
