"""The Linux drivers through the real adb client, against a mock adb server on loopback."""

import os
import re
import shutil
import socketserver
import struct
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from instruments.errors import BenchError, LinkError
from tests.rig import real_time_driver
from tests.sysfs import make_sysfs

pytestmark = pytest.mark.skipif(
    sys.platform != "linux" or not shutil.which("adb"), reason="needs Linux with adb"
)

SERIAL = "board.invalid:5555"
ANDROID = {
    "on": "input keyevent 224",
    "off": "input keyevent 223",
    "brightness": "cmd display set-brightness {level}",
}


class Connection(socketserver.StreamRequestHandler):
    """The server's side of adb's protocol, with this machine's sh as the device."""

    def handle(self):
        server, request = self.server, self.request_text()
        if request == "host:version":  # any other version would make the client start a real server
            self.answer(b"OKAY", f"{server.version:04x}")
        elif server.complaint or SERIAL not in request:
            self.answer(b"FAIL", server.complaint or "device 'A1' not found")
        elif request.endswith(":features"):
            self.answer(b"OKAY", "shell_v2" if server.modern else "")
        else:
            self.wfile.write(b"OKAY" + (struct.pack("<Q", 1) if request.startswith("host:tport") else b""))
            self.shell(self.request_text().partition(":")[2])

    def request_text(self):
        return self.rfile.read(int(self.rfile.read(4), 16)).decode()

    def answer(self, status, text):
        self.wfile.write(status + f"{len(text):04x}{text}".encode())

    def shell(self, command):
        server = self.server
        server.commands.append(command)
        environment = {"PATH": f"{server.folder}:{os.defpath}"}
        ran = subprocess.run(["sh", "-c", command], cwd=server.folder, env=environment, capture_output=True)
        output = b"WARNING: linker: unused DT entry\n" + ran.stdout + ran.stderr
        cut, server.cuts = server.cuts > 0, server.cuts - 1
        if cut:
            output = output[: output.rindex(b":end")]
        if server.modern:
            packets = [(1, output)] if cut else [(1, output), (3, bytes([ran.returncode]))]
            output = b"".join(struct.pack("<BI", kind, len(data)) + data for kind, data in packets)
        else:  # a terminal's line ends, and no exit status
            output = output.replace(b"\n", b"\r\n")
        self.wfile.write(b"OKAY" + output)
        self.request.shutdown(1)
        self.rfile.read()  # to close with the client's bytes unread would reset the connection


@pytest.fixture
def server(tmp_path, monkeypatch):
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Connection) as mock:
        monkeypatch.setenv("ADB_SERVER_SOCKET", f"tcp:127.0.0.1:{mock.server_address[1]}")
        monkeypatch.setenv("HOME", str(tmp_path))
        version = subprocess.run(["adb", "version"], capture_output=True, text=True, check=True).stdout
        mock.version = int(re.search(r"version 1\.0\.(\d+)", version)[1])
        mock.folder, mock.commands, mock.modern, mock.complaint, mock.cuts = tmp_path, [], True, "", 0
        for program in ("input", "cmd"):
            (tmp_path / program).write_text(f'#!/bin/sh\necho {program} "$@" >> heard\n')
            (tmp_path / program).chmod(0o755)
        threading.Thread(target=mock.serve_forever, args=(0.01,), daemon=True).start()
        yield mock
        mock.shutdown()


@pytest.fixture(params=["modern", "old"])
def device(request, server):
    server.modern = request.param == "modern"
    return server


def test_an_android_board_with_its_own_commands_needs_no_sysfs(device):
    board, _ = real_time_driver("linux_board", f"adb://{SERIAL}", commands=ANDROID | {"logic_on": "exit 3"})
    assert board.identify().serial == os.uname().nodename
    board.do("on")
    board.do("brightness", level=0.5)
    board.do("off")
    heard = ["input keyevent 224", "cmd display set-brightness 0.5", "input keyevent 223"]
    assert (device.folder / "heard").read_text().splitlines() == heard
    with pytest.raises(BenchError, match="'exit 3' ended with status 3"):
        board.do("logic_on")
    assert not any("/sys" in command for command in device.commands)


def test_sysfs_and_the_buses_work_through_adb(device):
    options = make_sysfs(device.folder)
    board, log = real_time_driver("linux_board", f"adb://{SERIAL}", **options)
    board.do("on")
    assert Path(options["sysfs"], "class/graphics/fb0/blank").read_text() == "0\n"
    assert board.read(0x50, b"\0", 3) == b"\0\xff\x12"
    assert board.read_dpcd(0x705, 40) == bytes(range(5, 45))
    assert "retry" not in log.getvalue()


def test_after_a_cut_a_read_is_repeated_and_an_action_is_not(device):
    board, log = real_time_driver("linux_board", f"adb://{SERIAL}", commands=ANDROID)
    device.cuts = 1
    with pytest.raises(LinkError, match="was cut"):
        board.do("off")
    assert len(device.commands) == 1
    device.cuts = 1
    assert board.identify().model == "Linux"
    assert log.getvalue().count("# retry:") == 1


@pytest.mark.parametrize(
    ("serial", "complaint", "advice"),
    [
        (
            SERIAL,
            "device unauthorized.\nThis adb server's $ADB_VENDOR_KEYS is not set",
            "Allow USB debugging",
        ),
        (SERIAL, "device offline", "adb reconnect offline"),
        (SERIAL, "insufficient permissions for device", "udev rule"),
        (SERIAL, f"device '{SERIAL}' not found", f"adb connect {SERIAL}"),
        ("A1", "", "Check the cable"),
    ],
)
def test_a_device_that_cannot_be_used_says_what_to_do(server, serial, complaint, advice):
    server.complaint = complaint
    board, _ = real_time_driver("linux_board", f"adb://{serial}", commands=ANDROID)
    with pytest.raises(LinkError, match=advice) as failure:
        board.do("off")
    assert "dialout" not in str(failure.value)
    assert not server.commands
