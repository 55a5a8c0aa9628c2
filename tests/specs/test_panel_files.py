"""The five panel files against their datasheets, and what a wrong file is told."""

import json
import re
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.simulated import BENCHES, PANELS
from harness.checks.plan import plan
from harness.cli import main
from harness.edid.decode import decode
from harness.errors import InputError
from harness.specs.edid_match import timing_differences
from harness.specs.library import BUILT_IN, find_panel
from harness.specs.lint import lint
from harness.specs.load import load_panel
from tests.damage import damaged_toml
from tests.runs import panel_with

TEXT = (BUILT_IN / "B140HTT01.toml").read_text()
# How each datasheet heads the rows that its text still holds as min, typ, max.
ROWS = {
    "power.vdd": r"VDD\W+Logic/LCD Drive Voltage",
    "power.pdd": r"PDD\W+VDD Power",
    "power.idd": r"IDD\W+IDD Current",
    "power.inrush": r"IRush\W+Inrush Current",
    "power.ripple": r"VDDrp\W+Allowable Logic/LCD Drive Ripple Voltage",
    "backlight.power": r"Backlight Power Consumption\W+PLED|LED Power consumption \| \$P_\{LED\}\$",
    "backlight.vled": r"LED Power Supply\W+VLED(?: \(Note 1\))?|LED Driving Input Voltage \| \$V_\{LED\}\$",
    "pwm.frequency": r"PWM Input Frequency\W+FPWM|Output PWM frequency \| \$F_\{PWM\}\$",
    "pwm.high": r"PWM Logic Input High Level\W+VPWM_EN",
    "enable.high": r"LED Enable Input High Level\W+VLED_EN",
    "ccfl.current": r"CCFL current\(IccFL\)",
    "ccfl.frequency": r"CCFL Frequency\(Fccfl\)",
    "ccfl.power": r"CCFL Power consumption \(Pccfl\)",
    "optical.uniformity_13": r"13 Points(?=\s*[|\t])",
    "timing.v_period": r"Period\W+T(?:_V|<sub>V</sub>)",
    "timing.h_period": r"Period\W+T(?:_H|<sub>H</sub>)",
}


def cells(line):
    parts = [part.strip() for part in re.split(r"[|\t]", line)[1:4]]
    return [
        float(re.sub("[kK]", "e3", part)) if re.fullmatch(r"[\d.]+[kK]?", part) else None for part in parts
    ]


def same_digits(ours, theirs):
    """The datasheet's unit stands in a column of its own, so allow a prefix."""
    return ours == theirs or (
        None not in (ours, theirs) and any(ours == pytest.approx(theirs * k) for k in (1e-3, 1e3))
    )


@pytest.mark.parametrize("name", PANELS)
def test_limits_are_those_of_the_datasheet(name, shared):
    panel, sheet, compared = find_panel(name), (shared / f"datasheets/{name}.txt").read_text(), 0
    assert panel.edid_bytes == bytes.fromhex((shared / f"edid/datasheet/{name}.hex").read_text())
    for check_id, heading in ROWS.items():
        if row := re.search(f"(?:{heading})(.*)", sheet):
            limit, compared = panel[check_id], compared + 1
            assert all(map(same_digits, (limit.min, limit.typ, limit.max), cells(row[1]))), (check_id, row[0])
    assert compared >= 8


@pytest.mark.parametrize("name", PANELS)
def test_every_interval_and_colour_of_the_datasheet_is_there(name, shared):
    panel, sheet = find_panel(name), (shared / f"datasheets/{name}.txt").read_text()
    printed = []
    for number, rest in re.findall(r"(?m)^\W*[TТ](\d+)\b([ \t|].*)", sheet):  # noqa: RUF001 (one table has a Cyrillic T)
        rest = (
            re.sub(r"^.*\t(source|sink)(?=\t)", "", rest)
            .replace("ms", "")
            .replace("*", "")
            .replace(">0 (must exceed 0)", "0")
        )
        if re.search(r"[|\t]", rest) or not rest.strip():
            values = cells(rest + "\t\t\t")
            printed.append(
                (
                    int(number),
                    values[0],
                    values[1] if int(number) >= 13 and name == "B140HTT01" else values[2],
                )
            )
    ours = [
        (
            int(limit.name[1:]),
            *(
                None if v is None or "order" in (limit.note or "") else round(1e3 * v, 6)
                for v in (limit.min, limit.max)
            ),
        )
        for limit in panel.limits.values()
        if re.fullmatch(r"sequence\.\w+\.T\d+", limit.id)
    ]
    assert sorted(ours, key=str) == sorted(printed, key=str)
    colours = [tuple(map(float, row)) for row in re.findall(r"(0\.\d{3})\W+(0\.\d{3})\W+(0\.\d{3})", sheet)]
    assert [
        (v.min, v.typ, v.max) for k, v in panel.limits.items() if re.fullmatch(r"optical\.\w+_[xy]", k)
    ] == colours


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            'max = "303 mA"',
            'max = "303 mV"',
            "power.idd.max: '303 mV' has the wrong unit: this takes a value in A",
        ),
        ('max = "303 mA"', "max = 303", "power.idd.max: 303 has the wrong unit"),
        ('max = "303 mA"', 'mx = "303 mA"', "power.idd.mx: unknown key; did you mean max?"),
        ("\nripple =", "\nriple =", "power.riple: unknown key; did you mean ripple?"),
        ("warm_up =", "warmup =", "warmup: unknown key"),
        ('min = "0.5 ms"', 'min = "50 ms"', "sequence.edp.T1: min 50 ms is above max 10 ms"),
        ('to = "hpd rise"', 'to = "hpd up"', "sequence.edp.T3.to: 'hpd up' is not an edge"),
        ('max = "4.0 V"', 'max = "3.5 V"', "power.vdd.max: is above the absolute maximum"),
        ("format = 1", "format = 2", "format: 2 is newer"),
        ("address = 0x10", "address = 0x50", "touch_device.address: is an EEPROM's address"),
        ("00 ff ff ff", "00 ff ff", "edid.bytes: holds 127 bytes"),
        ("[power]", "[power", "not valid TOML"),
    ],
)
def test_a_wrong_file_is_told_where_and_why(old, new, message, tmp_path, capsys):
    path = panel_with(tmp_path, (old, new))
    assert main(["panel", "lint", str(path)]) == 2
    assert capsys.readouterr().err.startswith(f"panelhil: {path}: {message}")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "latin-1"])
