"""The text of a new panel file, and of its simulated unit. All that it has from another panel is marked."""

import re
from collections.abc import Sequence
from typing import Any

import tomlkit

from harness.edid.decode import Edid, decode
from harness.specs.panel import Panel
from harness.specs.schema import FORMAT, Shared
from harness.tomlfile import read_toml

FROM_THE_PANEL_FILE = "from_panel_file"  # a key of a simulated unit's file
SCHEMA = "panel.schema.json"
_NOT_COPIED = ("model", "revision", "draft", "copied", "sim_unit", "conflicts", "out_of_scope")
_SINGLE_LVDS = 112e6  # the fastest clock of one LVDS channel
_COLOUR_TOLERANCE = 0.03  # the usual one
_HEAD = """#:schema {schema}
# {name}, started from {model}. docs/panel-files.md explains the keys.
# Each row with `copied = true`, and each key in `copied`, is still {model}'s. Give it this datasheet's figures
# and section, or delete it. No real bench runs this file until those marks and `draft` are gone.
"""
_UNIT = f"""# The simulated unit for {{name}}. docs/simulator.md explains the keys.
# It takes every setting that is not given here from the panel file's own figures, so a pass on it shows only that
# the file runs. It proves nothing about the limits. Once this file describes a real unit, remove the next line.
{FROM_THE_PANEL_FILE} = true

[panel]
# vdd_current = "250 mA"
# hpd_delay = "110 ms"
# led_power = "3.2 W"

[source]
# vdd_rise = "2 ms"
# off_time = "600 ms"
# pwm_frequency = "1 kHz"
"""


def new_panel(name: str, model: Panel, edids: Sequence[bytes]) -> str:
    theirs = {key: value for key, value in read_toml(model.path, FORMAT).items() if key not in _NOT_COPIED}
    head = {
        key: value for key, value in theirs.items() if key == "touch_device" or not isinstance(value, dict)
    }
    tables: dict[str, dict[str, Any]] = {}
    for key, table in theirs.items():
        if key in ("sequence", "pins"):
            tables |= {f"{key}.{its}": _marked(rows) for its, rows in table.items()}
        elif key not in head and key != "edid":
            tables[str(key)] = _marked(table)
    own: dict[str, Any] = {"model": name, "revision": ""}
    if edids:
        for key in ("touch_device", "pixel_pitch", "pixels_per_clock", "h_counts", "active_area"):
            head.pop(key, None)
        _from_edid(own, tables, decode(edids[0]), model.interface)
    copied = [*map(str, head), *["edid"] * bool(model.has_edid and not edids)]
    document = tomlkit.document()
    document.update(
        format=FORMAT, **own, draft=True, copied=copied, **{k: _inline(v) for k, v in head.items()}
    )
    texts = [tomlkit.dumps(document)]
    for title, rows in tables.items():
        texts.append(f"[{title}]\n{tomlkit.dumps({key: _inline(row) for key, row in rows.items()})}")
    if dumps := [_hex(data) for data in edids or model.edids]:
        written = dumps[0] if len(dumps) == 1 else f"[{', '.join(dumps)}]"
        texts.append(f'[edid]\nsection = "{"a dump" if edids else "?"}"\nbytes = {written}\n')
    elif model.has_edid:
        texts.append('[edid]\nsection = "?"\n')
    return _HEAD.format(schema=SCHEMA, name=name, model=model.name) + "\n".join(texts)


def new_unit(name: str) -> str:
    return _UNIT.format(name=name)


def _hex(data: bytes) -> str:
    return '"""\n' + "".join(f"{data[n : n + 16].hex(' ')}\n" for n in range(0, len(data), 16)) + '"""'


def _inline(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    row = tomlkit.inline_table()
    row.update({str(key): _inline(each) for key, each in value.items()})
    return row


def _marked(table: dict[Any, Any]) -> dict[str, Any]:
    """The other datasheet's sections, remarks and degrees of doubt say nothing of this one."""
    rows: dict[str, Any] = {"section": "?", **{key: table[key] for key in ("owner",) if key in table}}
    for name, row in table.items():
        if name not in Shared.names():
            cells = {key: table[key] for key in ("basis", "advisory") if key in table} | row
            if str(cells.get("basis")).lower() != "derived":
                cells.pop("basis", None)
            rows[name.written] = {k: v for k, v in cells.items() if k not in ("section", "note")} | {
                "copied": True
            }
    return rows


def _from_edid(head: dict[str, Any], tables: dict[str, dict[str, Any]], edid: Edid, interface: str) -> None:
    """Take what an EDID says, and drop what was the other panel's alone."""
    tables.pop("touch", None)
    tables["absolute_maximum"].pop("vtsp", None)
    # Some makers write "Color LCD" there, or a customer's part number.
    stem = re.sub(r"[\W_]", "", head["model"]).upper()[:5]
    head["model"] = next((n for n in edid.names if stem in re.sub(r"[\W_]", "", n).upper()), head["model"])
    for colour, point in edid.chromaticity.items() if "optical" in tables else ():
        for axis, value in zip("xy", point, strict=True):
            low, typ, high = (round(min(value + n * _COLOUR_TOLERANCE, 1), 3) for n in (-1, 0, 1))
            tables["optical"][f"{colour}_{axis}"] = {"min": low, "typ": typ, "max": high, "copied": True}
    if sized := next((each for each in edid.modes if each.width_mm and each.height_mm), None):
        head["active_area"] = [f"{sized.width_mm} mm", f"{sized.height_mm} mm"]
    tables.pop("timing", None)
    if mode := edid.best:
        pixels = 1 + (interface == "lvds" and mode.pixel_clock_hz > _SINGLE_LVDS)
        head |= {"pixels_per_clock": 2, "h_counts": "pixels"} if pixels == 2 else {}
        clock = {"typ": f"{mode.pixel_clock_hz / pixels / 1e6:.7g} MHz"}
        timing = tables["timing"] = {"section": "the EDID", "owner": "panel"}
        timing["frame_rate"] = {"typ": f"{mode.refresh_hz:.4g} Hz"}
        timing["clock"] = clock | ({"bandwidth": "200 MHz", "owner": "source"} if interface == "lvds" else {})
        for axis, active, blanking in (
            ("v", mode.v_active, mode.v_blanking),
            ("h", mode.h_active, mode.h_blanking),
        ):
            timing[f"{axis}_period"] = {"typ": active + blanking}
            timing[f"{axis}_active"] = {"min": active, "typ": active, "max": active}
            timing[f"{axis}_blanking"] = {"typ": blanking}
