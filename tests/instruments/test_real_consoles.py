"""Consoles as they really behave. C1 and so on are rows of ../shared/reference/real-instruments.md."""

import os
import shutil
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from unittest import mock

import pytest
import serial
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.simulated import simulate
from harness.cli import main
from instruments.errors import BenchError, LinkError
from instruments.links.console_text import after_echo
from tests.bench.test_guard import opened
from tests.instruments.test_drivers_replies import canned
from tests.rig import COMMANDS, real_time_driver, rig, usual_slot
from tests.runs import find
from tests.terminals import shell_on_a_cable

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's pseudo-terminals and tools")
ON_OFF = {"commands": {"on": "on", "off": "off"}}
SHELLS = ["bash --norc -i", "busybox ash -i"]


def answering(reply, prompt="> ", **options):
    script = [(b"#\r", f"#\r\n{prompt}".encode()), (b"on\r", f"on\r\n{reply}\r\n{prompt}".encode())]
    return canned("console", *script, **ON_OFF, prompt=prompt, exit_status=False, **options)


@pytest.mark.parametrize(
    "reply",
    [
        "on: command not found",
        "-sh: on: not found",
        "sh: can't create /sys/class/gpio/export: Permission denied",
        "[00:00:07.123,000] <err> panel: no HPD",
        "E (5123) lcd: frame buffer alloc returned NULL",
        "on: wrong parameter count",
        "panel - Panel commands\r\nSubcommands:\r\n  on",
        'Traceback (most recent call last):\r\n  File "<stdin>", line 1',
        "OSError: [Errno 19] ENODEV",
        "ERR 3",
        "ERR_TIMEOUT",
        "-EINVAL",
        "Command not recognised.",
        "No I2C bus selected",
        "pattern 1920x1080.raw: No such file or directory",
        "panel i2c-1:0x2c: write failed",
        "-> starting\r\nERROR: no panel",
        "<inf> panel: starting\r\n<err> panel: no HPD",
        "Unknown command 'on' - try 'help'",
        "panel - drive the panel\r\n\r\nUsage:\r\npanel on|off",
    ],
)
def test_c1_each_consoles_complaint_is_an_error(reply):
    with answering(reply) as source, pytest.raises(BenchError, match="answered"):
        source.do("on")


@pytest.mark.parametrize(
    "reply",
    [
        "VDD -> on",
        "done, 0 errors",
        "No errors; timeout = 500",
        "[  12.000001] usb 1-2: device descriptor read/64, error -71",
        "snd_hda_intel 0000:00:1f.3: failed to add i915 component master",
        "[FAILED] Failed to start Network Time Synchronization.",
        "systemd[1]: foo.service: Failed with result 'exit-code'.",
    ],
)
def test_c3_a_log_line_is_no_complaint(reply):
    with answering(reply) as source:
        source.do("on")
        assert "on" in source.replies


def test_c1_a_lab_says_what_a_good_reply_is_and_what_is_only_its_log():
    with answering("?", ok="^OK") as source, pytest.raises(BenchError, match="which `ok` does not match"):
        source.do("on")
    with answering("wifi: link failed\r\nOK", ok="^OK", ignore="^wifi:") as source:
        source.do("on")
        assert source.replies == {"on": "OK"}


def test_c1_a_board_that_restarts_has_not_obeyed():
    with answering("*** Booting Zephyr OS ***") as source, pytest.raises(BenchError, match="restarted"):
        source.do("on")


def test_c1_an_error_that_is_logged_after_the_prompt_spoils_the_next_reading():
    with opened() as session:
        session.guard.light()
        link = session.reader("source")._link
        late = [b"[00:00:05.123,000] <err> panel: pattern failed (-5)\r\n> "]
        with (
            mock.patch.object(link, "drain", lambda *_: late.pop() if late else b""),
            pytest.raises(BenchError, match="pattern failed"),
        ):
            session.reader("source").do = lambda *_, **__: None
            session.guard.measure("vdd", "A")
        del session.reader("source").do


def test_c1_a_mistyped_pattern_command_passes_no_panel():
    record = simulate(
        "B140HTT01", "source.lacks=pattern", "panel.vdd_current=340mA", only="power.idd and 3.3V"
    )
    assert (find(record, "power.idd")["verdict"], "not found" in find(record, "power.idd")["reason"]) == (
        "error",
        True,
    )


@pytest.mark.slow
def test_c1_bench_check_shows_each_reply(capsys):
    assert main(["bench", "check", "--bench=sim", "--panel=B140HTT01", "--sim-set=source.lacks=adapter"]) == 1
    rows = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert {"panel on ok", "adapter 0 sh: adapter: command not found"} <= set(rows)


def test_c2_connecting_does_not_repeat_the_last_command():
    with rig(usual_slot("console")) as bench:
        bench.power(None)
        bench["source"].do("cycle")
        bench["source"].close()
        bench["source"].identify()
        assert len(bench.sim.world.spans()) == 1
        for line in (b"panel cycle", b""):
            bench.sim.devices["source"].handle(line)
        assert len(bench.sim.world.spans()) == 3


@given(st.integers(1, 29), st.sampled_from([b" \r", b"\r\n", b"\r\r\n", b"foo: any words at all\r\n"]))
def test_c3_an_echo_is_found_whatever_breaks_it(at, intrusion):
    line = b"echo 1 > /sys/class/gpio/value"
    text = b"older reply\r\n# " + line[:at] + intrusion + line[at:] + b"\r\nreply\r\n# "
    assert text[after_echo(text, line, b"# ") :].strip().startswith(b"reply")
    assert after_echo(text[: text.index(b"\r\nreply") - 2], line, b"# ") is None


