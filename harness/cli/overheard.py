"""Reading a file of AUX or DDC traffic, for `decode` and `edid`."""

import argparse
from pathlib import Path

from harness.analysis.events import AUX, DDC
from harness.buses.frame_log import read_frame_log
from harness.buses.traffic import Traffic, traffic_in
from harness.captures.signals import named_signals, records_by_signal
from harness.cli.capture_options import add_capture_options, read_file
from harness.errors import InputError, TooCoarse, Unseen


def add_bus_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--map",
        metavar="SIGNAL=CHANNEL",
        action="append",
        default=[],
        help="which channel is aux, aux_p, aux_n, scl or sda, such as aux=D0",
    )
    add_capture_options(parser)


def read_traffic(path: Path, arguments: argparse.Namespace) -> Traffic:
    if log := read_frame_log(path):
        return log
    capture, maps = read_file(path, arguments), arguments.map
    named = named_signals(capture).keys()
    if not (maps or named) and capture.single_channel:
        maps = [f"aux={capture.waveforms[0].name}"]
    try:
        if not (maps or named & {*AUX, *DDC}):
            raise Unseen("no channel is named like AUX or DDC")
        return traffic_in(records_by_signal([capture], maps)[0][0])
    except TooCoarse as reason:
        raise InputError(f"{path}: {reason}") from None
    except Unseen as reason:
        channels = ", ".join(wave.name for wave in capture.waveforms)
        advice = "Give --map aux=CHANNEL for one channel, aux_p and aux_n for two legs, or scl and sda"
        raise InputError(f"{path}: {reason}; it has {channels}. {advice}") from None
