"""What the Linux drivers make of an ssh:// or adb:// resource. A stand-in takes the client's place."""

import json
import sys

import pytest

from instruments.errors import LinkError
from tests.rig import real_time_driver

ECHO = [sys.executable, "-Ic", "import json, sys; json.dump(sys.argv[2:-1], open(sys.argv[1], 'w'))"]
BATCH = ["-T", "-o", "BatchMode=yes"]


@pytest.mark.parametrize(
    ("resource", "words"),
    [
        ("ssh://lab_board", [*BATCH, "--", "lab_board"]),
        ("SSH://Root@Board.invalid:2222", [*BATCH, "-l", "Root", "-p", "2222", "--", "Board.invalid"]),
        ("ssh://root@[2001:db8::1]", [*BATCH, "-l", "root", "--", "2001:db8::1"]),
        ("ssh://[2001:db8::1%eth0]:22", [*BATCH, "-p", "22", "--", "2001:db8::1%eth0"]),
        ("adb://R58M12ABCDE", ["-s", "R58M12ABCDE", "shell"]),
        ("adb://board.invalid:5555", ["-s", "board.invalid:5555", "shell"]),
        ("adb://[2001:db8::1]:5555", ["-s", "[2001:db8::1]:5555", "shell"]),
    ],
)
def test_the_clients_arguments_and_that_its_status_0_is_not_success(resource, words, tmp_path):
    board, _ = real_time_driver("linux_board", resource, client=[*ECHO, str(tmp_path / "words")])
    with pytest.raises(LinkError, match="ended with status 0"):
        board.do("off")
    assert json.loads((tmp_path / "words").read_text()) == words


@pytest.mark.parametrize("driver", ["linux_board", "linux_i2c"])
@pytest.mark.parametrize(
    "resource",
    [
        "ssh://",
        "ssh:board.invalid",
        " ssh://board.invalid",
        "ssh://board.invalid\n",
        "ssh://-v",
        "ssh://-v@board.invalid",
        "ssh://root@-v",
        "ssh://[-v]",
        "ssh://two words@board.invalid",
        "ssh://$USER@board.invalid",
        "ssh://board.invalid;true",
        "ssh://root:hunter2@board.invalid",
        "ssh://board.invalid:0",
        "ssh://board.invalid:65536",
        "ssh://board.invalid/home",
        "ssh://2001:db8::1",
        "adb://",
        "adb://-d",
        "adb://two words",
        "adb://root:hunter2@board.invalid",
    ],
)
def test_a_resource_that_is_not_plain_names_is_refused(driver, resource):
    with pytest.raises(ValueError, match=r"^resource: ") as refusal:
        real_time_driver(driver, resource)
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize(
    ("resource", "package"), [("ssh://board.invalid", "OpenSSH"), ("adb://A1", "Android")]
)
def test_a_missing_client_is_named(resource, package, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    board, _ = real_time_driver("linux_board", resource)
    with pytest.raises(LinkError, match=f"cannot run '{resource[:3]}'.* Install {package}") as failure:
        board.identify()
    assert "plugged in" not in str(failure.value)
