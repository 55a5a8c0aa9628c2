"""What a wrong panel file is told: everything at once, with lines, and with no hint that misleads."""

import json
import re
import tomllib

import jsonschema
import pytest

from benchmarks.simulated import BENCHES, EXAMPLES
from harness.bench.backend import DEFAULT
from harness.cli import main
from harness.cli.schema import schema_text
from harness.errors import InputError
from harness.specs.library import panel_files
from harness.specs.lint import lint
from harness.specs.load import load_panel
from harness.tomlfile import suggestion
from harness.tomlfile.lines import key_lines
from tests.labs import ROOT
from tests.runs import bench_with, panel_with


def refusal(folder, *changes, name="B140HTT01"):
    with pytest.raises(InputError) as raised:
        load_panel(panel_with(folder, *changes, name=name))
    return str(raised.value)


def row(name):
    """The start of a row, to be replaced by one with the same name. The old one becomes a comment."""
    return f"\n{name} = {{"


def test_lint_lists_every_mistake_with_its_line(tmp_path, capsys):
    wrong = {
        "warmup =": "warm_up =",
        'interface = "hdmi"': 'interface = "edp"',
        'mx = "303 mA", tipical = "1 A"': 'max = "303 mA"',
        "\nriple =": "\nripple =",
        'to = "hpd up", min = "1 V"': 'to = "hpd rise", min = "0 ms"',
        'max = "3.6V", section = "4.2" }\nfoo = 1': 'max = "3.6 V", section = "4.2" }',
        'kind = "other"': 'kind = "lifetime"',
        'vled = "40 V"': 'vdd = "3.3 V"',
    }
    path = panel_with(tmp_path, *((old, new) for new, old in wrong.items()), ("0.161 mm", "0.2 mm"))
    assert main(["panel", "lint", str(path), "B140XW01"]) == 2
    out, err = capsys.readouterr()
    lines = path.read_text().split("\n")
    told = {key: lines[int(n) - 1] for key, n in re.findall(r"\.toml: (\S+): .* \(line (\d+)\)", err)}
    assert list(told) == [
        "interface",
        "warmup",
        "absolute_maximum.foo",
        "power.pdd.at.vled",
        "power.idd.mx",
        "power.idd.tipical",
        "power.idd.at.vled",
        "power.riple",
        "sequence.edp.T3.to",
        "sequence.edp.T3.min",
        "out_of_scope[4].kind",
    ]
    assert all(
        re.sub(r"\.(at\.vled|mx|tipical|to|min)$", "", key).rpartition(".")[2] in told[key] for key in told
    )
    assert ("pixel-pitch" in out, "B140XW01.toml: 4 found" in out) == (True, True)


def test_a_bench_file_too_is_told_everything_at_once(tmp_path, capsys):
    path = bench_with(tmp_path, ("ratio = 1,", "ration = 1,"), ('edid = "i2c"', 'ddc = "i2c"'))
    assert main(["panel", "coverage", "B140HTT01", f"--bench={path}"]) == 2
    lines = path.read_text().split("\n")
    told = [lines[int(n) - 1] for n in re.findall(r"\(line (\d+)\)", capsys.readouterr().err)]
    assert ["ration" in told[0], told[1]] == [True, 'ddc = "i2c"']


def test_lines_are_not_taken_from_strings_or_comments():
    text = 'a = """\n[b]\nc = 1\n"""\n# d = 1\n["T 1"]\n"x+y" = [\n{ e = "]" },\n{ e = 2 },\n]\n[[f]]\n[[f]]\ng = 1'
    assert key_lines(text) == {"a": 1, "t1": 6, "t1.x+y": 7, "t1.x+y[1]": 8, "t1.x+y[2]": 9} | {
        "f": 11,
        "f[1]": 11,
        "f[2]": 12,
        "f[2].g": 13,
    }


