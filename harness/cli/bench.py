"""`panelhil bench`: write a bench file, try its drivers, check it, hold a panel powered, and switch all off."""

import argparse
from pathlib import Path

from harness.bench.config.template import Kind
from harness.cli import bench_check, bench_init, bench_power, bench_test
from harness.plugin.options import add_bench_options, add_panel_dir, seconds
from instruments.driver import BUILT_IN


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", required=True, metavar="ACTION")
    init = actions.add_parser(
        "init", help="write a commented bench file", epilog=f"drivers: {', '.join(BUILT_IN)}"
    )
    init.add_argument(
        "instruments",
        metavar="DRIVER=RESOURCE",
        nargs="+",
        help="such as rigol_dp832=TCPIP::HOST::5555::SOCKET",
    )
    init.add_argument(
        "--kind", type=Kind, choices=list(Kind), help="how the panel is wired; asked on a terminal"
    )
    init.add_argument("-o", "--output", metavar="FILE", type=Path, default=Path("bench.toml"))
    check = actions.add_parser(
        "check", help="say whether a run could pass and be signed, and what it would cover"
    )
    check.add_argument("--panel", metavar="P", help="also power this panel, and look for wiring faults")
    hold = actions.add_parser("hold", help="keep the panel powered under the guard, until Enter or Ctrl-C")
    hold.add_argument(
        "--panel", metavar="P", required=True, help="its limits set the voltages and the protection"
    )
    hold.add_argument(
        "--for", dest="seconds", metavar="TIME", type=seconds, help="end after this, such as 10min"
    )
    off = actions.add_parser("off", help="switch everything off, in the datasheets' order")
    off.add_argument("--panel", metavar="P", help="not needed; on the simulator, whose unit is on the bench")
    test = actions.add_parser("test", help="try the drivers on your instruments, with no panel connected")
    test.add_argument(
        "--no-panel",
        "--yes",
        action="store_true",
        help="confirm that nothing is connected, without being asked",
    )
    test.add_argument(
        "--only", metavar="NAME", action="append", default=[], help="this instrument alone; may be repeated"
    )
    test.add_argument("-o", "--output", metavar="FILE", type=Path, help="for the transcript; bench-test.json")
    test.add_argument(
        "--replay", metavar="FILE", type=Path, help="try the drivers on a transcript, and on no bench"
    )
    for action in (check, hold, off, test):
        add_bench_options(action.add_argument)
        add_panel_dir(action.add_argument)


def run(arguments: argparse.Namespace) -> int:
    actions = {
        "init": bench_init.run,
        "check": bench_check.run,
        "hold": bench_power.hold,
        "off": bench_power.off,
        "test": bench_test.run,
    }
    return actions[arguments.action](arguments)
