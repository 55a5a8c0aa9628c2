"""A source's action is declared once, and a bench file can add actions of the lab's own."""

import jsonschema
import pytest

from benchmarks.simulated import BENCHES
from harness.bench.config.file import load_bench
from harness.bench.config.json_schema import bench_schema
from harness.bench.power.states import State
from harness.errors import InputError, NotCovered, Refused
from instruments.actions import ACTIONS, Action, Argument
from instruments.errors import BenchError
from tests.bench.test_guard import opened
from tests.labs import call, lab
from tests.runs import bench_with, edited, only_record, table

LAST = 'adapter = "adapter {state}"'
OWN = 'lab_48hz = "refresh 48"'
CASES = """
def test_first(display, psu, panel, verify):
    display.do("lab_48hz")
    verify(panel.power.idd, psu.vdd.measure_draw())


def test_second(display, psu, panel, verify):
    verify(panel.power.vdd, psu.vdd.measure_voltage())
"""


def with_commands(folder, line):
    return bench_with(folder, (LAST, f"{LAST}\n{line}"))


def with_operator(folder, line):
    console = (
        'driver = "console"\nresource = "/dev/serial/by-id/YOUR-BOARD"\nidentify = "id"\nversion = "version"'
    )
    text = bench_with(folder).read_text()
    start, end = text.index(console), text.index("[rails]")
    changes = (
        (text[start:end], f'driver = "operator"\n{line}\n'),
        ("format = 1", "format = 1\nattended = true"),
    )
    return bench_with(folder, *changes)


def in_the_schema(path):
    return jsonschema.Draft202012Validator(bench_schema()).is_valid({"format": 1, **load_bench(path).tables})


def sent(log):
    return [line.split(" > '")[1].removesuffix("\\r'") for line in log.splitlines() if " source > " in line]


@pytest.fixture
def declared(monkeypatch):
    rate = Argument("hertz", "48 or 60", lambda it: it in (48, 60))
    action = Action("refresh", "Set the refresh rate", (rate,), prompt="Set the refresh rate to {hertz} Hz.")
    monkeypatch.setitem(ACTIONS, "refresh", action)


def test_one_declaration_serves_the_file_the_schema_the_console_and_the_guard(declared, tmp_path):
    with pytest.raises(InputError, match=r"commands\.refresh: takes \{hertz\}"):
        load_bench(with_commands(tmp_path, 'refresh = "refresh"'))
    path = with_commands(tmp_path, 'refresh = "refresh {hertz}"')
    assert in_the_schema(path)
    with opened(bench=f"sim:{path}") as session:
        session.guard.light()
        with pytest.raises(Refused, match="must be 48 or 60"):
            session.guard.do("refresh", hertz=50)
        session.guard.do("refresh", hertz=48)
        assert sent(session.log.getvalue())[-2:] == ["panel on", "refresh 48"]


@pytest.mark.parametrize(
    ("line", "action", "values"),
    [
        ('actions = ["on", "off", "refresh"]', "refresh", {"hertz": 48}),
        ('prompts = { lab_48hz = "Set the refresh rate to 48 Hz." }', "lab_48hz", {}),
    ],
)
def test_an_operator_is_prompted(declared, tmp_path, line, action, values):
    path = with_operator(tmp_path, line)
    assert in_the_schema(path)
    with opened(bench=f"sim:{path}") as session:
        session.guard.light()
        session.guard.do(action, **values)
        assert session._run.events[-1].text == "Set the refresh rate to 48 Hz."


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('brightnes = "dim"', "brightnes: unknown action.* starts with lab_"),
        ('lab_x = "refresh {hertz}"', "lab_x: takes no placeholder"),
        ("lab_x = 48", "lab_x: must be one line"),
        ('lab_x = "panel  off"', "lab_x: sends commands.off"),
        ('lab_x = "refresh 48; panel cycle && true"', "lab_x: sends commands.cycle"),
        ('lab_x = "pwm 5 100"', "lab_x: sends commands.pwm"),
    ],
)
def test_a_wrong_command_is_named(tmp_path, line, cause):
    with pytest.raises(InputError, match=rf"changed\.toml.*instruments\.source\.commands\.{cause}"):
        load_bench(with_commands(tmp_path, line))


