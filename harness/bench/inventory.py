"""The instruments of a bench: who answers at each address, and what the record says of them."""

import re
from datetime import timedelta

from harness.bench.config.bench import Bench
from harness.bench.config.panel_on_bench import edid_gap
from harness.records.run import Instrument
from harness.specs.panel import Panel
from instruments.driver import Driver, role_of
from instruments.errors import BenchError
from instruments.roles import SIMULATED, Identity


def listed(bench: Bench, name: str) -> Instrument:
    entry, driver = bench.layout.instruments[name], bench.idle[name]
    a_year_on = (
        entry.calibrated + timedelta(days=365) if entry.calibrated and entry.calibrated.year < 9999 else None
    )
    return Instrument(
        name=name,
        role=role_of(driver).name,
        driver=entry.driver,
        resource=entry.resource,
        needs_calibration=role_of(driver).needs_calibration,
        calibrated=entry.calibrated,
        calibration_due=entry.calibration_due or a_year_on,
        accuracy=driver.accuracy,
        assumed=[key for key in driver.ASSUMED if key not in entry.accuracy],
    )


def identity_of(driver: Driver) -> Identity:
    """Raises only BenchError, whatever a lab's driver does."""
    try:
        found = driver.identify()
    except BenchError:
        raise
    except Exception as error:
        raise BenchError(f"{driver.name}: {error!r}") from error
    if not isinstance(found, Identity):
        raise BenchError(f"{driver.name}: its driver's identify gave {found!r}, not an Identity")
    return found


def check_identity(name: str, found: Identity, model: str | None, serial: str | None) -> None:
    for what, wanted, got in (("model", model, found.model), ("serial number", serial, found.serial)):
        if wanted and _plain(wanted) != _plain(got):
            raise BenchError(f"{name}: the bench file names {what} {wanted!r}, and the instrument is {got!r}")


def is_simulated(found: Identity) -> bool:
    """A served simulator is known by what it answers, whatever its bench file says."""
    return SIMULATED in f"{found.model} {found.serial} {found.firmware}".upper()


def assumptions(panel: Panel, bench: Bench) -> list[str]:
    guessed = dict.fromkeys(f"{p.signal} ± {p.error:.0%}" for p in bench.layout.probes if p.accuracy is None)
    lines = [f"Probe accuracy is assumed: {', '.join(guessed)}."] if guessed else []
    if any(probe.signal == "video" for probe in bench.layout.probes):
        link = any(probe.activity for probe in bench.layout.probes)
        shown = (
            "link activity, which bounds an interval on one side only"
            if link
            else "a status signal for valid video"
        )
        lines.append(f"Video is timed on {shown}.")
    if bench.is_the_source:
        lines.append("The bench is the source, so the source's rows are test conditions.")
    resting = {probe.signal for probe in bench.resting}
    for rail in sorted(({"vdd", "vled"} & panel.rails.keys() & bench.feeds.keys()) - resting):
        stated = "what its supply gives" if rail in bench.supplied else f"{panel.nominal[rail]:g} V"
        lines.append(f"No probe rests on {rail}, so the connector is assumed to have {stated}.")
    dark = bench.can("logic_on") or bench.layout.drives or (bench.can("enable") and bench.can("pwm"))
    if bench.source and "vled" in bench.supplied.keys() & panel.rails.keys() and not dark:
        lines.append(
            "The source has no `logic_on`, so it drove the backlight's pins once with the VLED supply off."
        )
    for name, entry in bench.layout.instruments.items():
        if model := entry.options.get("vouch_for"):
            lines.append(
                f"The bench file vouches that {name}, a {model}, works with the driver {entry.driver}."
            )
    if not panel.edids:
        only = "was checked only by its resolution" if not edid_gap(panel, bench) else "was not checked"
        lines.append(f"The panel file gives no EDID, so the panel's identity {only}.")
    elif edid_gap(panel, bench):
        lines.append("The bench cannot read the EDID, so the panel's identity was not checked before VLED.")
    elif panel.interface == "edp" and "smbus" in bench.built_on(name := bench.layout.buses["edid"]):
        lines.append(
            f"{name} is taken to be a graphics chip's AUX channel: a USB adapter cannot reach this EDID."
        )
    return lines


def _plain(text: str) -> str:
    return re.sub(r"[\s-]", "", text).upper()
