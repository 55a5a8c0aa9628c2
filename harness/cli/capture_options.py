"""Reading a saved capture, with the options that settle what it leaves open."""

import argparse
from dataclasses import replace
from pathlib import Path

from harness.captures.options import ReadOptions, ValueUnit
from harness.captures.read import CaptureFile, read_capture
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
    group.add_argument(
        "--value-unit",
        type=_value_unit,
        action="append",
        metavar="[CHANNEL=]UNIT",
        help="what a 1 stands for in a text file's channel whose unit is not stated or not known, "
        "such as mV, CH2=A or 40mV; may be repeated",
    )


def read_file(path: Path, arguments: argparse.Namespace) -> CaptureFile:
    """An instrument's file, or one of a run's own."""
    if path.suffix.lower() == ".npz":
        from harness.records.waveforms import load_capture

        _, saved = load_capture(path)
        capture = CaptureFile(path, "panelhil", tuple(saved.waves.values()), (), simulated=saved.simulated)
    else:
        units = tuple(arguments.value_unit or ())
        options = ReadOptions(arguments.sample_interval, arguments.time_unit, arguments.decimal, units)
        capture = read_capture(path, options)
    notes = ("it is of a simulated run",) * capture.simulated
    return replace(capture, assumptions=(*notes, *capture.assumptions))


def _interval(text: str) -> float:
    try:
        seconds, unit = parse(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    if unit not in ("s", "") or seconds <= 0:
        raise argparse.ArgumentTypeError(f"{text!r} is not a positive time, such as 1us")
    return seconds


def _value_unit(text: str) -> ValueUnit:
    channel, _, quantity = (part.strip() for part in text.rpartition("="))
    try:
        size, unit = parse(f"1{quantity}" if quantity[:1].isalpha() else quantity)
    except ValueError:
        size, unit = 0.0, ""
    if unit not in ("V", "A") or not 1e-18 < size < 1e12:
        raise argparse.ArgumentTypeError(f"{text!r} is not volts or amperes, such as mV, CH2=A or 40mV")
    return ValueUnit(size, unit, channel or None)
