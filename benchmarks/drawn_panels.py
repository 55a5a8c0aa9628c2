"""Panel files with rows drawn at random: any key that the schema allows, and limits far from the truth."""

import io
import json
import random
import tomllib
from contextlib import redirect_stderr, redirect_stdout
from copy import deepcopy
from functools import cache
from pathlib import Path

from harness.cli import main

BUILT_IN = Path(__file__).resolve().parents[1] / "panels"


def _interval(start, end, low, high):
    return {"from": start, "to": end, "min": low, "max": high}


# Each row with limits that every good unit clearly meets, and a change to them that every one clearly misses.
# Where the guard sets a current limit from the maximum, it is the minimum that is missed.
ROWS = {
    "sequence.drawn.vdd_rise": (_interval("vdd rise 10%", "vdd rise 90%", "0.5 ms", "9 ms"), {"max": "1 ms"}),
    "sequence.drawn.vdd_fall": (_interval("vdd fall 90%", "vdd fall 10%", "1 ms", "9 ms"), {"max": "2 ms"}),
    "sequence.drawn.vled_rise": (
        _interval("vled rise 10%", "vled rise 90%", "1 ms", "9 ms"),
        {"min": "4 ms"},
    ),
    "sequence.drawn.to_enable": (_interval("pwm first", "enable rise", "8 ms", "90 ms"), {"min": "60 ms"}),
    "sequence.drawn.to_hpd": (_interval("vdd rise 90%", "hpd rise", "5 ms", "300 ms"), {"min": "200 ms"}),
    "sequence.drawn.off": (_interval("vdd fall 10%", "next vdd rise 10%", "200 ms", "9 s"), {"min": "1.5 s"}),
    # This takes 0.64 ms at 12 V, 1.1 ms at 7 V and 0.4 ms at 19 V, so a capture at the wrong VLED shows.
    "sequence.drawn.slope": (
        _interval("vled rise 2 V", "vled rise 5 V", "0.5 ms", "0.8 ms"),
        {"min": "0.75 ms"},
    ),
    "power.ripple": ({"max": "200 mV"}, {"min": "150 mV"}),
    "power.idd": ({"max": "900 mA"}, {"min": "700 mA"}),
    "power.pdd": ({"max": "3 W"}, {"min": "2.5 W"}),
    "power.inrush": ({"max": "2.5 A"}, {"min": "2 A"}),
    "power.total": ({"max": "12 W"}, {"max": "1 W"}),
    "backlight.inrush": ({"max": "2.5 A"}, {"min": "2 A"}),
    "backlight.ripple": ({"max": "900 mV"}, {"min": "700 mV"}),
    "backlight.string_power": ({"max": "9 W", "strings": 4}, {"max": "0.1 W"}),
    "pwm.frequency": ({"min": "150 Hz", "max": "2 kHz"}, {"min": "1.5 kHz"}),
    "pwm.startup_duty": ({"min": "2 %", "hold": "50 ms"}, {"min": "70 %"}),
    "enable.low": ({"max": "0.8 V"}, {"min": "0.4 V"}),
    "link.hpd": ({"min": "2 V", "max": "4 V"}, {"max": "2.5 V"}),
    "link.aux_swing": ({"min": "0.3 V", "max": "1.4 V"}, {"min": "1.1 V"}),
    "optical.luminance": ({"min": "100 cd/m2"}, {"min": "500 cd/m2"}),
    "optical.view_left": ({"min": 5, "angle": "30 deg"}, {"min": 900}),
}
# Rows that only one bench measures. On any other, they are drawn only for a key that no other row takes.
_NEEDS = {
    "backlight.inrush": "led-inrush",
    "backlight.string_power": "full",
    "link.aux_swing": "full",
    "optical.luminance": "full",
    "optical.view_left": "full",
}
_FROM_THE_ROWS = ("min", "max", "from", "to")
# These change how a row is measured, and the others only how it is reported.
CONDITIONS = {
    "at": [{"vdd": "3.0 V"}, {"vdd": "3.6 V"}, {"vled": "7 V"}, {"vled": "19 V"}],
    "pattern": ["white", "black", "mosaic"],
    "bandwidth": ["5 MHz", "40 MHz", "4 GHz"],
    "hold": ["20 ms", "150 ms"],
    "angle": ["10 deg", "35 deg"],
    "points": [[["50 %", "50 %"]], [["10 %", "10 %"], ["90 %", "90 %"]]],
    "strings": [2, 6],
    "leds": [20, 40],
    "transition": ["cycle", "power-up", "dim start"],
}
_REMARKS = {
    "section": ["9.9"],
    "owner": ["source", "panel"],
    "basis": ["stated", "corroborated", "inferred", "derived"],
    "advisory": [True],
    "title": ["A drawn row"],
    "note": ["a drawn note"],
    "not_checked": ["a drawn reason"],
    "copied": [True],
    "typ": [None],  # one of the row's own limits
}
KEYS = (*_FROM_THE_ROWS, *CONDITIONS, *_REMARKS)
# Figures from which the bench takes the levels at which it measures other rows, and the rows that depend on each.
SETTINGS = [
    ("enable.high.min", "1.2 V", "enable.threshold_high"),
    ("pwm.high.min", "1.2 V", "pwm.threshold_high"),
    ("pwm.duty.min", "1 %", "pwm.response"),
    ("backlight.vled.min", "10.5 V", "backlight.vled"),
]


