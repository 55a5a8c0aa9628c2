"""The text of a new panel file, and of its simulated unit, started from another panel's."""

from typing import Any

import tomlkit

from harness.edid.decode import Edid, decode
from harness.files import read_text
from harness.specs.panel import Panel
from harness.tomlfile import MOST_TOML_BYTES


def _hex(data: bytes) -> Any:
    return tomlkit.string(
        "\n" + "".join(f"{data[n : n + 16].hex(' ')}\n" for n in range(0, len(data), 16)), multiline=True
    )


def _row(**keys: object) -> Any:
    row = tomlkit.inline_table()
    row.update(keys)
    return row


def new_panel(name: str, model: Panel, edid: bytes | None) -> str:
    text = read_text(model.path, MOST_TOML_BYTES)
    document: Any = tomlkit.parse(text.partition("\n")[2] if text.startswith("#") else text)
    document.update(
        model=name, revision="", draft=True, sim_unit=name if edid else model.sim_unit or model.name
    )
    document.item("draft").comment("no real bench runs a draft: remove this when every row is this panel's")
    if edid:
        document["edid"]["bytes"] = _hex(edid)
        _from_edid(document, decode(edid))
    return f"# {name}, started from {model.name}. docs/panel-files.md explains the keys.\n{tomlkit.dumps(document)}"


def new_unit(unit: str, edid: bytes) -> str:
    document: Any = tomlkit.parse(unit.partition("\n")[2] if unit.startswith("#") else unit)
    document["panel"]["edid"] = _hex(edid)
    for colour, point in decode(edid).chromaticity.items():
        document["panel"].update(
            {f"{colour}_{axis}": f"{max(v, 0.001):.3f}" for axis, v in zip("xy", point, strict=True)}
        )
    return f"# A simulated unit, in physical terms. docs/simulator.md explains the keys.\n{tomlkit.dumps(document)}"


def _from_edid(document: Any, edid: Edid) -> None:
    """Take what an EDID says, and drop what it shows to be the other panel's alone."""
    for key in ("conflicts", "touch", "touch_device", "pixel_pitch", "pixels_per_clock", "active_area"):
        document.pop(key, None)
    document["absolute_maximum"].pop("vtsp", None)
    if len(edid.names) > 1:
        document["model"] = edid.names[-1]
    for colour, point in edid.chromaticity.items() if "optical" in document else ():
        for axis, value in zip("xy", point, strict=True):
            low, typ, high = (round(value + step, 3) for step in (-0.03, 0, 0.03))
            document["optical"][f"{colour}_{axis}"] = _row(min=low, typ=typ, max=high, basis="derived")
    if (mode := edid.best) and "timing" in document:
        timing = document["timing"]
        if sized := next((each for each in edid.modes if each.width_mm and each.height_mm), None):
            document["active_area"] = [f"{sized.width_mm} mm", f"{sized.height_mm} mm"]
        timing["frame_rate"] = _row(typ=f"{mode.refresh_hz:.4g} Hz")
        timing["clock"] = _row(typ=f"{mode.pixel_clock_hz / 1e6:.7g} MHz", bandwidth="200 MHz")
        for axis, active, blanking in (
            ("v", mode.v_active, mode.v_blanking),
            ("h", mode.h_active, mode.h_blanking),
        ):
            timing[f"{axis}_period"] = _row(typ=active + blanking)
            timing[f"{axis}_active"] = _row(min=active, typ=active, max=active)
            timing[f"{axis}_blanking"] = _row(typ=blanking)
