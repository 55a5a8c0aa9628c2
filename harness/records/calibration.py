"""Whether a run's instruments were in calibration."""

from datetime import UTC

from harness.records.run import Run


def calibration_lapses(run: Run) -> dict[str, str]:
    """What was wrong with each instrument's calibration on the day of the run, by instrument name."""
    day = (run.finished or run.started).astimezone(UTC).date()
    lapses = {}
    for instrument in run.instruments:
        name, due = instrument.name, instrument.calibration_due
        if due and due < day:
            lapses[name] = f"{name} was out of calibration: it was due on {due}"
        elif instrument.needs_calibration and due is None:
            lapses[name] = f"{name} counts as out of calibration: the bench file gave no due date"
        # East of Greenwich, the lab's own date can be a day ahead.
        elif instrument.calibrated and (instrument.calibrated - day).days > 1:
            lapses[name] = f"{name} has a calibration date, {instrument.calibrated}, later than the run"
    return lapses
