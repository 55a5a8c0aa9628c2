"""`panelhil decode`: the AUX or DDC transactions in a capture."""

import argparse
import json
from pathlib import Path
from typing import Any

from harness.buses import names
from harness.buses.traffic import Traffic
from harness.buses.transaction import Transaction
from harness.cli.bus_dump import add_bus_options, read_traffic
from harness.reports.wording import count
from instruments.units import show


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a capture of AUX, or of scl and sda")
    parser.add_argument("--json", action="store_true", help="print them as JSON, with times in seconds")
    add_bus_options(parser)


def run(arguments: argparse.Namespace) -> int:
    traffic = read_traffic(arguments.file, arguments)
    print(json.dumps(_as_json(traffic), indent=1) if arguments.json else _as_text(traffic))
    return int(bool(traffic.damaged) or not traffic.transactions)


def _as_json(traffic: Traffic) -> dict[str, Any]:
    return {
        "bus": traffic.bus,
        "transactions": [_entry(each) for each in traffic.transactions if each.space != "damaged"],
        "damaged_at_s": traffic.damaged,
        "edid": traffic.edids[-1].hex() if traffic.edids else None,
        "dpcd": {f"{address:#05x}": byte for address, byte in sorted(traffic.registers.items())},
        "trainings": [
            {"start_s": each.start.time, "end_s": each.end.time if each.end else None}
            for each in traffic.trainings
        ],
    }


def _entry(each: Transaction) -> dict[str, Any]:
    return {
        "time_s": each.time,
        "space": each.space,
        "operation": each.operation,
        "address": each.address,
        "register": names.register(each),
        "length": each.length,
        "data": each.data.hex(),
        "answer": each.answer,
        "stop": each.stops if each.space == "i2c" else None,
        "meaning": names.meaning(each),
    }


def _as_text(traffic: Traffic) -> str:
    lines = [*map(_line, traffic.transactions), ""]
    sound = len(traffic.transactions) - len(traffic.damaged)
    lines.append(
        f"{count(sound, 'transaction')} on {traffic.bus.upper()}, and {len(traffic.damaged)} damaged."
    )
    for each in traffic.trainings:
        took = (
            f"for {show(round(each.end.time - each.start.time, 6), 's')}"
            if each.end
            else "and its end is not seen"
        )
        lines.append(f"Link training runs from {1e3 * each.start.time:.3f} ms, {took}.")
    lines += [
        f"The source read {len(edid)} bytes of EDID; `panelhil edid` shows them." for edid in traffic.edids
    ]
    return "\n".join(lines).lstrip("\n")


def _line(each: Transaction) -> str:
    time = f"{1e3 * each.time:12.3f} ms"
    if each.space == "damaged":
        return f"{time}  a frame that could not be read"
    address = f"{each.address:#07x}" if each.space == "dpcd" else f"I2C {each.address:#04x}"
    answer = {"none": "no reply"}.get(each.answer, each.answer.upper())
    data = each.data.hex(" ") + (f"  ({meaning})" if (meaning := names.meaning(each)) else "")
    return f"{time}  {each.operation:7}{address:9}{names.register(each) or '':22} {answer:9}{data}".rstrip()
