"""HPD, the differential pairs, what the panel says of its link, and the timing table."""

from dataclasses import replace

from harness.specs.kind import Kind
from harness.specs.kinds.power import level

_LVDS, _LANE, _AUX = (("lvds_p", "lvds_n"), ("lane_p", "lane_n"), ("aux_p", "aux_n"))


def _timing(title: str, unit: str = "") -> Kind:
    return Kind(title, unit, bus="edid", part_of="edid.timing")


KINDS = {
    "link.hpd": Kind("HPD high level", "V", "vdd", ("hpd",), read=level),
    "link.lvds_common_mode": Kind("LVDS common mode", "V", signals=_LVDS),
    "link.lvds_swing": Kind("LVDS differential voltage", "V", signals=_LVDS),
    "link.main_common_mode": Kind("Main link common mode", "V", signals=_LANE),
    "link.main_swing": Kind("Main link swing, peak to peak", "V", signals=_LANE),
    "link.aux_common_mode": Kind("AUX common mode", "V", signals=_AUX, bus="edid"),
    "link.aux_swing": Kind("AUX swing, peak to peak", "V", signals=_AUX, bus="edid"),
    "link.lanes": Kind("Lanes, from DPCD", "", bus="dpcd"),
    "link.dpcd_revision": Kind("DPCD revision", "", bus="dpcd"),
    "link.edp_revision": Kind("eDP revision", "", bus="dpcd"),
    "timing.clock": replace(
        _timing("Clock frequency", "Hz"), on_lvds=Kind("LVDS clock frequency", "Hz", signals=_LVDS)
    ),
    "timing.frame_rate": _timing("Frame rate", "Hz"),
    "timing.v_period": _timing("Vertical period"),
    "timing.v_active": _timing("Vertical active"),
    "timing.v_blanking": _timing("Vertical blanking"),
    "timing.h_period": _timing("Horizontal period"),
    "timing.h_active": _timing("Horizontal active"),
    "timing.h_blanking": _timing("Horizontal blanking"),
}
