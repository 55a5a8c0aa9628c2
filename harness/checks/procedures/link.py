"""HPD, the differential pairs, and what the panel says over its buses."""

from dataclasses import replace

from harness.analysis.capture import Capture
from harness.analysis.whole import held
from harness.checks.needs import (
    Bus,
    Rail,
)
from harness.checks.procedure import (
    Corners,
    OnDpcd,
    OnEdid,
    PartOf,
    Procedure,
    all_the_time,
    steady,
)
from harness.edid import dpcd
from harness.reading import Reading
from harness.specs.edid_match import COMPARISONS
from harness.specs.limit import Limit
from harness.specs.panel import Panel
from instruments.units import show

REGISTERS = {"lanes": dpcd.lanes, "dpcd_revision": dpcd.dpcd_revision, "edp_revision": dpcd.edp_revision}


def _hpd(capture: Capture, limit: Limit, panel: Panel) -> list[Reading]:
    return [replace(limit.nearest(held.while_high(capture, "hpd")), fault=_unplugged(capture))]


def _unplugged(capture: Capture) -> str | None:
    """HPD may go with the video, a little ahead of VDD. It may not go and come back, or go under a picture."""
    if "vdd" not in capture.waves or capture.doubt("vdd") or capture.doubt("hpd"):
        return None
    hpd = capture.phases("hpd")
    for first, last in capture.waves["vdd"].time_at(capture.rail("vdd").steady - [0, 1]).tolist():
        for off in (off for off in hpd.offs if first < off < last):
            if not hpd.stays(off, last) or (
                "video" in capture.waves and capture.phases("video").is_on(off + 0.002)
            ):
                return f"HPD goes low at {show(float(f'{off:.5g}'), 's')} while VDD is on, for longer than an interrupt"
    return None


def hpd_high(limit: Limit, panel: Panel) -> Procedure:
    if limit.quantity.throughout:
        return all_the_time(limit, _hpd)
    return steady(limit, corners=Corners("vdd", "all"))


def pair(limit: Limit, panel: Panel) -> Procedure:
    """AUX is silent until it is used, so the EDID is read to make it speak."""
    return steady(limit, Bus("edid")) if "aux_p" in limit.signals else steady(limit)


def register(limit: Limit, panel: Panel) -> Procedure:
    return Procedure((Bus("dpcd"),), OnDpcd(REGISTERS[limit.name]))


def edid(limit: Limit, panel: Panel) -> Procedure:
    return Procedure((Bus("edid"),), OnEdid(COMPARISONS[limit.id]))


def edid_readback(limit: Limit, panel: Panel) -> Procedure:
    return Procedure((Bus("edid"),), corners=Corners("vdd", "ends"))


def timing(limit: Limit, panel: Panel) -> Procedure:
    """A row that the EDID's check cannot take in has a check of its own, which says that it is not covered."""
    return Procedure((Bus("edid"),), PartOf("edid.timing") if panel.has_edid and not limit.unheeded else None)


def touch_descriptor(limit: Limit, panel: Panel) -> Procedure:
    return Procedure((Rail("vtsp"), Bus("touch")), method=f"touch_device {panel.touch_device}")
