"""Run records made up for the tests of what reads them."""

from datetime import UTC, date, datetime, timedelta
from math import inf

from harness.records.run import Check, Conflict, InputFile, Instrument, Run, run_verdict

START = datetime(2026, 3, 1, 2, 0, tzinfo=UTC)
AWKWARD = ["<script>alert(1)</script>", "=1+1", "../x", "[bold]$x^$[/]\x1b[2J", '"></style><img src=x>']
INTERVALS = [
    ("edp.T1", "vdd rise 10%", "vdd rise 90%", 1.9, 0.5, 10),
    ("edp.T3", "vdd rise 90%", "hpd rise", 110, 0, 200),
    ("edp.T8", "video rise", "enable rise", 90, 0, None),
    ("edp.T9", "enable fall", "video fall", 70, 0, None),
    ("edp.T10", "video fall", "vdd fall 90%", 30, 0, 500),
    ("edp.T11", "vdd fall 90%", "vdd fall 10%", 4, None, 10),
    ("edp.T12", "vdd fall 10%", "next vdd rise 10%", 620, 500, None),
    ("backlight.T13", "vled rise 10%", "vled rise 90%", 2.2, 0.5, 10),
    ("backlight.T14", "vled rise 90%", "pwm first", 20, 10, None),
    ("backlight.T15", "pwm first", "enable rise", 20, 10, None),
    ("backlight.T16", "enable fall", "pwm last", 20, 10, None),
    ("backlight.T17", "pwm last", "vled fall 90%", 20, 10, None),
    ("backlight.T18", "vled fall 90%", "vled fall 10%", 5, 0.5, 10),
    ("backlight.T19", "vled up 10%", "vled up 90%", 5, 1, None),
    ("backlight.T20", "vled down 90%", "vled down 10%", 5, 1, None),
]


def measured(id, value, low=None, high=None, unit="s", uncertainty=0.0, **fields):
    margin = min(inf if low is None else value - low, inf if high is None else high - value)
    verdict = "pass" if margin >= uncertainty else "fail" if margin < -uncertainty else "inconclusive"
    usual = {
        "verdict": verdict,
        "title": f"Title of {id}",
        "section": "6.4",
        "owner": "source",
        "basis": "stated",
    }
    return Check(
        id=id,
        value=value,
        uncertainty=uncertainty,
        unit=unit,
        min=low,
        max=high,
        margin=margin,
        **usual | fields,
    )


def sample_checks(**values):
    """A good unit's checks. `T3=0.25` or `idd=0.4` changes a value."""
    checks = []
    for name, start, end, value, low, high in INTERVALS:
        value = values.get(name.split(".")[1], value / 1000)
        low, high = (None if limit is None else limit / 1000 for limit in (low, high))
        owner = "panel" if name == "edp.T3" else "source"
        checks.append(
            measured(f"sequence.{name}", value, low, high, "s", 1e-4, edges=(start, end), owner=owner)
        )
    idd = values.get("idd", 0.25)
    return [
        *checks,
        measured("power.idd", idd, None, 0.303, "A", 0.002, condition="vdd=3.3V", owner="panel"),
        measured("edid.bytes", 0, None, 0, "", owner="panel"),
    ]


def sample_run(checks=None, night=0, **fields):
    """A finished run on a real bench, fit to be signed."""
    checks = sample_checks() if checks is None else checks
    started = START + timedelta(days=night)
    scope = Instrument(
        name="scope",
        role="scope",
        driver="rigol_ds1000z",
        resource="USB0::INSTR",
        model="DS1054Z",
        serial="DS1ZA0001",
        calibrated=date(2026, 1, 5),
        calibration_due=date(2027, 1, 5),
        accuracy={"gain": 0.03, "probe": 0.01},
        assumed=["probe"],
    )
    usual = {
        "id": f"{started:%Y%m%d-%H%M%S}-B140HTT01",
        "panel": "B140HTT01",
        "model": "B140HTT01.0",
        "revision": "0.1",
        "verdict": run_verdict(checks),
        "simulated": False,
        "serial": "SN1",
        "operator": "OPERATOR",
        "bench": "bench-1",
        "harness_version": "0.1.0",
        "started": started,
        "finished": started + timedelta(seconds=50),
        "outputs_off": True,
        "instruments": [scope],
        "files": [InputFile(kind="panel", name="B140HTT01.toml", sha256="ab" * 32)],
        "conflicts": [
            Conflict(conflict="Two tables give different off times", reading="The eDP table is used")
        ],
    }
    return Run(checks=checks, **usual | fields)


def save(run, parent, name=None):
    folder = parent / (name or run.id)
    folder.mkdir(parents=True)
    (folder / "run.json").write_text(run.model_dump_json(), encoding="utf-8")
    return folder
