"""The Linux drivers through the real ssh, against a real sshd on loopback with throw-away keys."""

import getpass
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import pytest

from instruments.errors import BenchError, LinkError
from tests.rig import real_time_driver
from tests.stations import eventually
from tests.sysfs import make_sysfs

SSHD = shutil.which("sshd", path=f"{os.environ.get('PATH', '')}{os.pathsep}/usr/sbin")
pytestmark = pytest.mark.skipif(
    sys.platform != "linux" or not (SSHD and shutil.which("ssh")), reason="needs Linux with sshd and ssh"
)

SERVER = """
ListenAddress 127.0.0.1:{port}
HostKey {folder}/host
AuthorizedKeysFile {folder}/user.pub
PidFile none
StrictModes no
UsePAM no
PermitUserRC no
AuthenticationMethods publickey
Banner {folder}/banner
SetEnv HOME={folder}
ForceCommand exec /bin/sh {folder}/login
"""
# Start-up files that talk, as many do. SESSION_PID is the sshd process of this one connection.
LOGIN = """
cd "$HOME"; export PATH="$HOME:$PATH" SESSION_PID=$PPID
printf 'Welcome 0x55 0xaa\\nno line end'; echo 'stty: not a terminal' >&2
eval "$SSH_ORIGINAL_COMMAND"
echo 'Goodbye'
"""
CLIENT = """
Host board
    HostName 127.0.0.1
    Port {port}
Host *
    IdentitiesOnly yes
    IdentityAgent none
    GlobalKnownHostsFile /dev/null
    UserKnownHostsFile {folder}/known_hosts
    KexAlgorithms curve25519-sha256
"""


@dataclass
class Server:
    folder: Path
    port: int
    options: dict

    def client(self, *settings, key="user"):
        words = ["ssh", "-F", str(self.folder / "config"), "-i", str(self.folder / key)]
        return words + [word for setting in settings for word in ("-o", setting)]

    def board(self, resource="ssh://board", **options):
        return real_time_driver(
            "linux_board", resource, **{"client": self.client(), **self.options, **options}
        )

    def running(self, command, **options):
        """A board whose `on` and `off` are this command."""
        return self.board(commands={"on": command, "off": command}, **options)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ssh")
    for key in ("host", "user", "stranger"):
        subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", folder / key], check=True)
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    for name, text in {
        "sshd_config": SERVER,
        "config": CLIENT,
        "login": LOGIN,
        "banner": "Lab use only\n",
    }.items():
        (folder / name).write_text(text.format(folder=folder, port=port))
    for name, key in (("known_hosts", "host.pub"), ("older_hosts", "stranger.pub")):
        (folder / name).write_text(f"[127.0.0.1]:{port} {(folder / key).read_text()}")
    if os.geteuid() == 0:
        Path("/run/sshd").mkdir(mode=0o755, exist_ok=True)  # its empty chroot, which a service manager makes
    log = folder / "log"
    log.touch()
    with subprocess.Popen([SSHD, "-D", "-f", folder / "sshd_config", "-E", log]) as sshd:
        try:
            eventually(lambda: "Server listening" in log.read_text() or sshd.poll() is not None)
            assert sshd.poll() is None, log.read_text()
            yield Server(folder, port, make_sysfs(folder))
        finally:
            sshd.terminate()


def test_a_board_is_driven_among_banners_and_chatter(server):
    board, log = server.board(f"ssh://{getpass.getuser()}@127.0.0.1:{server.port}")
    sysfs = Path(server.options["sysfs"], "class")
    assert board.identify().serial == os.uname().nodename
    board.do("brightness", level=1)
    assert (sysfs / "backlight/lcd/brightness").read_text() == "255\n"
    board.do("on")
    assert (sysfs / "graphics/fb0/blank").read_text() == "0\n"
    for logged in ("BatchMode=yes", "uname -snr", "Lab use only", "Welcome", "Linux"):
        assert logged in log.getvalue()
    assert "retry" not in log.getvalue()


def test_linux_i2c_reads_through_a_host_alias(server):
    buses = {key: server.options[key] for key in ("edid_bus", "aux")}
    machine, _ = real_time_driver("linux_i2c", "ssh://board", client=server.client(), **buses)
    assert machine.read(0x50, b"\x80", 3) == b"\0\xff\x12"
    assert (server.folder / "i2ctransfer.arguments").read_text() == "-y|AUX A/DDI A|w1@0x50|0x80|r3|"
    assert machine.read_dpcd(0x705, 40) == bytes(range(5, 45))