@pytest.mark.parametrize(
    ("written", "known"),
    [
        ("hpd_low", "hpd"),
        ("hpdl", "hpd"),
        ("string_voltage", "forward_voltage"),
        ("string_voltage", "string_current"),
        ("uniformity_17", "uniformity_13"),
        ("response_rise", "response_time"),
        ("iled", "vled"),
        ("pled", "vled"),
        ("red_u", "red_x"),
        ("vdd2", "vdd"),
        ("v_sync", "h_sync"),
        ("luminance_corner", "luminance_centre"),
        ("idd_standby", "idd"),
    ],
)
def test_no_hint_leads_to_another_quantity(written, known):
    assert "did you mean" not in suggestion(written, [known])


@pytest.mark.parametrize(
    ("written", "known"),
    [
        ("riple", "ripple"),
        ("frequancy", "frequency"),
        ("luminance_center", "luminance_centre"),
        ("uniformity5", "uniformity_5"),
    ],
)
def test_a_slip_gets_a_hint(written, known):
    assert suggestion(written, ["power", known]) == f"; did you mean {known}?"


@pytest.mark.parametrize(
    ("name", "cells", "told"),
    [
        ("uniformity_5", "min = 0.8", 'dimmest over brightest as min = "80 %"'),
        ("uniformity_5", "min = 1", "nothing could fail"),
        ("uniformity_5", "max = 0.8", "nothing could meet"),
        ("uniformity_5", 'max = "125 %"', "nothing could fail"),
        ("uniformity_5", 'max = "20 %"', "takes a minimum"),
        ("uniformity_5", "min = 80", "takes a maximum"),
        ("uniformity_5", 'min = "0 %"', "nothing could fail"),
        ("uniformity_5", "max = 25", "check its unit"),
        ("uniformity_5", 'min = "0.8 %"', "check its unit"),
        ("ripple", 'max = "100 V"', "check its unit"),
        ("response_time", 'max = "16 s"', "check its unit"),
        ("luminance", 'min = "229 mcd/m2"', "check its unit"),
        ("lanes", "min = 0", "nothing could fail"),
        ("vtsp", 'max = "40 V", section = "4"', "nothing could fail"),
        ("T11", 'from = "vdd fall 10%", to = "vdd fall 90%", max = "10 ms"', "would be negative"),
        ("T1", 'from = "vdd rise 3 V", to = "vdd rise 0.3 V", max = "10 ms"', "would be negative"),
        ("contrast", "min = 0.5", "nothing could fail"),
        ("crosstalk", 'max = "400 %"', "nothing could fail"),
        ("red_x", "min = 0.59, max = 65", "nothing could fail"),
        ("pdd", 'max = "1000 W"', "check its unit"),
        ("idd", 'max = "303 MA"', "check its unit"),
        ("luminance", 'min = "0 nits"', "nothing could fail"),
        ("inrush", 'max = "2 A", pattern = "white"', "not measured in a way"),
        ("idd", 'max = "1 A", at = { pattern = "white" }', "at.pattern: unknown key; this takes vdd, vled"),
        ("idd", 'max = "1 A", pattern = "plaid"', "this takes white"),
        ("uniformity_5", 'max = 1.2, points = [["5 %", "5 %"]]', "holds 1 points, not 5"),
        ("T3", 'from = "aux rise", to = "enable fall"', "same power-up"),
        ("T3", 'from = "vdd rise 90%", to = "el_on3 rise"', "[pins.NAME]"),
        ("T3", 'from = "vdd rise 90%", to = "hpd rise 2 A"', "is not an edge"),
    ],
)
def test_a_row_that_would_mislead_is_refused(name, cells, told, tmp_path):
    assert told in refusal(tmp_path, (row(name), f"{row(name)} {cells} }} # "))


