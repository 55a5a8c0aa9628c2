"""Reading a saved capture, with the options that settle what it leaves open."""

import argparse
from pathlib import Path

from harness.captures.options import ReadOptions
from harness.captures.read import Capture, read_capture
from instruments.units import parse


def add_capture_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("when a file leaves something open")
    group.add_argument(
        "--sample-interval",
        type=_interval,
        metavar="TIME",
        help="time between the rows of a file with no time column, such as 1us; "
        "for a list of transitions, the analyser's sample interval",
    )
    group.add_argument(
        "--time-unit",
        choices=("s", "ms", "us", "ns", "ps"),
        help="unit of a time column that states none; with no time heading, that is the first column",
    )
    group.add_argument(
        "--decimal", choices=("point", "comma"), help="the decimal mark, where 1,234 could be either"
    )


def read_file(path: Path, arguments: argparse.Namespace) -> Capture:
    """An instrument's file, or one of a run's own."""
    if path.suffix.lower() != ".npz":
        return read_capture(
            path, ReadOptions(arguments.sample_interval, arguments.time_unit, arguments.decimal)
        )
    from harness.records.waveforms import load_record

    return Capture(path, "panelhil", tuple(load_record(path)[1].record.waves.values()), ())


def _interval(text: str) -> float:
    try:
        seconds, unit = parse(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    if unit not in ("s", "") or seconds <= 0:
        raise argparse.ArgumentTypeError(f"{text!r} is not a positive time, such as 1us")
    return seconds