def test_a_commands_own_status_255_is_not_a_fault_of_the_link(server):
    board, _ = server.running("cat; echo no pin >&2; exit 255")  # cat ends only because it has no input
    with pytest.raises(BenchError, match=r"status 255: no pin$") as failure:
        board.do("on")
    assert not isinstance(failure.value, LinkError)


def test_a_missing_connector_is_explained(server):
    board, _ = server.board(connector="card0-eDP-2")
    with pytest.raises(BenchError, match=r"card0-eDP-2 does not exist.*panelhil bench hold"):
        board.do("on")


@pytest.mark.parametrize(
    ("settings", "key", "advice"),
    [
        (["UserKnownHostsFile=/dev/null"], "user", "once by hand, and accept the host key"),
        (["UserKnownHostsFile={folder}/older_hosts"], "user", "host key has changed"),
        ([], "stranger", "refused your key"),
    ],
)
def test_a_login_that_fails_says_what_to_do(server, settings, key, advice):
    client = server.client(*(setting.format(folder=server.folder) for setting in settings), key=key)
    board, _ = server.running("touch let-in", client=client)
    with pytest.raises(LinkError, match=f"status 255.*{advice}") as failure:
        board.do("on")
    assert "dialout" not in str(failure.value)
    assert not (server.folder / "let-in").exists()


def test_a_board_that_is_down_is_asked_twice_for_a_read_and_once_for_an_action(server):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        board, log = server.board(f"ssh://127.0.0.1:{closed.getsockname()[1]}")
        for attempt, total in ((board.identify, 2), (lambda: board.do("off"), 3)):
            with pytest.raises(LinkError, match=r"refused\. Check that the board has booted") as failure:
                attempt()
            assert log.getvalue().count("source > ") == total
    assert "Rigol" not in str(failure.value)


def test_a_client_that_gets_no_answer_is_killed_at_the_deadline(server):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        board, _ = server.board(f"ssh://127.0.0.1:{silent.getsockname()[1]}", timeout=0.5)
        with pytest.raises(LinkError, match=r"no answer within 0\.5 s"):
            board.do("off")
        silent.settimeout(5)
        with silent.accept()[0] as line:
            line.settimeout(5)
            assert line.makefile("rb").read().startswith(b"SSH-2.0")  # it returns when the client has gone


def test_a_connection_that_is_cut_is_not_success_and_the_action_is_not_repeated(server):
    board, _ = server.running("echo ran >> cut; kill -KILL $SESSION_PID; sleep 0.2")
    with pytest.raises(LinkError, match="was cut"):
        board.do("off")
    assert (server.folder / "cut").read_text() == "ran\n"


def test_a_program_left_in_the_background_does_not_hold_up_the_action(server):
    board, _ = server.running("sleep 20 & echo $! > left", timeout=60)
    board.do("on")
    program = int((server.folder / "left").read_text())
    assert Path(f"/proc/{program}/cmdline").read_bytes()  # it is still running, so it was not waited for
    os.kill(program, signal.SIGTERM)


def test_a_master_that_keeps_the_clients_pipes_open_does_not_hold_up_the_action(server):
    # A master that logs verbosely keeps the first client's stderr for as long as it lives.
    settings = ("ControlMaster=auto", f"ControlPath={server.folder}/m", "ControlPersist=20", "LogLevel=DEBUG")
    client = [*server.client(*settings), "-v"]
    board, log = server.board(client=client, timeout=60)
    try:
        assert board.identify() == board.identify()
    finally:
        ended = subprocess.run([*client, "-O", "exit", "board"], capture_output=True)
    assert ended.returncode == 0  # the master was still there, so it was not waited for
    assert "retry" not in log.getvalue()


INTERRUPTED = """
import signal, sys
from tests.rig import real_time_driver
signal.signal(signal.SIGINT, signal.default_int_handler)
commands = dict.fromkeys(("on", "off"), "touch began; sleep 0.5; echo slow; touch ended")
board, _ = real_time_driver("linux_board", "ssh://board", client=sys.argv[1:], commands=commands)
board.do("off")
"""


def test_ctrl_c_waits_for_the_command_in_hand(server):
    command = [sys.executable, "-c", INTERRUPTED, *server.client()]
    root = Path(__file__).parents[2]
    with subprocess.Popen(command, cwd=root, stderr=subprocess.PIPE, start_new_session=True) as program:
        eventually((server.folder / "began").exists)
        for _ in range(3):
            with suppress(ProcessLookupError):
                os.killpg(program.pid, signal.SIGINT)  # as a terminal does
            time.sleep(0.05)
        assert b"KeyboardInterrupt" in program.communicate(timeout=10)[1]
    assert (server.folder / "ended").exists()
