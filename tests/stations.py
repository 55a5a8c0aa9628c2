"""`panelhil station` in a process of its own, and requests to it."""

import http.client
import json
import signal
import subprocess
import time
from contextlib import closing, contextmanager
from urllib.parse import urlencode, urlsplit

from tests.served import PANELHIL


class Client:
    def __init__(self, address, process=None):
        self.address, self.process, self.parts = address, process, urlsplit(address)
        self.root = f"http://{self.parts.netloc}/"

    def ask(self, path, fields=None, query=None, **headers):
        """A POST if there are fields. Returns the status, the text and the headers."""
        target = f"{path}?{self.parts.query if query is None else query}"
        method, body = ("GET", None) if fields is None else ("POST", urlencode(fields))
        headers["Content-Type"] = "application/x-www-form-urlencoded"
        with closing(http.client.HTTPConnection("127.0.0.1", self.parts.port, timeout=30)) as line:
            line.request(method, target, body, headers)
            response = line.getresponse()
            return response.status, response.read().decode(), response.headers

    def state(self):
        return json.loads(self.ask("/state")[1])

    def until(self, phase, words=""):
        def reached():
            state = self.state()
            return state["phase"] == phase and words in "".join(state["html"].values()) and state

        return eventually(reached)

    def test(self, serial):
        assert self.ask("/start", {"serial": serial})[0] == 200


def eventually(condition):
    deadline = time.monotonic() + 90
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return found


@contextmanager
def station(reports, *options):
    command = [*PANELHIL, "station", "--panel=B140HTT01", f"--report-dir={reports}", "--no-plots", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, start_new_session=True) as process:
        try:
            yield Client(process.stdout.readline().split()[-1], process)
        finally:
            process.send_signal(signal.SIGTERM)
            process.wait(timeout=60)
