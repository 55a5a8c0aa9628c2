"""`panelhil bench`: write a first bench file, and check a bench."""

import argparse
import tomllib
from datetime import date
from pathlib import Path

from harness.bench.account import account, share_checked
from harness.bench.file import Bench, bench_from
from harness.bench.operator import Person
from harness.bench.schema import Probe
from harness.bench.shutdown import warning
from harness.bench.signals import Interrupts
from harness.bench.site import Site, choose
from harness.bench.station import Station
from harness.bench.template import bench_text
from harness.bench.wiring_check import check_wiring
from harness.cli.tables import print_table
from harness.errors import InputError, Stopped
from harness.files import write_new
from harness.plugin.options import add_bench_options, add_panel_dir
from harness.records.folder import new_run
from harness.records.run import Instrument
from harness.specs.library import find_panel, panel_files
from harness.specs.load import load_panel
from harness.specs.panel import Panel
from instruments.driver import BUILT_IN
from instruments.errors import BenchError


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
    init.add_argument("-o", "--output", metavar="FILE", type=Path, default=Path("bench.toml"))
    check = actions.add_parser("check", help="identify the instruments, and say what the bench covers")
    check.add_argument("--panel", metavar="P", help="also power this panel, and look for wiring faults")
    add_bench_options(check.add_argument)
    add_panel_dir(check.add_argument)


def run(arguments: argparse.Namespace) -> int:
    return _init(arguments) if arguments.action == "init" else _check(arguments)


def _init(arguments: argparse.Namespace) -> int:
    pairs = [
        (driver, resource) for driver, _, resource in (text.partition("=") for text in arguments.instruments)
    ]
    try:
        text = bench_text(pairs)
    except ValueError as error:
        raise InputError(f"bench init: {error}") from None
    tables = tomllib.loads(text)
    if not tables["rails"]:
        raise InputError("bench init: name a supply too; no bench runs without one")
    bench_from(arguments.output, {key: value for key, value in tables.items() if key != "format"})
    write_new({arguments.output: text})
    print(
        f"Wrote {arguments.output}. Edit the lines marked CHANGE and CHECK; then run `panelhil bench check`."
    )
    return 0


def _check(arguments: argparse.Namespace) -> int:
    folders = [Path(folder) for folder in arguments.panel_dir]
    panels = (
        [find_panel(arguments.panel, folders)]
        if arguments.panel
        else [*map(load_panel, panel_files(folders).values())]
    )
    choice = choose(arguments.bench, arguments.sim_seed, arguments.sim_set)
    if arguments.panel:
        choice.check(panels[0])
    # Without --panel nothing is powered, and the first panel only stands in the record that is never written.
    run = new_run(panels[0], [], simulated=choice.twin, identity_override=arguments.ignore_identity)
    person, interrupts = Person(), Interrupts()
    station = Station(
        Site(choice, panels[0], person if person.present() else None, arguments.unattended),
        panels[0],
        run,
        None,
        lambda *_: None,
    )
    failures: dict[str, BenchError] = {}
    wiring: dict[Probe, str | None] = {}
    problem = None
    interrupts.install()
    try:
        failures = station.connect(arguments.wait_for_bench, print)
        if arguments.panel and not failures:
            station.start(None)
            wiring = check_wiring(station)
    except (BenchError, Stopped) as error:
        problem = str(error)
    except KeyboardInterrupt:
        problem = interrupts.reason or "interrupted"
    finally:
        with interrupts.held():
            station.close()
        interrupts.remove()
    _report(choice.bench, run.instruments, failures, wiring, panels)
    faults = len(failures) + sum(map(bool, wiring.values()))
    print(
        problem or (f"{faults} to put right." if faults else f"All is well{' (simulated)' * run.simulated}.")
    )
    if station.guard.unconfirmed:
        print(warning(station.guard.unconfirmed))
    return int(bool(problem or faults or station.guard.unconfirmed))


def _report(
    bench: Bench,
    instruments: list[Instrument],
    failures: dict[str, BenchError],
    wiring: dict[Probe, str | None],
    panels: list[Panel],
) -> None:
    rows = (
        (
            each.name,
            each.driver,
            each.model,
            each.serial,
            _calibration(each),
            failures.get(each.name) or ("ok" if each.model else "not asked"),
        )
        for each in instruments
    )
    print_table(
        f"Instruments of {bench.name}",
        ("name", "driver", "model", "serial", "calibration", "link"),
        rows,
        ["calibration"],
    )
    layout = bench.layout
    lines: list[tuple[object, ...]] = [
        (rail, f.supply, f.channel, "supply", "") for rail, f in layout.rails.items()
    ]
    lines += [(pin, drive.generator, drive.channel, "generator", "") for pin, drive in layout.drives.items()]
    lines += [(bus, name, None, "bus", "") for bus, name in layout.buses.items()]
    for probe in layout.probes:
        how = f"{probe.ratio:g}X" + (f", {probe.volts_per_unit:g} V/A" if probe.unit == "A" else "")
        found = (wiring[probe] or "ok") if probe in wiring else "not checked"
        lines.append(
            (
                probe.signal,
                probe.scope,
                probe.channel,
                how + ", moved by hand" * (probe not in bench.resting),
                found,
            )
        )
    print_table("Wiring", ("signal", "instrument", "channel", "through", "check"), lines)
    for panel in panels:
        accounted = account(panel, bench)
        checked, total = share_checked(accounted)
        print(
            f"{panel.name}: {checked} of {total} limits are covered; `panelhil panel coverage {panel.name}` has each."
        )
        if len(panels) == 1:
            needs: dict[str, list[str]] = {}
            for row in (row for row in accounted if row.status != "out of scope"):
                needs.setdefault(row.reason if row.status == "not covered" else "covered", []).append(row.id)
            print_table(
                "", ("checks", "status"), ((", ".join(ids), need) for need, ids in needs.items()), ["checks"]
            )


def _calibration(instrument: Instrument) -> str:
    due = instrument.calibration_due
    if not instrument.needs_calibration:
        return ""
    if due is None:
        return "NO DATE"
    done = f"{instrument.calibrated}, " if instrument.calibrated else ""
    return f"{done}{'OVERDUE since' if due < date.today() else 'due'} {due}"
