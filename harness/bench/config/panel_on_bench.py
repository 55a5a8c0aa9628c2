"""One panel on one bench: whether it may go there at all, and how its rows then stand."""

import re

from harness.bench.config.bench import Bench
from harness.bench.config.schema import Entry
from harness.bench.probes.setups import reaches
from harness.specs.on_board import fit
from harness.specs.panel import Board, Panel
from harness.tomlfile import complaint
from instruments.units import show_range

# Adapters that speak plain I2C, by the names that Linux gives them.
_PLAIN_I2C = re.compile(r"(?i)usb|smbus|cp2112|mcp2221|ft260|ch34[17]|dln2|diolan")


def fitted(panel: Panel, bench: Bench) -> Panel:
    # Unless the file says otherwise, a board is taken to give the voltage at which the limits are stated.
    usual = panel.nominal | {rail: v for limit in panel.limits.values() for rail, v in limit.at.items()}
    rails = {
        rail: feed
        for rail, feed in bench.regulated.items()
        if rail in panel.ranges and (feed.voltage or rail in panel.nominal)
    }
    marker = any(probe.signal == "video" and not probe.activity for probe in bench.resting)
    aux, overheard = _on_aux(panel, bench)
    board = Board(
        aux=aux,
        overheard=overheard,
        volts={rail: feed.voltage or usual[rail] for rail, feed in rails.items()},
        always_on=tuple(rail for rail, feed in rails.items() if feed.always_on),
        driver_volts=_driver_volts(panel, bench),
        power_cut=bench.input_is_source,
        marks_video=marker or bench.is_the_source,
        # A board with load switches is built for testing, and is expected to show the worst picture.
        shows_patterns=bench.can("pattern") or bool(bench.source and "vdd" in bench.supplied),
    )
    return fit(panel, board)


def _driver_volts(panel: Panel, bench: Bench) -> float | None:
    """What the bench gives VLED, where the datasheet has only a range for it, and that allows it."""
    span, feed = panel.ranges.get("vled"), bench.feeds.get("vled")
    if not (span and span.typ is None and feed and feed.led_driver):
        return None
    volts = feed.led_driver.voltage
    return volts if (span.min or 0) <= volts <= (span.max or 0) else None


def _on_aux(panel: Panel, bench: Bench) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The signals of a capture of AUX, and what the bench has no other way to see."""
    probes = bench.layout.probes
    sets = [("hpd", *legs) for legs in (("aux_p", "aux_n"), ("aux_p",), ("aux_n",))]
    probed = [each for each in sets if reaches(probes, each[1:])]
    if not probed or bench.is_the_source:
        return (), ()
    lacking = {
        "training": not reaches(probes, ["training"]),
        "edid": edid_gap(panel, bench),
        "dpcd": "dpcd" not in bench.layout.buses,
    }
    signals = next((each for each in probed if reaches(probes, each)), probed[0])
    return signals, tuple(name for name, lacks in lacking.items() if lacks)


def check_fit(panel: Panel, bench: Bench) -> None:
    """Raises InputError where the bench could not run the panel, or either could harm the other."""
    wrong = complaint(bench.path)
    for rail, feed in bench.feeds.items():
        if not (span := panel.ranges.get(rail)):
            continue
        if feed.max_voltage and (span.typ or 0) > feed.max_voltage:
            cause = (
                f"this bench takes {feed.max_voltage:g} V at most, and {panel.name} runs at {span.typ:g} V"
            )
            raise wrong(f"rails.{rail}.max_voltage", cause)
        if feed.voltage and not (span.min or 0) <= feed.voltage <= (span.max or 0):
            cause = f"the board gives {feed.voltage:g} V, and {panel.name} takes {show_range(span.min, span.max, 'V')}"
            raise wrong(f"rails.{rail}.voltage", cause)
        most = bench.idle[feed.supply].rating(feed.channel)[0] if feed.supply else None
        if most is not None and (highest := highest_voltage(panel, bench, rail)) > most:
            cause = f"this output gives {most:g} V at most, and {panel.name} is tested up to {highest:g} V"
            raise wrong(f"rails.{rail}", cause)
    for pin, (supply, channel) in bench.held.items():
        if panel.logic_level > (most := bench.idle[supply].rating(channel)[0]):
            cause = f"this output gives {most:g} V at most, and {panel.name} needs {panel.logic_level:g} V"
            raise wrong(f"drives.{pin}", cause)


def highest_voltage(panel: Panel, bench: Bench, rail: str) -> float:
    """The top of the panel's operating range, or the bench file's cap where that is lower."""
    span = panel.ranges[rail]
    # An LED driver of the bench's gets what the bench file says, and no more.
    most = (span.max if span.typ or rail in bench.regulated else _driver_volts(panel, bench)) or 0.0
    return min(most, bench.feeds[rail].max_voltage or most)


def edid_gap(panel: Panel, bench: Bench) -> str | None:
    """What the bench lacks to read this panel's EDID."""
    name = bench.layout.buses.get("edid")
    if not panel.has_edid:
        return "an EDID, and the panel file has no [edid]"
    if name is None:
        return "an I2C adapter that reaches the EDID (buses.edid)"
    entry, kinds = bench.layout.instruments[name], bench.built_on(name)
    plain = "i2cdriver" in kinds or ("smbus" in kinds and is_plain_i2c(entry))
    if plain and panel.interface == "edp":
        return "Linux's AUX channel (buses.edid), since a USB I2C adapter cannot reach an eDP panel's EDID"
    return None


def is_plain_i2c(adapter: Entry) -> bool:
    return bool(_PLAIN_I2C.search(f"{adapter.resource} {adapter.model}"))
