"""`panelhil sim serve`: the simulated bench in real time, for other processes."""

import argparse
import copy
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomlkit

from harness.bench.backend import choose
from harness.bench.config.bench import Bench
from harness.bench.config.file import bench_from
from harness.bench.config.panel_on_bench import is_plain_i2c
from harness.bench.interrupts import Interrupts
from harness.bench.sim.twin import settings_for, start_twin, unsimulated
from harness.errors import InputError
from harness.files import decode, read_bytes, write_atomically
from harness.plugin.options import add_panel_dir, add_simulator_options
from harness.specs.library import find_panel
from harness.specs.panel import Panel

_HEADING = "# Written by `panelhil sim serve`, and good while that runs."
_LINUX_PC = {"driver": "linux_i2c", "edid_bus": "AUX A", "touch_bus": "1", "aux_hold": "0 s"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", required=True, metavar="ACTION")
    add = actions.add_parser(
        "serve", help="serve on loopback sockets and pseudo-terminals until interrupted"
    ).add_argument
    add("--panel", metavar="P", required=True, help="whose simulated unit is on the bench")
    add(
        "--bench-out",
        metavar="FILE",
        type=Path,
        required=True,
        help="written once the instruments are listening",
    )
    add("--bench", metavar="FILE", help="serve the twin of this bench file, not the default bench")
    add(
        "--vxi11",
        action="store_true",
        help="serve every SCPI instrument by VXI-11, whatever the bench file says",
    )
    add("--empty", action="store_true", help="with nothing connected to the instruments, as for `bench test`")
    add_simulator_options(add)
    add_panel_dir(add)


def run(arguments: argparse.Namespace) -> int:
    panel, out = find_panel(arguments.panel, map(Path, arguments.panel_dir)), arguments.bench_out
    named = "sim" if arguments.bench in (None, "sim") else f"sim:{arguments.bench.removeprefix('sim:')}"
    # A served supply cannot tell a client that has died from one that has left, and other clients come and go.
    settings = ["bench.refusal_time=0s", *["bench.transport=vxi11"] * arguments.vxi11, *arguments.sim_set]
    choice = choose(named, arguments.sim_seed, settings)
    if choice.bench.operator_is_source:
        raise InputError(f"{choice.bench.path}: the source is an operator, which cannot be served")
    if (
        out.exists()
        and (text := decode(read_bytes(out, 1_000_000))).strip()
        and not text.startswith(_HEADING)
    ):
        raise InputError(f"{out}: exists, and was not written by `sim serve`; it is left as it is")
    tables = _servable(choice.bench, panel)
    unit = settings_for(panel, choice.settings)
    interrupts, told = Interrupts(), set()
    sim = start_twin(
        bench_from(choice.bench.path, tables), unit, choice.seed, real_time=True, empty=arguments.empty
    )
    try:
        with interrupts.held():
            interrupts.install()
            for name, table in tables["instruments"].items():
                table["resource"] = sim.resources[name]
                table.pop("visa_library", None)
                print(f"{name:12} {table['driver']:24} {table['resource']}")
            for reason in unsimulated(choice.bench).values():
                print(f"{reason}.")
            write_atomically(out, f"{_HEADING}\n{tomlkit.dumps({'format': 1, **tables})}")
            print(f"Serving a simulated {panel.name}; the bench file is {out}. Ctrl-C ends it.", flush=True)
            while not interrupts.reason:
                time.sleep(0.25)
                for abuse in (abuse for abuse in sim.abuse() if abuse not in told):
                    told.add(abuse)
                    print(f"abuse: {abuse}", flush=True)
            with suppress(OSError):
                print(
                    f"Abuse: {'; '.join(sim.abuse()) or 'none'}. Outputs on: {', '.join(sim.outputs_on()) or 'none'}."
                )
    finally:
        sim.close()
        interrupts.remove()
    return 0


def _servable(bench: Bench, panel: Panel) -> dict[str, Any]:
    """An ioctl cannot cross to another process, so an instrument on a serial port takes each smbus adapter's place."""
    tables: dict[str, Any] = copy.deepcopy(bench.tables) | {"simulated": True, "attended": False}
    for name, entry in bench.layout.instruments.items():
        table = tables["instruments"][name]
        table.pop("serial", None)
        if name in unsimulated(bench):
            del tables["instruments"][name]  # its real address must not stand among the served ones
        elif entry.driver == "smbus":
            on_aux = (
                panel.interface == "edp"
                and bench.layout.buses.get("edid") == name
                and not is_plain_i2c(entry)
            )
            stand_in = _LINUX_PC if on_aux else {"driver": "i2cdriver"}
            tables["instruments"][name] = {**stand_in, "resource": entry.resource}
        elif "smbus" in bench.built_on(name):
            raise InputError(
                f"{bench.path}: instruments.{name}.driver: one that extends smbus cannot be served"
            )
    return tables
