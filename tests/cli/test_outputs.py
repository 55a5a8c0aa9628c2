"""The files that commands are told to write must not take the place of a record or a capture."""

import numpy as np
import pytest

from harness.cli import main
from tests.runs import panel_with
from tests.sample_runs import sample_run, save


@pytest.mark.parametrize(
    "words",
    [
        "trend {run} --csv {run}/run.json",
        "trend {run} --html {run}/run.json",
        "trend {run} --csv {run}/../out --html {run}/../out",
        "trend {run} --csv {run}/waveforms/001.npz",
        "trend {run} --html {run}/report.html",
        "run B140HTT01 --bench sim --report-dir {run}/.. --junitxml {run}/run.json",
        "plan {run} -o {signed}/plan.toml",
        "check {capture} --panel {panel} --report-dir {run}/.. --plot {panel}",
        "lot {run} --csv {run}/run.json",
        "report {run} -o {run}/run.json",
        "report {run} --history {run}/bus.log",
        "panel show B140HTT01 --html {run}/run.json",
        "check {capture} --panel B140HTT01 --report-dir {run}/.. --plot {capture}",
        "check {capture} --panel B140HTT01 --report-dir {run}/.. --plot {run}/run.json",
        "measure {capture} --plot {signed}/plot.png",
    ],
)
def test_an_output_that_would_destroy_something_is_refused(words, tmp_path, capsys):
    run, signed = (save(sample_run(), tmp_path, name) for name in ("run", "signed"))
    (run / "bus.log").write_text("> *IDN?")
    (signed / "signoff.json").write_text("{}")
    (run / "waveforms").mkdir()
    panel = panel_with(tmp_path)
    capture, t = tmp_path / "capture.csv", np.arange(4000) * 1e-5
    rise = np.column_stack([t, np.interp(t, [0.01, 0.0125], [0, 3.3])])
    np.savetxt(capture, rise, delimiter=",", header="time [s],vdd [V]", comments="")

    def files():
        return {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}

    before = files()
    status = main(
        [word.format(run=run, signed=signed, capture=capture, panel=panel) for word in words.split()]
    )
    assert (status, str(tmp_path) in capsys.readouterr().err, files()) == (2, True, before)