@pytest.mark.parametrize(
    ("change", "code"),
    [
        ((row("luminance"), f'{row("luminance")} angle = "60 deg",'), "angle-optical.luminance"),
        ((row("inrush"), f'{row("inrush")} hold = "5 ms",'), "hold-power.inrush"),
        (("[pwm]", '[ccfl]\ncurrent = { max = "6 mA", section = "5", owner = "source" }\n[pwm]'), "lamp"),
    ],
)
def test_what_format_1_allows_and_no_check_heeds_is_a_finding(change, code, tmp_path):
    findings = lint(load_panel(panel_with(tmp_path, change)))
    assert [each.code for each in findings if not each.reading] == [code]


def test_a_luminance_at_an_angle_is_not_judged_square_on(tmp_path):
    path = panel_with(tmp_path, (row("luminance"), f'{row("luminance")} angle = "60 deg",'))
    assert "at an angle" in load_panel(path)["optical.luminance"].not_checked


def test_a_pin_that_cannot_take_the_usual_logic_level_is_named_with_its_line(tmp_path):
    told = refusal(tmp_path, (row("high"), f'{row("high")} min = "1.4 V", max = "2.1 V" }} # '))
    assert re.search(r"pwm\.high: .*logic_level of 3\.3 V.* \(line \d+\)", told)


def test_a_minimum_of_zero_beside_a_typical_figure_is_no_limit(tmp_path):
    path = panel_with(tmp_path, (row("ripple"), f'{row("ripple")} min = "0 mV", typ = "50 mV" }} # '))
    limit = load_panel(path)["power.ripple"]
    assert (limit.min, limit.typ, limit.max) == (None, 0.05, None)


def test_an_interval_is_reported_by_the_name_that_it_has(tmp_path):
    assert "sequence.backlight.tA.max: " in refusal(tmp_path, (row("T13"), f"{row('tA')} max = 5 }} # "))


def test_lint_says_how_a_dual_link_is_counted(tmp_path):
    in_pixels = [(f"= {n}", f"= {2 * n}") for n in (990, 1050, 960)] + [
        ("min = 30, typ = 90", "min = 60, typ = 180")
    ]
    path = panel_with(tmp_path, *in_pixels, ("pixels_per_clock = 2\n", ""), name="B156HW01")
    (found,) = (each.text for each in lint(load_panel(path)) if each.code == "edid-mode-1")
    assert found.endswith('pixels_per_clock = 2 and h_counts = "pixels"')
    path = panel_with(tmp_path, *in_pixels, ("lamp =", 'h_counts = "pixels"\nlamp ='), name="B156HW01")
    assert main(["panel", "lint", str(path)]) == 0


def against_the_schema(kind, path):
    tables = json.loads(json.dumps(tomllib.loads(path.read_text()), default=str))
    schema = json.loads((ROOT / f"schemas/{kind}.schema.json").read_text())
    jsonschema.Draft7Validator.check_schema(schema)
    return [
        ".".join(map(str, error.path)) for error in jsonschema.Draft7Validator(schema).iter_errors(tables)
    ]


@pytest.mark.parametrize("kind", ["panel", "bench"])
def test_the_shipped_schema_is_current(kind):
    assert (ROOT / f"schemas/{kind}.schema.json").read_text() == schema_text(kind), "run `panelhil schema`"


def test_the_schemas_take_every_file_that_is_shipped():
    panels = [*panel_files([ROOT / "examples/lab/panels"]).values(), *EXAMPLES]
    files = [("panel", path) for path in panels] + [("bench", path) for path in (DEFAULT, *BENCHES.iterdir())]
    assert {path.name: found for kind, path in files if (found := against_the_schema(kind, path))} == {}


def test_the_schemas_find_mistakes(tmp_path):
    panel = panel_with(
        tmp_path, ('"303 mA"', '"303 mV"'), ("\nluminance =", "\nluminanse ="), ('"white"', '"plaid"')
    )
    assert sorted(against_the_schema("panel", panel)) == ["optical", "power.idd.max", "worst_pattern"]
    bench = bench_with(tmp_path, ("identify =", "identity ="), ("ratio = 1,", "ration = 1,"))
    assert sorted(against_the_schema("bench", bench)) == ["instruments.source", "probes.3"]
