"""HPD, the differential pairs, what the panel says of its link, and the timing table."""

from dataclasses import replace

from harness.analysis.capture import Capture, Take
from harness.analysis.whole import held
from harness.edid import dpcd
from harness.reading import Reading
from harness.specs.kind import Kind, Stimulus, throughout
from harness.specs.kinds.pins import low_level
from harness.specs.limit import Limit
from harness.specs.panel import Panel
from instruments.units import show

_LVDS, _LANE, _AUX = (("lvds_p", "lvds_n"), ("lane_p", "lane_n"), ("aux_p", "aux_n"))


def _hpd(take: Take, limit: Limit, panel: Panel) -> list[Reading]:
    return [replace(limit.nearest(held.while_high(take.record, "hpd")), fault=_unplugged(take.record))]


def _unplugged(record: Capture) -> str | None:
    """HPD may go with the video, a little ahead of VDD. It may not go and come back, or go under a picture."""
    if "vdd" not in record.waves or record.doubt("vdd") or record.doubt("hpd"):
        return None
    hpd = record.phases("hpd")
    for first, last in record.waves["vdd"].time_at(record.rail("vdd").steady - [0, 1]).tolist():
        for off in (off for off in hpd.offs if first < off < last):
            if not hpd.stays(off, last) or (
                "video" in record.waves and record.phases("video").is_on(off + 0.002)
            ):
                return f"HPD goes low at {show(float(f'{off:.5g}'), 's')} while VDD is on, for longer than an interrupt"
    return None


def _timing(title: str, unit: str = "") -> Kind:
    return Kind(title, unit, bus="edid", part_of="edid.timing", rounded=unit == "Hz", floor=0)


KINDS = {
    "link.hpd": Kind(
        "HPD high level",
        "V",
        "vdd",
        ("hpd",),
        again=(throughout("HPD high level, throughout", "V", ("hpd",), _hpd),),
    ),
    "link.hpd_low": Kind(
        "HPD low level",
        "V",
        signals=("hpd",),
        switched=("vdd",),
        stimulus=Stimulus.CYCLE,
        read=low_level,
        floor=0,
    ),
    "link.lvds_common_mode": Kind("LVDS common mode", "V", signals=_LVDS, floor=0),
    "link.lvds_swing": Kind("LVDS differential voltage", "V", signals=_LVDS),
    "link.main_common_mode": Kind("Main link common mode", "V", signals=_LANE, floor=0),
    "link.main_swing": Kind("Main link swing, peak to peak", "V", signals=_LANE),
    "link.aux_common_mode": Kind("AUX common mode", "V", signals=_AUX, bus="edid", floor=0),
    "link.aux_swing": Kind("AUX swing, peak to peak", "V", signals=_AUX, bus="edid"),
    "link.lanes": Kind("Lanes, from DPCD", "", bus="dpcd", from_dpcd=dpcd.lanes, floor=0),
    "link.dpcd_revision": Kind("DPCD revision", "", bus="dpcd", from_dpcd=dpcd.dpcd_revision),
    "link.edp_revision": Kind("eDP revision", "", bus="dpcd", from_dpcd=dpcd.edp_revision),
    "timing.clock": replace(
        _timing("Clock frequency", "Hz"),
        on_lvds=Kind("LVDS clock frequency", "Hz", signals=_LVDS, rounded=True, floor=0),
    ),
    "timing.frame_rate": _timing("Frame rate", "Hz"),
    **{
        f"timing.{axis[0].lower()}_{part}": _timing(f"{axis} {part.replace('_', ' ')}")
        for axis in ("Vertical", "Horizontal")
        for part in ("period", "active", "blanking", "front_porch", "sync", "back_porch")
    },
}
