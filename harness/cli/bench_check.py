"""`panelhil bench check`: could a run on this bench pass and be signed, and if not, what stands in the way."""

import argparse
from datetime import date
from pathlib import Path

from harness.bench.config.bench import Bench
from harness.bench.config.panel_on_bench import edid_gap
from harness.bench.config.schema import Probe
from harness.bench.standalone import StandaloneSession
from harness.checks.coverage_report import coverage_report, share_checked
from harness.cli.tables import print_table
from harness.measure.rehearsal import Rehearsal, rehearse
from harness.records.calibration import calibration_lapses
from harness.records.run import Instrument
from harness.reports.wording import plain, put_back
from harness.specs.library import panel_files
from harness.specs.load import load_panel
from harness.specs.panel import Panel
from instruments.errors import BenchError


def run(arguments: argparse.Namespace) -> int:
    standalone = StandaloneSession.of_a_command(arguments)
    others = (
        [] if arguments.panel else [*map(load_panel, panel_files(map(Path, arguments.panel_dir)).values())]
    )
    failures: dict[str, BenchError] = {}
    tried = Rehearsal()
    with standalone.guarded() as session:
        failures = session.connect(arguments.wait_for_bench, print)
        if arguments.panel and not failures:
            session.start(None)
            rehearse(session, tried)
            session.tidy()
    _show_instruments(standalone, failures)
    _show_wiring(standalone.bench, tried.wiring, standalone.panel if arguments.panel else None)
    if replies := standalone.session.replies():
        print_table(f"Replies of {standalone.bench.source}", ("command", "reply"), replies.items(), ["reply"])
    for panel in others or [standalone.panel]:
        _show_coverage(panel, standalone.bench, in_full=bool(arguments.panel))
    faults = [*map(str, failures.values()), *filter(None, [standalone.problem]), *tried.faults]
    faults += [
        f"The {p.signal} probe on {p.scope} channel {p.channel} {fault}"
        for p, fault in tried.wiring.items()
        if fault
    ]
    faults += ["Not everything could be switched off."] * bool(standalone.session.guard.unconfirmed)
    if arguments.panel and not share_checked(coverage_report(standalone.panel, standalone.bench))[0]:
        faults.append("The bench covers no limit, so a run would judge nothing.")
    obstacles = faults + tried.gaps + _before_signing(standalone, bool(arguments.panel))
    if obstacles:
        print(
            "In the way of a run that passes and is signed:",
            *(f"- {plain(each)}" for each in obstacles),
            sep="\n",
        )
    elif standalone.run.simulated:
        print("All is well (simulated). On real instruments a run could be signed; a simulated one cannot.")
    else:
        print("All is well.")
    if standalone.run.probes_to_put_back:
        print(plain(put_back(standalone.run)))
    print(*standalone.parting(), sep="\n")
    return int(bool(faults))


def _before_signing(standalone: StandaloneSession, powered: bool) -> list[str]:
    found = [
        lapse.replace(" was ", " is ", 1).replace("gave", "gives")
        for lapse in calibration_lapses(standalone.run).values()
    ]
    if not powered:
        return [*found, "No panel was tried. Give --panel P to power one, and to check the wiring."]
    if (
        standalone.panel.has_edid
        and "edid" in standalone.bench.layout.buses
        and (gap := edid_gap(standalone.panel, standalone.bench))
    ):
        found.append(f"The EDID and the panel's identity would not be checked. That needs {gap}.")
    found += [
        f"With --ignore-identity, it {event.text}."
        for event in standalone.run.events
        if event.kind == "override"
    ]
    return found + ["The panel file is a draft."] * standalone.panel.draft


def _show_instruments(standalone: StandaloneSession, failures: dict[str, BenchError]) -> None:
    rows = (
        (
            each.name,
            each.driver,
            each.model,
            each.serial,
            _calibration(each),
            failures.get(each.name) or ("ok" if each.model else "not asked"),
        )
        for each in standalone.run.instruments
    )
    headings = ("name", "driver", "model", "serial", "calibration", "link")
    print_table(f"Instruments of {standalone.bench.name}", headings, rows, ["calibration"])
    for reason in standalone.session.backend.absent.values():
        print(f"{reason}.")


def _show_wiring(bench: Bench, wiring: dict[Probe, str | None], panel: Panel | None) -> None:
    lines: list[tuple[object, ...]] = [
        (name, *terminal, "generator" if name in bench.generated else "supply", "")
        for name, terminal in bench.terminals.items()
    ]
    lines += [
        (rail, "the board", None, "always on" if feed.always_on else "its own switch", "")
        for rail, feed in bench.regulated.items()
    ]
    for bus, name in bench.layout.buses.items():
        cannot = bus == "edid" and panel and edid_gap(panel, bench)
        lines.append((bus, name, None, "bus", "cannot reach an eDP panel's EDID" if cannot else ""))
    for probe in bench.layout.probes:
        how = f"{probe.ratio:g}X" + (f", {probe.volts_per_unit:g} V/A" if probe.unit == "A" else "")
        how += ", moved by hand" * (probe not in bench.resting)
        found = (wiring[probe] or "ok") if probe in wiring else "not checked"
        lines.append((probe.signal, probe.scope, probe.channel, how, found))
    print_table("Wiring", ("signal", "instrument", "channel", "through", "check"), lines)


def _show_coverage(panel: Panel, bench: Bench, in_full: bool) -> None:
    accounted = coverage_report(panel, bench)
    checked, total = share_checked(accounted)
    print(
        f"{panel.name}: {checked} of {total} limits are covered; `panelhil panel coverage {panel.name}` has each."
    )
    if in_full:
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
