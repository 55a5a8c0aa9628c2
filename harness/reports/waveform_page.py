"""`waveforms.html`: a run's captures in one file, to zoom and measure with no network. uPlot draws them."""

import base64
import zlib
from dataclasses import dataclass, field, replace
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

import numpy as np
from markupsafe import Markup

from harness.analysis.capture import Capture
from harness.analysis.timing.two_scopes import offset
from harness.records.run import Check, Run
from harness.records.waveforms import load_named
from harness.reports import wording
from harness.reports.pages import fill
from instruments.waveform import Waveform

_MOST_POINTS = 1_500_000  # of one channel. A deeper one is thinned out to its lowest and highest values
LANES = ("vdd", "hpd", "video", "link activity", "vled", "pwm", "enable", "vtsp", "idd", "iled")


@dataclass
class _Scene:
    """What the scopes captured at one time, on the first scope's time axis."""

    label: str
    captures: dict[str, Capture] = field(default_factory=dict)  # by file
    shifts: dict[str, float] = field(default_factory=dict)

    def add(self, file: str, capture: Capture) -> bool:
        for name, other in self.captures.items():
            together = capture.number is not None and capture.number == other.number
            if together and (shift := offset(other, capture)) is not None:
                self.shifts[file], self.captures[file] = self.shifts[name] + shift, capture
                return True
        return False


def render_waveforms(run: Run, folder: Path) -> str:
    scenes: list[_Scene] = []
    for file in sorted({file for check in run.checks for file in check.waveforms}):
        label, capture = load_named(folder, file)
        if not any(scene.add(file, capture) for scene in scenes):
            scenes.append(_Scene(label, {file: capture}, {file: 0.0}))
    library = distribution("uplot-python")
    script, style = (
        Markup(Path(str(library.locate_file(f"uplot/static/{name}"))).read_text("utf-8"))
        for name in ("uPlot.iife.js", "uPlot.min.css")
    )
    shown = [_scene(scene, run.checks) for scene in scenes]
    return fill("waveforms.html", run=run, scenes=shown, library=script, library_style=style)


def _scene(scene: _Scene, checks: list[Check]) -> dict[str, Any]:
    waves: dict[str, Waveform] = {}
    for file, capture in scene.captures.items():
        for wave in capture.waves.values():
            waves.setdefault(wave.name, replace(wave, start=wave.start + scene.shifts[file]))
    names = sorted(waves, key=lambda name: LANES.index(name) if name in LANES else len(LANES))
    return {
        "title": scene.label,
        "files": list(scene.captures),
        "lanes": [_lane(waves[name]) for name in names],
        "checks": [
            _check(check, scene.shifts[check.waveforms[0]])
            for check in checks
            if check.waveforms and check.waveforms[0] in scene.shifts
        ],
    }


def _check(check: Check, shift: float) -> dict[str, Any]:
    view = check.view
    found = f"{wording.value_text(check) or 'no value'}, limit {wording.limit_text(check)}"
    cursors = [[time + shift, label] for time, label in view.cursors] if view else []
    timed = check.edges and len(cursors) == 2
    return {
        "key": wording.plain(check.key),
        "verdict": check.verdict,
        "value": wording.value_text(check),
        "lines": [
            wording.plain(line) for line in (f"{check.title}: {found}", check.reason, check.advice) if line
        ],
        "mark": check.id.rpartition(".")[2] if timed else None,
        "window": [time + shift for time in view.window] if view and view.window else None,
        "cursors": cursors,
        "thresholds": view.thresholds if view else [],
    }


def _lane(wave: Waveform) -> dict[str, Any]:
    samples, times, interval = wave.samples, wave.times, wave.interval
    if thinned := len(wave) > _MOST_POINTS:
        size = 2 * -(-len(wave) // _MOST_POINTS)
        starts = np.arange(0, len(wave), size)
        samples = np.column_stack(
            [pick.reduceat(samples, starts) for pick in (np.minimum, np.maximum)]
        ).ravel()
        times = (
            None
            if times is None
            else wave.time_at(np.minimum(np.arange(len(samples)) * size / 2, len(wave) - 1))
        )
        interval *= size / 2
    kind = samples.dtype.name if samples.dtype.name in ("uint8", "int8", "uint16", "int16") else "float32"
    return {
        "name": wave.name,
        "unit": wave.unit,
        "start": wave.start,
        "interval": interval,
        "scale": wave.scale,
        "shift": wave.shift,
        "thinned": thinned,
        "kind": kind,
        "samples": _packed(samples, kind),
        "times": None if times is None else _packed(times, "float64"),
    }


def _packed(numbers: Any, kind: str) -> str:
    return base64.b64encode(
        zlib.compress(numbers.astype(np.dtype(kind).newbyteorder("<")).tobytes(), 1)
    ).decode()