def test_a_file_saved_another_way_reads_the_same(encoding, tmp_path):
    text = TEXT.replace("[power]", "[Power]").replace("max =", "MAX =").replace('"source"', '"Source"')
    text = text.replace('"303 mA"', '"0,303 A"').replace('"0.5 ms"', '"500 µs"').replace("\n", "\r\n")
    (tmp_path / "P.toml").write_bytes(text.encode(encoding))
    theirs, ours = load_panel(tmp_path / "P.toml"), find_panel("B140HTT01")
    assert (theirs.limits, theirs.conflicts) == (ours.limits, ours.conflicts)


@given(st.data())
def test_a_damaged_file_is_read_or_refused(tmp_path_factory, data):
    path = tmp_path_factory.getbasetemp() / "DAMAGED.toml"
    path.write_text(data.draw(damaged_toml(TEXT)))
    try:
        panel = load_panel(path)
    except InputError as error:
        assert str(error).startswith(str(path))
    else:
        assert plan(panel)
        assert main(["panel", "show", str(path)]) == main(["panel", "coverage", str(path)]) == 0
        assert main(["panel", "lint", str(path)]) in (0, 1)


def test_lint_finds_the_conflicts_that_arithmetic_can():
    found = {name: {finding.code for finding in lint(find_panel(name))} for name in PANELS}
    assert found == {
        "B140HTT01": {
            "pixels-per-clock",
            "v-period-typ",
            "edid-red-x",
            "edid-green-y",
            "absolute-minimum-vtsp",
            "edid-mode-2",
        },
        "B140XTN01": {
            "two-tables",
            "typ-link.aux_common_mode",
            "v-period-typ",
            "v-period-max",
            "typical-clock",
            "edid-mode-2",
        },
        "B140XW01": {"typical-clock", "edid-h-back-porch", "edid-green-y", "no-logic-levels"},
        "B141PW03": {"typical-clock", "no-inrush-limit"},
        "B156HW01": {"pixel-pitch"},
    }
    assert main(["panel", "lint"]) == 0


def test_lint_fails_on_what_no_conflict_explains(tmp_path, capsys):
    assert main(["panel", "lint", str(panel_with(tmp_path, ("20 20 20 00 53", "20 20 20 00 54")))]) == 1
    assert "edid-checksum" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("field", "edge", "row"),
    [
        ("v_blanking", 72, "v_blanking"),
        ("h_blanking", 248, "h_blanking"),
        ("pixel_clock_hz", 150_000_000, "clock"),
    ],
)
def test_the_preferred_mode_is_held_to_the_timing_table(field, edge, row):
    panel = find_panel("B140HTT01")
    mode = decode(panel.edid_bytes).preferred
    assert timing_differences(replace(mode, **{field: edge}), panel) == []
    assert any(text.startswith(row) for text in timing_differences(replace(mode, **{field: edge + 2}), panel))


def test_show_draws_the_edges_of_the_file(tmp_path, capsys):
    path = panel_with(tmp_path, ('model = "B140HTT01.0"', 'model = "<script>"'))
    assert main(["panel", "show", str(path), f"--html={tmp_path}/page.html"]) == 0
    lines = capsys.readouterr().out.splitlines()
    interval, hpd = (next(line for line in lines if line.startswith(f"{name}  ")) for name in ("T3", "hpd"))
    assert interval.rindex("|") == hpd.index("/")
    page = (tmp_path / "page.html").read_text()
    assert ("<svg" in page, "<script>" in page) == (True, False)


def test_coverage_says_what_to_add(capsys):
    assert main(["panel", "coverage", "B140XW01", f"--bench={BENCHES / 'nightly.toml'}", "--json"]) == 0
    rows = {row["id"]: row for row in json.loads(capsys.readouterr().out)["rows"]}
    assert set(find_panel("B140XW01").limits) <= set(rows)
    assert (
        rows["backlight.string_current"]["reason"]
        == "needs a meter on the LED string (meters.string_current)"
    )
    assert {row["status"] for row in rows.values()} == {"checked", "not covered", "out of scope"}