@pytest.mark.parametrize("line", ['prompts = { off = "Pull the plug." }', "prompts = { lab_x = 1 }"])
def test_a_wrong_prompt_is_named(tmp_path, line):
    with pytest.raises(InputError, match=r"instruments\.source\.prompts\.(off|lab_x): "):
        load_bench(with_operator(tmp_path, line))


def test_nothing_is_sent_past_the_guards_rules(tmp_path):
    with opened(bench=f"sim:{with_commands(tmp_path, OWN)}") as session:
        guard, before = session.guard, session.log.getvalue()
        with pytest.raises(Refused, match="not powered"):
            guard.do("lab_48hz")
        assert session.log.getvalue() == before
        guard.light()
        before = session.log.getvalue()
        for action, values in (
            ("off", {}),
            ("pwm", {"hertz": 5, "duty": 1}),
            ("48hz", {}),
            ("lab_48hz", {"x": 1}),
        ):
            with pytest.raises(Refused):
                guard.do(action, **values)
        with pytest.raises(NotCovered, match="lab_60hz"):
            guard.do("lab_60hz")
        assert (session.log.getvalue(), guard.state) == (before, State.LIT)


def test_afterwards_the_settings_are_unknown_and_the_load_has_changed(tmp_path):
    with opened(bench=f"sim:{with_commands(tmp_path, OWN)}") as session:
        guard = session.guard
        guard.light()
        guard.show("white")
        for _ in range(2):
            guard.wait(5)
            began = session.clock.now()
            guard.do("lab_48hz")
            assert guard.changed > began
        guard.show("white")
        assert sent(session.log.getvalue())[-4:] == [
            "pattern white",
            "refresh 48",
            "refresh 48",
            "pattern white",
        ]


def test_a_pause_to_move_a_probe_cannot_lose_it_unseen(tmp_path):
    with opened(bench=f"sim:{with_commands(tmp_path, OWN)}") as session:
        session.guard.light()
        session.guard.do("lab_48hz")
        with pytest.raises(Refused, match="`lab_48hz` was sent"), session.guard.resuming():
            session.guard.down()


def test_one_that_fails_powers_the_panel_down(tmp_path):
    with opened(bench=f"sim:{with_commands(tmp_path, OWN)}") as session:
        session.guard.light()
        commands = session.sim.devices["source"].slot.options
        commands["commands"] = {
            name: line for name, line in commands["commands"].items() if name != "lab_48hz"
        }
        with pytest.raises(BenchError, match="not found"):
            session.guard.do("lab_48hz")
        assert session.sim.outputs_on() == []


def test_the_generator_is_off_the_pins_until_the_panel_has_been_lit_afresh(tmp_path):
    commands = table("instruments.board.commands", "full")
    path = edited(BENCHES / "full.toml", tmp_path / "full.toml", (commands, f"{commands}\n{OWN}"))
    with opened(bench=f"sim:{path}") as session:
        guard = session.guard
        guard.light()
        guard.set_pwm(1000, 0.5)
        guard.do("lab_48hz")
        for use in (lambda: guard.set_pwm(1000, 0.5), lambda: guard.set_level("enable", 3.3), guard.touch_on):
            with pytest.raises(Refused, match="lit afresh"):
                use()
        assert session.sim.outputs_on() == ["psu channel 1", "psu channel 2"]
        guard.cycle(fastest=False)
        guard.set_pwm(1000, 0.5)
        assert "generator channel 1" in session.sim.outputs_on()
        assert session.sim.abuse() == []


def test_the_next_test_case_starts_afresh(tmp_path):
    bench = with_commands(lab(tmp_path, CASES), OWN)
    done = call(tmp_path, "-m", "panel_B140HTT01", f"--bench=sim:{bench}", "--no-plots")
    record = only_record(tmp_path / "reports")
    assert (done.returncode, record["sim_abuse"]) == (0, []), done.stdout
    assert "the source was told `lab_48hz`" in [event["text"] for event in record["events"]]
    lines = sent((record["folder"] / "bus.log").read_text())
    after = lines[lines.index("refresh 48") + 1 :]
    assert after[:5] == ["brightness 50", "enable 1", "adapter 1", "panel off", "panel on"]
