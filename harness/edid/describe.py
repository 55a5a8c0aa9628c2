"""An EDID for a program and for a person."""

from dataclasses import asdict, fields
from typing import Any

from harness.edid.compare import checksum_faults, filler_notes
from harness.edid.decode import BLOCK, Edid, decode
from harness.edid.modes import Mode

_OF_PREFERRED_MODE = ("h_active", "v_active", "refresh_hz", "pixel_clock_hz")


def describe(data: bytes | None) -> dict[str, Any]:
    """Ready for JSON. The keys are always the same; where nothing can be decoded their values are None."""
    edid = _decoded(data or b"")
    values: dict[str, Any] = dict.fromkeys(field.name for field in fields(Edid))
    if edid:
        values = asdict(edid) | {
            "names": list(edid.names),
            "modes": [_mode_values(mode) for mode in edid.modes],
            "preferred": _mode_values(edid.preferred) if edid.preferred else None,
            "best": _mode_values(edid.best) if edid.best else None,
            "chromaticity": {colour: list(point) for colour, point in edid.chromaticity.items()},
        }
    values |= {key: (values["preferred"] or {}).get(key) for key in _OF_PREFERRED_MODE}
    if data is None:
        return values | {"bytes": 0, "faults": [], "notes": []}
    return values | {"bytes": len(data), "faults": checksum_faults(data), "notes": _notes(data, edid)}


def describe_text(data: bytes) -> str:
    edid = _decoded(data)
    rows = _rows(edid) if edid else []
    rows += [("Fault", fault) for fault in checksum_faults(data)] or [("Checksum", "good")]
    rows += [("Note", note) for note in _notes(data, edid)]
    return "\n".join(f"{label:<16}{text}" for label, text in rows)


def _decoded(data: bytes) -> Edid | None:
    # A blank block would decode to a maker "@@@" and a year 1990, which only mislead.
    return decode(data) if len(data) >= BLOCK and len(set(data[:BLOCK])) > 1 else None


def _mode_values(mode: Mode) -> dict[str, Any]:
    return asdict(mode) | {"h_total": mode.h_total, "v_total": mode.v_total, "refresh_hz": mode.refresh_hz}


def _notes(data: bytes, edid: Edid | None) -> list[str]:
    if edid is None:
        return []
    return [
        f"{mode}: the {axis} front porch and sync exceed the blanking, leaving a back porch of {porch}"
        for mode in edid.modes
        for axis, porch in (("horizontal", mode.h_back_porch), ("vertical", mode.v_back_porch))
        if porch < 0
    ] + [
        *(f"not decoded: {coded}" for coded in edid.coded_modes),
        *(f"modes may be missing from {unread}" for unread in edid.unread[:4]),
        *filler_notes(data),
    ]


def _role(mode: Mode, edid: Edid) -> str:
    return "Preferred mode" if mode is edid.preferred else "Best mode" if mode is edid.best else "Mode"


def _place(mode: Mode) -> str:
    return "" if mode.block == "base" else f" ({mode.block}{', marked preferred' * mode.marked_preferred})"


def _rows(edid: Edid) -> list[tuple[str, str]]:
    week = f", week {edid.week}" if 0 < edid.week < 0xFF else ""
    rows = [
        ("Manufacturer", edid.manufacturer),
        ("Product code", f"0x{edid.product_code:04X} ({edid.product_code})"),
        ("Names", " ".join(map(ascii, edid.names)) or "none"),
        ("Serial number", str(edid.serial or "none")),
        ("Model year" if edid.week == 0xFF else "Made", f"{edid.year}{week}"),
        ("EDID version", edid.version),
        ("Interface", edid.interface),
        ("Size", f"{edid.width_cm} x {edid.height_cm} cm"),
    ]
    for mode in edid.modes:
        across = f"{mode.h_front_porch}, {mode.h_sync}, {mode.h_back_porch}; total {mode.h_total}"
        down = f"{mode.v_front_porch}, {mode.v_sync}, {mode.v_back_porch}; total {mode.v_total}"
        rows += [
            (_role(mode, edid), f"{mode}{_place(mode)}"),
            ("", f"horizontal front porch, sync, back porch: {across}"),
            ("", f"vertical front porch, sync, back porch: {down}"),
        ]
    rows += [(colour.title(), f"x {x:.4f}, y {y:.4f}") for colour, (x, y) in edid.chromaticity.items()]
    return [*rows, ("Extensions", str(edid.extensions))]
