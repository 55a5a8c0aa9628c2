"""`panelhil measure`: levels, edges, frequency and duty of each channel of a saved capture."""

import argparse
import json
from dataclasses import replace
from pathlib import Path
from typing import Any

from harness.analysis.steady.summary import Summary, summarise
from harness.captures.headings import UNKNOWN
from harness.captures.progress import progress
from harness.captures.read import CaptureFile
from harness.cli.capture_options import add_capture_options, read_file
from harness.errors import InputError
from harness.files import write_atomically
from harness.reading import Reading, Trace
from instruments.units import show
from instruments.waveform import Waveform

_JSON_KEYS = {"frequency": "frequency_hz", "rise": "rise_s", "fall": "fall_s"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", type=Path, metavar="FILE", help="a file from an instrument, or an .npz of a run"
    )
    parser.add_argument("--json", action="store_true", help="print the results as JSON, in SI units")
    parser.add_argument("--plot", type=Path, metavar="PNG", help="draw the channels with their thresholds")
    add_capture_options(parser)


def run(arguments: argparse.Namespace) -> int:
    if arguments.plot:
        from harness.cli.outputs import check_outputs  # not at the top: it would slow every start

        if arguments.plot.suffix.lower() != ".png":
            raise InputError(f"{arguments.plot}: --plot writes a PNG, so the name must end in .png")
        check_outputs(arguments.plot, inputs=[arguments.file])
    capture = read_file(arguments.file, arguments)
    summaries = []
    with progress("Measuring") as advance:
        for n, wave in enumerate(capture.waveforms):
            advance(n / len(capture.waveforms))
            summaries.append(summarise(wave))
    if capture.segments > 1:  # any number of pulses may have come between two of them
        summaries = [replace(summary, frequency=None, duty=None) for summary in summaries]
    if arguments.plot:
        _plot(arguments.plot, capture, summaries)
    print(_as_json(capture, summaries) if arguments.json else _as_text(capture, summaries))
    return 0


def _readings(summary: Summary) -> dict[str, Reading | None]:
    return {
        "low": summary.low,
        "high": summary.high,
        "frequency": summary.frequency,
        "duty": summary.duty,
        "rise": summary.rise,
        "fall": summary.fall,
    }


def _remarks(wave: Waveform, summary: Summary) -> list[str]:
    readings = {name: reading for name, reading in _readings(summary).items() if reading}
    doubts = [reading.doubt for reading in readings.values() if reading.doubt]
    notes = [f"{name}: {reading.note}" for name, reading in readings.items() if reading.note]
    if wave.unit == UNKNOWN:
        doubts.insert(0, f"the unit of measure of {wave.name} is unknown, so its levels are bare numbers")
    return [*dict.fromkeys(doubts), *notes]


def _as_json(capture: CaptureFile, summaries: list[Summary]) -> str:
    channels = list(map(_channel_values, capture.waveforms, summaries))
    about = {"dialect": capture.dialect, "assumptions": capture.assumptions, "segments": capture.segments}
    return json.dumps(about | {"channels": channels}, indent=2)


def _channel_values(wave: Waveform, summary: Summary) -> dict[str, Any]:
    readings = {_JSON_KEYS.get(name, name): reading for name, reading in _readings(summary).items()}
    return {
        "name": wave.name,
        "unit": wave.unit,
        "samples": wave.samples_taken,
        "first_time_s": wave.start,
        "last_time_s": wave.end,
        "sample_interval_s": wave.interval if wave.times is None or wave.clocked else None,
        "min": summary.minimum,
        "max": summary.maximum,
        "transitions": summary.transitions,
        **{key: reading.value if reading else None for key, reading in readings.items()},
        "uncertainty": {key: reading.uncertainty if reading else None for key, reading in readings.items()},
        "remarks": _remarks(wave, summary),
    }


def _as_text(capture: CaptureFile, summaries: list[Summary]) -> str:
    parts = [f"{capture.path} ({capture.dialect})", *map(_channel_text, capture.waveforms, summaries)]
    return "\n\n".join([*parts, "\n".join(f"Note: {note}" for note in capture.assumptions)]).rstrip()


def _channel_text(wave: Waveform, summary: Summary) -> str:
    spacing = f"{show(wave.interval, 's')} apart" if wave.times is None or wave.clocked else "unevenly spaced"
    extent = f"{show(wave.start, 's')} to {show(wave.end, 's')}"
    readings = _readings(summary)
    rows = [("edges", str(summary.transitions))]
    if wave.unit == "logic":
        del readings["low"], readings["high"]
        rows += [] if summary.transitions else [("level", f"{summary.maximum:g}")]
    else:
        rows += [("range", f"{show(summary.minimum, wave.unit)} to {show(summary.maximum, wave.unit)}")]
    for name, reading in readings.items():
        if reading and reading.value is not None:
            span = {"rise": " (10 % to 90 %)", "fall": " (90 % to 10 %)"}.get(name, "")
            rows.append((name, show(reading.value, reading.unit, reading.uncertainty) + span))
    rows += [("remark", remark) for remark in _remarks(wave, summary)]
    kind = f"samples, {spacing}" if wave.sampled else "rows of transitions"
    title = f"{wave.name}: {wave.samples_taken:,} {kind}, {extent}"
    return "\n".join([title, *(f"  {label:<11}{text}" for label, text in rows)])


def _plot(path: Path, capture: CaptureFile, summaries: list[Summary]) -> None:
    from harness.reports.plots import render  # importing matplotlib takes longer than most files do

    thresholds = tuple(line for summary in summaries for line in summary.figure.thresholds)
    figure = (
        summaries[0].figure if capture.single_channel else Trace(capture.waveforms, thresholds=thresholds)
    )
    try:
        write_atomically(path, render(figure, capture.path.name))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