def call(*words):
    """The exit status of a `panelhil` command, and what it printed."""
    with redirect_stdout(io.StringIO()) as output, redirect_stderr(output):
        return main([str(word) for word in words]), output.getvalue()


@cache
def schema_keys():
    """Every key that a row may have."""
    found = set()

    def walk(node):
        if isinstance(node, dict) and {"min", "max"} <= node.get("properties", {}).keys():
            found.update(node["properties"])
        if isinstance(node, dict | list):
            for child in node.values() if isinstance(node, dict) else node:
                walk(child)

    walk(json.loads(call("schema", "panel")[1]))
    if unknown := found - set(KEYS):
        raise LookupError(f"the panel schema has keys that are never drawn: {', '.join(sorted(unknown))}")
    return frozenset(found)


def _toml(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f'"{key}" = {_toml(each)}' for key, each in value.items()) + " }"
    return f"[{', '.join(map(_toml, value))}]" if isinstance(value, list) else json.dumps(value)


def _table(tables, dotted):
    """The table that holds a dotted key, and the key's last word."""
    *path, last = dotted.split(".")
    for word in path:
        tables = tables.setdefault(word, {})
    return tables, last


class DrawnPanel:
    """A copy of a built-in panel in `folder`. It takes only those changes that leave it legal."""

    def __init__(self, name, folder, draw: random.Random):
        self.path, self.rows, self._draw = folder / f"{name}.toml", {}, draw
        self._tables = tomllib.loads((BUILT_IN / self.path.name).read_text())
        self._write(self._tables)

    def copy(self, folder):
        other = deepcopy(self)
        other.path = folder / self.path.name
        other._write(other._tables)
        return other

    def add_row(self, key, bench, among=""):
        """A new row with that key. Returns its id, or None if no row of this panel takes the key."""
        draw = self._draw
        free = [row_id for row_id in ROWS if row_id not in self.rows and row_id.startswith(among)]
        draw.shuffle(free)
        for row_id in sorted(free, key=lambda each: _NEEDS.get(each, bench) != bench):
            inside, outside = ROWS[row_id]
            row = {"section": "9", "owner": draw.choice(_REMARKS["owner"]), **inside}
            if self._put_row(row_id, row | (outside if draw.random() < 0.25 else {}), key):
                return row_id
        return None

    def correct_row(self, row_id):
        """Ask for the row under another condition."""
        keys = [key for key in (*CONDITIONS, "at", "at", "at") if key in schema_keys()]
        return any(
            self._put_row(row_id, self.rows[row_id], key) for key in self._draw.sample(keys, len(keys))
        )

    def correct_setting(self):
        """Returns the id of the row that is now measured otherwise, or None if the panel has no such figure."""
        dotted, value, affected = self._draw.choice(SETTINGS)
        table, word = _table(deepcopy(self._tables), dotted)
        return affected if word in table and self._put(dotted, value) else None

    def _put_row(self, row_id, row, key):
        row = dict(row)
        if key == "typ":
            row[key] = row.get("min", row.get("max"))
        elif key not in _FROM_THE_ROWS:
            row.pop({"leds": "strings", "strings": "leds"}.get(key), None)
            row[key] = self._draw.choice((CONDITIONS | _REMARKS)[key])
        if key not in row or row == self.rows.get(row_id) or not self._put(row_id, row):
            return False
        self.rows[row_id] = row
        return True

    def _put(self, dotted, value):
        tables = deepcopy(self._tables)
        table, word = _table(tables, dotted)
        table[word] = value
        self._write(tables)
        if call("panel", "lint", self.path)[0] == 2:
            self._write(self._tables)
            return False
        self._tables = tables
        return True

    def _write(self, tables):
        self.path.parent.mkdir(parents=True, exist_ok=True)
        self.path.write_text("".join(f"{key} = {_toml(value)}\n" for key, value in tables.items()))