@contextmanager
def console_on(shell, folder, prompt="board# ", **commands):
    with shell_on_a_cable(shell, folder, prompt) as port:
        source, _ = real_time_driver(
            "console", port, prompt="# ", commands={"on": "true", "off": "true", **commands}
        )
        with closing(source):
            yield source


@pytest.mark.parametrize("prompt", ["board# ", "/ # "])
@pytest.mark.parametrize("shell", SHELLS)
def test_c1_and_c3_on_a_real_shell(shell, prompt, tmp_path):
    (tmp_path / "locked").touch()
    bad = {
        "cycle": "panel cycle",
        "logic_on": "./locked",
        "enable": "test {state} = 7",
        "adapter": "ls /{state}/x",
    }
    with console_on(
        shell, tmp_path, prompt, pattern=f"echo {{name}} > shown; : {'wrapped ' * 30}", **bad
    ) as source:
        source.do("pattern", name="red")
        assert (tmp_path / "shown").read_text() == "red\n"
        for action, values, says in (
            ("cycle", {}, "not found"),
            ("logic_on", {}, "Permission denied"),
            ("enable", {"state": 1}, "ended with status 1"),
            ("adapter", {"state": 1}, "No such file"),
        ):
            with pytest.raises(BenchError, match=says):
                source.do(action, **values)
        source.do("off")


@pytest.mark.parametrize("shell", SHELLS)
def test_c3_an_echo_of_any_length_near_the_margin_on_a_real_shell(shell, tmp_path):
    with console_on(shell, tmp_path) as source:
        for length in (*range(68, 78), *range(151, 156)):
            source._commands["on"] = "echo done; : ".ljust(length, "x")
            source.do("on")
            assert source.replies[source._commands["on"]] == "done"


@pytest.mark.parametrize("shell", SHELLS)
def test_c1_a_line_that_starts_like_the_prompt_does_not_end_the_reply(shell, tmp_path):
    with console_on(shell, tmp_path, cycle="echo '# step 1'; sleep 0.3; false", logic_on="false") as source:
        for action in ("cycle", "logic_on"):
            with pytest.raises(BenchError, match="status 1"):
                source.do(action)


@pytest.mark.parametrize("shell", SHELLS)
def test_c2_a_half_typed_command_is_not_run_on_a_real_shell(shell, tmp_path):
    (tmp_path / "on").write_text("touch lit")
    with console_on(shell, tmp_path) as source:
        with serial.Serial(source.connection.resource) as port:
            port.write(b"sh on")
        source.do("off")
    assert not (tmp_path / "lit").exists()


def test_c4_busybox_is_given_the_buss_number(tmp_path):
    """The real i2ctransfer complains of the name. With a number, a stand-in answers, since there is no bus here."""
    if not shutil.which("busybox"):
        pytest.skip("needs busybox")
    listing = (
        "i2c-1\ti2c       \tAUX A/DDI A 2\tI2C adapter\ni2c-7\ti2c       \tAUX A/DDI A     \tI2C adapter"
    )
    scripts = {
        "i2cdetect": f"echo '{listing}'",
        "i2ctransfer": 'case "$2" in 7) echo 0x00 0xff;; [0-9]*) exit 9;; *) exec busybox i2ctransfer "$@";; esac',
    }
    for name, script in scripts.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    with shell_on_a_cable("busybox ash -i", tmp_path) as port:
        board, _ = real_time_driver("linux_i2c", port, edid_bus="AUX A/DDI A")
        with closing(board):
            assert board.read(0x50, b"\0", 2) == b"\0\xff"


def test_c5_a_board_that_resets_when_its_port_opens_is_greeted_again():
    with rig(usual_slot("console"), changes={"source.reset_time": "4 s"}) as bench:
        bench["source"].do("off")
        assert bench.log.getvalue().count("> '#") > 3 and not bench.retries


def test_c5_a_board_with_no_prompt_is_done_when_it_says_so():
    with rig(
        usual_slot("console", {"prompt": "", "ok": "^ok$"}), changes={"source.lacks": "pattern"}
    ) as bench:
        bench.power(None)
        bench["source"].do("on")
        assert bench.sim.world.brightness(bench.sim.clock.now())
        with pytest.raises(BenchError, match="not found"):
            bench["source"].do("pattern", name="red")


@pytest.mark.parametrize("driver", ["console", "linux_board"])
def test_c5_no_command_is_typed_at_a_login_prompt(driver):
    with rig(usual_slot(driver), changes={"source.at_login": "yes"}) as bench:
        for action in ("off", "on", "off"):
            with pytest.raises(BenchError, match="login prompt"):
                bench["source"].do(action)
        assert set(bench.sim.devices["source"].login.names) == {"#"}


@pytest.mark.parametrize("locks", [True, False])
def test_c6_a_terminal_program_on_the_port_is_named(locks):
    with rig(usual_slot("console"), real_time=True) as bench:
        port = bench.sim.resources["source"]
        program = f"import os, serial; p = serial.Serial({port!r}, exclusive={locks}); print(flush=True)\n"
        program += "os.set_blocking(p.fd, True)\nwhile True: os.read(p.fd, 99)"
        with subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE) as terminal:
            try:
                terminal.stdout.readline()
                time.sleep(0.1)
                source, _ = real_time_driver("console", port, 0.3, commands=COMMANDS)
                with (
                    closing(source),
                    pytest.raises(LinkError, match=rf"also open in .* \(process {terminal.pid}\)"),
                ):
                    for _ in range(50):  # the two race for each reply
                        source.do("off")
            finally:
                os.kill(terminal.pid, 9)
