"""`panelhil station`: the operator's page, for testing units in a row."""

import argparse
import io
import tempfile
import time
from contextlib import redirect_stdout, suppress
from pathlib import Path

from harness.bench.backend import choose
from harness.bench.config.panel_on_bench import fitted
from harness.bench.interrupts import Interrupts
from harness.checks.plan import plan
from harness.cli.run import add_options, as_words
from harness.errors import InputError
from harness.plugin.cases import planned_checks
from harness.plugin.launch import Launch
from harness.records.meta import parse_meta
from harness.reports.wording import plain
from harness.specs.load import load_panel
from harness.specs.requirements import requirements
from harness.station.desk import Desk
from harness.station.job import Job
from harness.station.server import serving


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--panel", metavar="P", required=True, help="its name, or its file")
    parser.add_argument(
        "--port", metavar="N", type=_port, default=0, help="on 127.0.0.1 (default: a free one)"
    )
    add_options(parser)
    next(
        each for each in parser._actions if each.dest == "serial"
    ).help = argparse.SUPPRESS  # the page takes it


def run(arguments: argparse.Namespace) -> int:
    if arguments.serial is not None:
        raise InputError("--serial: the station takes each unit's serial on its page")
    launch = Launch(arguments.panel)
    with redirect_stdout(io.StringIO()):
        if status := launch.run([*as_words(arguments), "--collect-only"]):
            return status
    job = _job(arguments, launch)
    desk, interrupts = Desk(job, _tell), Interrupts()
    try:
        with interrupts.held(), serving(desk, arguments.port) as address:
            interrupts.install()
            print(f"The station for {job.panel.name} is at {address}", flush=True)
            _tell("Open that address in a browser on this PC. Ctrl-C ends the station, and any run.")
            while not interrupts.reason:
                time.sleep(0.1)
            return 0 if desk.close() else 1
    finally:
        interrupts.remove()


def _job(arguments: argparse.Namespace, launch: Launch) -> Job:
    """Finds now the bad input that each run would meet."""
    options = launch.options
    choice = choose(options.bench, options.sim_seed, options.sim_set)
    panel = fitted(load_panel(launch.path), choice.bench)
    choice.check(panel)
    keys = [each.key for each in plan(panel)] + [each.key for each in planned_checks(launch.items).values()]
    requirements(keys, options.require, options.plan)
    meta, reports = parse_meta(options.meta), Path(options.report_dir)
    try:
        reports.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=reports).close()
    except OSError as error:
        raise InputError(f"{reports}: cannot hold the results: {error.strerror}") from None
    # By its file, so that no run falls back on the simulator should bench.toml go missing.
    arguments.bench = f"{'sim:' * choice.twin}{choice.bench.path.absolute()}"
    return Job(panel, choice, reports, options.operator, meta, [arguments.panel, *as_words(arguments)])


def _port(text: str) -> int:
    if not (text.isascii() and text.isdigit() and int(text) < 2**16):
        raise argparse.ArgumentTypeError(f"{text!r} is not a port: give 0 to 65535")
    return int(text)


def _tell(line: str) -> None:
    with suppress(OSError):  # after a hang-up there is nobody to tell
        print(plain(line), flush=True)
