"""A board's shell through the user's own `ssh` or `adb`: one process for each command."""

import shlex
from collections.abc import Callable
from typing import TypeVar

from instruments.driver import Connection
from instruments.links.clients import Client
from instruments.links.escapes import without_escapes
from instruments.links.exchange import Exchanges
from instruments.links.framing import Framed
from instruments.links.process import Outcome, run_client

T = TypeVar("T")


class RemoteShell:
    def __init__(self, connection: Connection, client: Client) -> None:
        self._connection, self._client = connection, client
        self._exchanges = Exchanges(connection, drop=lambda: None, advise=False)

    def exchange(self, what: str, work: Callable[[], T], repeat: bool = False) -> T:
        """Run `work`, which uses `run` and raises ValueError for a reply that makes no sense."""
        return self._exchanges.run(what, work, repeat)

    def close(self) -> None:
        self._exchanges.forgive()

    def run(self, script: str) -> tuple[int, str]:
        """The exit status and the output. Call it inside `exchange`.

        Only the end marker proves that the script ran to its end. The client's own status does not: an old
        adb gives 0 whatever happened, even for a connection that was cut.
        """
        name, log, framed = self._connection.name, self._connection.log, Framed(script)
        # The login shell may be one without $?, such as fish, so it only starts sh.
        words = [*self._client.words, shlex.join(["sh", "-c", f"exec 2>&1; {framed.line}"])]
        log.note(name, shlex.join(self._client.words))
        log.sent(name, framed.line.encode())
        try:
            outcome = run_client(words, self._connection.timeout, framed.reply)
        except OSError as error:
            raise OSError(
                f"cannot run {words[0]!r}: {error.strerror}. Install {self._client.package} on the PATH, "
                "or name the program in the option `client`"
            ) from None
        for data in filter(None, (outcome.output, outcome.errors)):
            log.received(name, data)
        if reply := framed.reply(without_escapes(outcome.output).replace(b"\r", b"")):  # an old adb adds CRs
            return reply
        raise OSError(self._explain(outcome, framed.began(outcome.output)))

    def _explain(self, outcome: Outcome, began: bool) -> str:
        complaint = " ".join(
            without_escapes(outcome.errors or outcome.output).decode("utf-8", "replace").split()
        )
        late = f"no answer within {self._connection.timeout:.3g} s"
        if began and outcome.status is None:
            return f"{late}. The command began, and may still be running. If it is slow, raise `timeout`"
        if began:
            return "the connection was cut before the command had ended, so its result is unknown"
        said = f": {complaint[-300:].rstrip('.')}" if complaint else ""
        if outcome.status is None:
            return f"{late}{said}. Check that the board has booted and can be reached, or raise `timeout`"
        advice = self._client.advice(complaint) or "Check that the client gives you a shell when run by hand"
        return f"{self._client.words[0]} ended with status {outcome.status}{said}. {advice}"
