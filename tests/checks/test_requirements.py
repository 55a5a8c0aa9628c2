"""What a pass covers: the verdict line, --require, and a lab's test plan."""

import hashlib
import json
import re

import pytest

from benchmarks.simulated import simulate
from harness.bench.backend import DEFAULT
from harness.cli import main
from harness.errors import InputError
from harness.signoff.seal import NotSignable, sign, verify
from harness.specs.requirements import requirements
from tests.runs import bench_with

KEYS = ["sequence.edp.T1[vdd=3.3V]", "sequence.edp.T2[vdd=3V]", "pwm.low", "pwm.low[cycle]", "optical.ntsc"]
NO_HPD = ('  { signal = "hpd", scope = "scope_a", channel = 2 },\n', "")


def plan_file(folder, text):
    (folder / "plan.toml").write_text(f"format = 1\n{text}")
    return folder / "plan.toml"


def as_if_real(record):
    """No simulated run can be signed, so the rest of the rules are tried on one that is edited."""
    path = record["folder"] / "run.json"
    run = json.loads(path.read_text()) | {"simulated": False, "serial": "S", "operator": "O"}
    for instrument in run["instruments"]:
        instrument["needs_calibration"] = False
    path.write_text(json.dumps(run))
    return record["folder"]


@pytest.mark.slow
def test_the_verdict_names_what_a_bench_with_no_probes_never_judged(tmp_path):
    probes = re.search(r"(?s)probes = \[.*?\n\]", DEFAULT.read_text())[0]
    record = simulate(
        "B140HTT01", "source.vdd_rise=50ms", bench=f"sim:{bench_with(tmp_path, (probes, ''))}", into=tmp_path
    )
    (line,) = (line for line in record["output"].splitlines() if line.startswith("B140HTT01: "))
    assert (line.startswith("B140HTT01: PASS"), line.endswith("Not judged at all: rail timings, PWM")) == (
        True,
        True,
    )
    results = "".join(path.read_text() for path in record["folder"].glob("allure-results/*-result.json"))
    for view in (results, (record["folder"] / "report.html").read_text()):
        assert "Not judged at all: rail timings, PWM" in view


@pytest.mark.parametrize(
    ("pattern", "verdict"),
    [("edid.identity", "pass"), ("sequence.edp.T2", "inconclusive"), ("edid.*", "inconclusive")],
    ids=["judged", "not covered", "not selected"],
)
def test_a_required_check_that_is_not_judged_makes_the_run_inconclusive(pattern, verdict):
    record = simulate("B140HTT01", only="identity or edp.T2-", options=[f"--require={pattern}"])
    assert (record["verdict"], record["status"]) == (verdict, int(verdict != "pass"))
    assert ("Required, and not judged" in record["output"]) == (verdict != "pass")


@pytest.mark.slow
def test_a_value_that_is_only_recorded_does_not_meet_a_requirement():
    only, options = "(inrush or idd or T19) and not 3.6V", ["--require=power.i*[vdd=3V]", "--require=*.T19"]
    assert simulate("B140HTT01", only=only, options=options)["verdict"] == "pass"
    assert simulate("B140HTT01", "panel.inrush=1.2A", only=only, options=options)["verdict"] == "inconclusive"


def test_the_more_exact_name_decides(tmp_path):
    text = 'require = ["SEQUENCE.*", "pwm.low[]"]\n[[not_covered]]\nreason = "why"\n'
    text += 'checks = ["sequence.edp.T2", "optical.*", "pwm.*"]'
    found = requirements(KEYS, ["optical.ntsc"], plan_file(tmp_path, text))
    assert found.required == ["sequence.edp.T1[vdd=3.3V]", "pwm.low", "optical.ntsc"]
    assert found.reasons == {"sequence.edp.T2[vdd=3V]": "why", "pwm.low[cycle]": "why"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            'require = ["pwm.lo"]',
            "require: pwm.lo: no check of this run has that name; did you mean pwm.low?",
        ),
        ('[[not_covered]]\nchecks = "optics.*"\nreason = "why"', "not_covered: optics.*: no check"),
        ('required = ["pwm.low"]', "required: unknown key; did you mean require?"),
        ('[[not_covered]]\nchecks = "*"\nreason = "why"', "not_covered[1].checks[1]: '*' would also excuse"),
        ('[[not_covered]]\nchecks = "pwm.*"\nreason = " "', "not_covered[1].reason: is empty"),
    ],
)
def test_a_bad_plan_names_the_place(text, message, tmp_path):
    with pytest.raises(InputError, match=re.escape(f"plan.toml: {message}")):
        requirements(KEYS, [], plan_file(tmp_path, text))


@pytest.mark.parametrize(
    ("pattern", "status"), [("sequence.edp.T1", 0), ("edid.*", 1), ("sequence.edp.T3", 1)]
)
def test_files_are_held_to_requirements_too(pattern, status, tmp_path):
    rows = (f"{n * 1e-5:.5f},{min(max(n - 500, 0) / 200, 1) * 3.3:.4f}\n" for n in range(3000))
    (tmp_path / "up.csv").write_text("Time [s],vdd\n" + "".join(rows))
    options = ["--panel=B140HTT01", "--no-plots", f"--report-dir={tmp_path}", f"--require={pattern}"]
    assert main(["check", f"{tmp_path}/up.csv", *options]) == status


def test_a_slip_in_a_pattern_stops_the_run_before_it_starts(tmp_path, capsys):
    assert (
        main(["run", "B140HTT01", "--bench=sim", f"--report-dir={tmp_path}", "--require=sequence.edp.T99"])
        == 2
    )
    assert ("--require sequence.edp.T99: no check" in capsys.readouterr().err, [*tmp_path.iterdir()]) == (
        True,
        [],
    )


@pytest.mark.slow
def test_a_plan_signs_with_no_waivers_until_a_check_loses_its_coverage(tmp_path):
    plan = tmp_path / "plan.toml"
    assert main(["plan", str(simulate("B140HTT01", into=tmp_path)["folder"]), f"--output={plan}"]) == 0
    good = simulate("B140HTT01", options=[f"--plan={plan}"], into=tmp_path)
    assert {
        "kind": "plan",
        "name": "plan.toml",
        "sha256": hashlib.sha256(plan.read_bytes()).hexdigest(),
    } in good["files"]
    signoff = sign(as_if_real(good), "QA")
    assert (signoff.verdict, len(signoff.waivers), verify(good["folder"]).problems) == ("pass", 41, [])

    lost = simulate(
        "B140HTT01", bench=f"sim:{bench_with(tmp_path, NO_HPD)}", options=[f"--plan={plan}"], into=tmp_path
    )
    assert lost["verdict"] == "inconclusive"
    with pytest.raises(NotSignable, match=r"sequence.edp.T3\[vdd=3.3V\] has no waiver.*it is required"):
        sign(as_if_real(lost), "QA", [("*", "a pattern does not cover what is required")])
    assert (
        sign(lost["folder"], "QA", [("sequence.edp.T3", "no probe"), ("link.hpd", "no probe")]).verdict
        == "inconclusive"
    )
