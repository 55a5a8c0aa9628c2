"""The options of a run, which `pytest` and `panelhil run` share."""

import argparse
from collections.abc import Callable
from pathlib import Path

from instruments.units import quantity


def seconds(text: str) -> float:
    try:
        return quantity(text, "s")
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _count(text: str) -> int:
    if not (text.isascii() and text.isdigit() and int(text) >= 1):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of 1 or more")
    return int(text)


def _text(text: str) -> str:
    """A scanner or a shell in another encoding can pass bytes that are not text, which JSON cannot hold."""
    return text.encode(errors="backslashreplace").decode()


def add_record_options(add: Callable[..., object]) -> None:
    add("--serial", metavar="S", type=_text, help="the unit's serial number")
    add("--operator", metavar="NAME", type=_text, help="who runs the test")
    add(
        "--meta",
        metavar="KEY=VALUE",
        action="append",
        default=[],
        help="what was tested, such as firmware=1.2 or lot=A7; it goes into every report",
    )
    add("--report-dir", metavar="DIR", default="reports", help="where run folders go (default: reports)")
    add("--no-plots", action="store_true", help="draw no plots")
    add_panel_dir(add)


def add_plan_options(add: Callable[..., object]) -> None:
    add(
        "--require",
        metavar="PATTERN",
        action="append",
        default=[],
        help="inconclusive unless these checks are judged, such as 'pwm.*'",
    )
    add("--plan", metavar="FILE", type=Path, help="the lab's required checks, and its reasons for the rest")


def add_panel_dir(add: Callable[..., object]) -> None:
    add("--panel-dir", metavar="DIR", action="append", default=[], help="a folder of further panel files")


def add_simulator_options(add: Callable[..., object]) -> None:
    add("--sim-seed", metavar="N", type=int, help="seeds the simulator's noise and errors (default: 0)")
    add("--sim-set", metavar="KEY=VALUE", action="append", default=[], help="such as source.vdd_rise=12ms")


def add_bench_options(add: Callable[..., object]) -> None:
    add(
        "--bench",
        metavar="FILE|sim|sim:FILE",
        help="a bench file, the simulator, or a file's simulated twin (default: $PANELHIL_BENCH, bench.toml, sim)",
    )
    add("--wait-for-bench", metavar="TIME", type=seconds, default=0.0, help="if it is in use, such as 30min")
    add("--unattended", action="store_true", help="never prompt, even on a terminal")
    add("--ignore-identity", action="store_true", help="apply VLED even if the EDID is another panel's")
    add_simulator_options(add)


def add_run_options(add: Callable[..., object]) -> None:
    add_bench_options(add)
    add_record_options(add)
    add_plan_options(add)
    add("--cycles", metavar="N", type=_count, default=1, help="repeat the off-on cycle, and judge the worst")
