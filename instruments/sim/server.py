"""Simulated instruments on loopback sockets and pseudo-terminals, in virtual or real time."""

import os
import select
import socket
import struct
import sys
import threading
from collections.abc import Callable
from contextlib import suppress

from instruments.sim.device import Device
from instruments.sim.faults import Faults
from instruments.sim.gateways import Gateway


class VirtualClock:
    """Time that passes only when the harness waits or an instrument works."""

    def __init__(self) -> None:
        self._now = 10.0
        self._lock = threading.Lock()
        self.settle: Callable[[], None] = lambda: None

    def now(self) -> float:
        return self._now

    def sleep(self, seconds: float) -> None:
        self.settle()  # what was sent before the wait is handled before it, so a seed gives one result
        self.advance(seconds)

    def advance(self, seconds: float) -> None:
        with self._lock:
            self._now += max(seconds, 0)


class SettledClock:
    """The virtual clock as a client reads it: only once the instruments have spent the time for what it sent."""

    def __init__(self, clock: VirtualClock) -> None:
        self._clock = clock

    def sleep(self, seconds: float) -> None:
        self._clock.sleep(seconds)

    def now(self) -> float:
        self._clock.settle()
        return self._clock.now()


class _Line:
    """One client's connection to one device."""

    def __init__(self, end: socket.socket | int, device: Device) -> None:
        self.end, self.device, self.lock, self.open = end, device, threading.Lock(), True

    def readable(self, seconds: float) -> bool:
        return bool(select.select([self.end], [], [], seconds)[0])

    def receive(self) -> bytes:
        return os.read(self.end, 65536) if isinstance(self.end, int) else self.end.recv(65536)

    def send(self, data: bytes) -> None:
        if isinstance(self.end, int):
            while data:
                data = data[os.write(self.end, data) :]
        else:
            self.end.sendall(data)


class Server:
    def __init__(self, faults: Faults, spend: Callable[[float], None]) -> None:
        """`spend` lets the time pass that an instrument needs."""
        self._faults, self._spend = faults, spend
        self._lines: list[_Line] = []
        self._listeners: list[socket.socket] = []
        self._terminals: list[int] = []
        self._closed = False

    def listen(self, device: Device, gateway: type[Gateway] = Gateway) -> int:
        listener = socket.create_server(("127.0.0.1", 0))
        self._listeners.append(listener)
        threading.Thread(target=self._accept, args=(device, listener, gateway), daemon=True).start()
        return int(listener.getsockname()[1])

    def terminal(self, device: Device) -> str | None:
        """The path of a pseudo-terminal, on systems that have them."""
        if sys.platform == "win32":
            return None
        import tty

        ours, theirs = os.openpty()
        tty.setraw(theirs)
        self._terminals.append(theirs)  # kept open, or the line would hang up between clients
        self._start(device, _Line(ours, device), Gateway)
        return os.ttyname(theirs)

    def settle(self) -> None:
        """Return when every message that has been sent has been handled."""
        self._settle(None)

    def _settle(self, device: Device | None) -> None:
        for line in [line for line in list(self._lines) if device in (None, line.device)]:
            while True:
                with line.lock:
                    if not (line.open and line.readable(0)):
                        break

    def close(self) -> None:
        self._closed = True
        for listener in self._listeners:
            with suppress(OSError):
                listener.shutdown(socket.SHUT_RDWR)
            listener.close()
        for terminal in self._terminals:
            os.close(terminal)

    def _accept(self, device: Device, listener: socket.socket, gateway: type[Gateway]) -> None:
        with suppress(OSError):
            while True:
                client = listener.accept()[0]
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._settle(device)  # a client that has gone is known to have gone
                if device.admits(raw=gateway is Gateway):
                    self._start(device, _Line(client, device), gateway)
                else:  # a reset is the nearest to a refusal that a listening socket can give
                    client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
                    client.close()

    def _start(self, device: Device, line: _Line, gateway: type[Gateway]) -> None:
        self._lines.append(line)
        threading.Thread(target=self._serve, args=(device, line, gateway), daemon=True).start()

    def _serve(self, device: Device, line: _Line, kind: type[Gateway]) -> None:
        late = bytearray()
        gateway = kind(device, lambda pending: self._answer(device, pending, late), self._spend)
        try:
            line.send(gateway.greeting())
            while not self._closed:
                if line.readable(0.2):
                    with line.lock:
                        replies = gateway.receive(data) if (data := line.receive()) else None
                    if replies is not None:
                        line.send(replies)
                    # A terminal cannot hang up; it goes silent.
                    elif not (data and isinstance(line.end, int)):
                        break
        except OSError:
            pass  # the client has gone
        finally:
            with line.lock:
                line.open = False
                device.lost_client()
                self._lines.remove(line)
                os.close(line.end) if isinstance(line.end, int) else line.end.close()

    def _answer(self, device: Device, pending: bytearray, late: bytearray) -> bytes | None:
        """None hangs up. A late reply waits in `late`, to go out ahead of the next one."""
        out = b""
        while device.slot.name not in self._faults.unplugged:
            with device.world.lock:
                if (message := device.take(pending)) is None:
                    return out
                reply = device.handle(message)
                seconds, device.busy = device.busy, 0.0
                fault = self._faults.strike(device.slot.name) if reply else None
            self._spend(seconds)
            if fault in ("drop", "unplug"):
                return None
            if fault == "late":
                late += reply
            elif reply and fault != "timeout":
                damaged = (
                    {"short": reply[: len(reply) // 2], "garbage": self._faults.garble(reply)}
                    if fault
                    else {}
                )
                out += bytes(late) + damaged.get(fault or "", reply)
                late.clear()
        pending.clear()
        return None
