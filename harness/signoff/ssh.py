"""Signatures made and checked by OpenSSH's ssh-keygen, 8.1 or later."""

import shutil
import subprocess
import tempfile
from pathlib import Path

from harness.errors import InputError

# A signature made for one namespace, such as git's, is worthless in another.
NAMESPACE, REHEARSAL = "panelhil-signoff", "panelhil-rehearsal"


class BadSignature(Exception):
    """The signature does not fit the data, or its key is not one allowed for the signer."""


def sign(data: bytes, key: Path, namespace: str = NAMESPACE) -> bytes:
    _need_file(key)
    # From a file, so that stdin stays free for the passphrase.
    with tempfile.TemporaryDirectory() as scratch:
        message = Path(scratch, "signoff")
        message.write_bytes(data)
        done = _ssh_keygen(["sign", "-f", str(key), str(message)], None, namespace)
        if done.returncode:
            raise InputError(f"{key}: ssh-keygen could not sign with it: {_last_line(done.stderr)}")
        return message.with_suffix(".sig").read_bytes()


def check(
    data: bytes, signature: Path, signer: str, allowed_signers: Path | None, namespace: str = NAMESPACE
) -> str:
    """The fingerprint of the key that signed. With no list of signers, any key will do."""
    words = ["check-novalidate"]
    if allowed_signers:
        _need_file(allowed_signers)
        words = ["verify", "-f", str(allowed_signers), "-I", signer]
    done = _ssh_keygen([*words, "-s", str(signature)], data, namespace)
    if done.returncode:
        raise BadSignature(_last_line(done.stderr or done.stdout))
    return _last_line(done.stdout).split()[-1]


def fingerprint(data: bytes, signature: bytes, namespace: str) -> str:
    """Of the key that made a signature which is not stored yet."""
    with tempfile.TemporaryDirectory() as scratch:
        (path := Path(scratch, "signature")).write_bytes(signature)
        return check(data, path, "", None, namespace)


def _ssh_keygen(words: list[str], data: bytes | None, namespace: str) -> subprocess.CompletedProcess[bytes]:
    program = shutil.which("ssh-keygen")
    if program is None:
        raise InputError("ssh-keygen is not on PATH: install the OpenSSH client, 8.1 or later")
    return subprocess.run([program, "-n", namespace, "-Y", *words], input=data, capture_output=True)


def _need_file(path: Path) -> None:
    if not path.is_file():
        raise InputError(f"{path}: no such file")


def _last_line(output: bytes) -> str:
    return output.decode(errors="replace").strip().rpartition("\n")[2].strip()
