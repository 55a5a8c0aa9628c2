"""Reading a file of AUX or DDC traffic, for `decode` and `edid`."""

import argparse
import sys
from pathlib import Path

from harness.analysis.events import AUX, DDC
from harness.buses.frame_log import read_frame_log
from harness.buses.traffic import Traffic, traffic_in
from harness.captures.file import CaptureFile
from harness.captures.signals import named_signals, records_by_signal
from harness.cli.capture_options import add_capture_options, read_file
from harness.edid.dumps import Dump
from harness.edid.listings import MOST_BYTES
from harness.errors import InputError, TooCoarse, Unseen

_ONLY_CAPTURES = (".sr", ".vcd", ".npz", ".isf", ".wfm", ".trc")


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
    return read_frame_log(path) or _in_a_capture(read_file(path, arguments), arguments.map)


def overheard_dump(path: Path, arguments: argparse.Namespace) -> Dump | None:
    """What the source read of the panel in this file. None if the file is no capture, and so may be a dump."""
    simulated = False
    if not (traffic := read_frame_log(path)):
        try:
            capture = read_file(path, arguments)
        except InputError:
            if arguments.map or path.suffix.lower() in _ONLY_CAPTURES:
                raise
            return None
        if not (arguments.map or named_signals(capture) or len(capture.waveforms[0]) > MOST_BYTES):
            return None
        traffic, simulated = _in_a_capture(capture, arguments.map), capture.simulated
    if len(traffic.edids) > 1:
        raise InputError(
            f"{path}: the EDID reads differently {len(traffic.edids)} times; `panelhil check` judges each"
        )
    if not traffic.edids:
        cause = (
            "some of its frames cannot be read"
            if traffic.damaged
            else "the source may have kept an earlier copy"
        )
        cause = cause if traffic.transactions else "it shows no traffic"
        raise InputError(f"{path}: it holds no whole EDID: {cause}. `panelhil decode` lists what it holds")
    return Dump(traffic.edids[0], traffic.registers, simulated)


def _in_a_capture(capture: CaptureFile, maps: list[str]) -> Traffic:
    path = capture.path
    if capture.simulated:
        print("panelhil: this capture is from a simulated run.", file=sys.stderr)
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
