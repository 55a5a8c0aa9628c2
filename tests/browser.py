"""Headless Chromium, for the pages that the project writes."""

import json
import os
import shutil
import subprocess
import tempfile
import time
from contextlib import contextmanager

import pytest

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")


class Tab:
    """A tab, driven by the DevTools protocol over Chromium's pipe."""

    def __init__(self, process):
        self.process, self.events, self.unread, self.session = process, [], b"", {}
        target = self.call("Target.createTarget", url="about:blank")
        self.session = self.call("Target.attachToTarget", flatten=True, **target)
        for domain in ("Runtime", "Log", "Network", "Page"):
            self.call(f"{domain}.enable")

    def call(self, method, **params):
        self.process.stdin.write(
            json.dumps({"id": 1, "method": method, "params": params, **self.session}).encode() + b"\0"
        )
        self.process.stdin.flush()
        while True:
            while b"\0" not in self.unread:
                chunk = self.process.stdout.read1(1 << 20)
                assert chunk, "Chromium has gone"
                self.unread += chunk
            raw, _, self.unread = self.unread.partition(b"\0")
            if "id" in (message := json.loads(raw)):
                return message["result"]
            self.events.append(message)
            assert message["method"] != "Page.javascriptDialogOpening", "a user's text ran as a script"

    def evaluate(self, script):
        return self.call("Runtime.evaluate", expression=script).get("result", {}).get("value")

    def open(self, path, words, anchor=""):
        """`path` may be the address of a server of ours."""
        self.events.clear()
        self.call("Page.navigate", url=(path if isinstance(path, str) else path.as_uri()) + anchor)
        return self.read(words)

    def read(self, words):
        deadline = time.monotonic() + 60
        while words not in (
            text := self.evaluate("document.readyState == 'complete' && document.body.innerText") or ""
        ):
            assert time.monotonic() < deadline, f"{words!r} never appeared in {text!r}"
            time.sleep(0.05)
        return text

    def click(self, words):
        self.read(words)
        has_words = f"element => element.innerText?.includes({json.dumps(words)})"
        self.evaluate(f"[...document.querySelectorAll('body :not(script)')].findLast({has_words}).click()")

    def until(self, script):
        deadline = time.monotonic() + 60
        while not (value := self.evaluate(script)):
            assert time.monotonic() < deadline, f"never true: {script}\n{self.read('')}"
            time.sleep(0.05)
        return value

    def type(self, text, at=None):
        """As a keyboard would, with "\\n" for Enter and "\\x1b" for Escape."""
        named = {
            "\n": ("Enter", 13, "\r"),
            "\t": ("Tab", 9, ""),
            "\x1b": ("Escape", 27, ""),
            " ": (" ", 32, " "),
        }
        at = at or time.time()  # one time for all of them, so that a busy machine puts no pause between two
        for letter in text:
            key, code, typed = named.get(letter, (letter, 0, letter))
            event = {"key": key, "windowsVirtualKeyCode": code, "timestamp": at}
            self.call("Input.dispatchKeyEvent", type="keyDown", text=typed, **event)
            self.call("Input.dispatchKeyEvent", type="keyUp", **event)
        return at

    def complaints(self, *servers):
        """Console errors, exceptions and network requests, but to `servers`, since the page was opened."""
        found = []
        for event in self.events:
            params = event["params"]
            url = params["request"]["url"] if event["method"] == "Network.requestWillBeSent" else "data:"
            if (
                event["method"] == "Runtime.exceptionThrown"
                or "error" in (params.get("type"), params.get("entry", {}).get("level"))
                or not url.startswith(("data:", "blob:", "file:", *servers))
            ):
                found.append(json.dumps(params))
        return found


@contextmanager
def chromium():
    if not CHROMIUM or os.name != "posix":
        pytest.skip("needs Chromium on PATH, and a POSIX system")
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync --remote-debugging-pipe --lang=en-US"
    flags += " --no-sandbox" * (os.geteuid() == 0)
    # The protocol runs on descriptors 3 and 4.
    plumbing = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh"]
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        command = [*plumbing, CHROMIUM, *flags.split(), f"--user-data-dir={profile}"]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
            try:
                yield Tab(process)
            finally:
                process.terminate()
