"""A whole simulated bench, listening for drivers."""

from contextlib import ExitStack
from dataclasses import replace
from importlib import import_module

from instruments.clock import Clock, WallClock
from instruments.errors import BenchError
from instruments.roles import Request
from instruments.sim.abuse import abuse
from instruments.sim.device import Device
from instruments.sim.faults import Faults
from instruments.sim.server import Server, VirtualClock
from instruments.sim.settings import Settings
from instruments.sim.wiring import Probe, Wiring
from instruments.sim.world import World


class SimulatedBench:
    def __init__(self, settings: Settings, wiring: Wiring, seed: int = 0, real_time: bool = False) -> None:
        """In real time it is for other processes: serial devices are terminals, and smbus is absent."""
        virtual = VirtualClock()
        self.clock: Clock = WallClock() if real_time else virtual
        self.world = World(settings, wiring, self.clock, seed)
        self.faults = Faults(self.world)
        self.devices: dict[str, Device] = {}
        self.resources: dict[str, str] = {}
        self._server = Server(self.faults, self.clock.sleep if real_time else virtual.advance)
        virtual.settle = self._server.settle
        self._exits = ExitStack()
        self._exits.callback(self._server.close)
        self._miswire()
        for slot in wiring.slots:
            if slot.driver != "operator":
                self._add(
                    import_module(f"instruments.sim.devices.{slot.driver}").Simulated(self.world, slot),
                    real_time,
                )
        if settings.text("bench.left_on") == "yes":
            self._leave_on()

    def close(self) -> None:
        self._exits.close()

    def abuse(self) -> list[str]:
        with self.world.lock:
            return abuse(self.world)

    def outputs_on(self) -> list[str]:
        with self.world.lock:
            on = [terminal for terminal, output in self.world.outputs.items() if output.on]
            now = self.clock.now()
            on += [terminal for terminal, pin in self.world.generators.items() if any(pin.state(now).levels)]
        return [f"{name} channel {channel}" for name, channel in on]

    def ask(self, request: Request) -> None:
        """The simulated operator, who does at once what is asked."""
        world, values = self.world, request.values
        finished = self.clock.now() + 0.05
        with world.lock:
            if request.action == "move_probe":
                probe = Probe(str(values["signal"]), float(values["ratio"]), float(values["volts_per_unit"]))
                world.probes[str(values["scope"]), int(values["channel"])] = probe
            elif request.action == "aim":
                world.aim = (
                    float(values["x"]),
                    float(values["y"]),
                    str(values["direction"]),
                    float(values["degrees"]),
                )
            elif request.action in ("on", "off", "cycle", "brightness", "pattern"):
                finished = world.board.do(self.clock.now(), request.action, values)
            elif request.action != "prepare":
                raise BenchError(f"the simulated operator cannot do this: {request.text}")
        self.clock.sleep(finished - self.clock.now())

    def _add(self, device: Device, real_time: bool) -> None:
        name = device.slot.name
        self.devices[name] = device
        if device.TRANSPORT == "visa":
            self.resources[name] = f"TCPIP::127.0.0.1::{self._server.listen(device)}::SOCKET"
        elif device.TRANSPORT == "serial":
            terminal = self._server.terminal(device) if real_time and device.TERMINAL else None
            self.resources[name] = terminal or f"socket://127.0.0.1:{self._server.listen(device)}"
        elif not real_time:
            from instruments.sim.ioctl import plugged_in

            self.resources[name] = self._exits.enter_context(plugged_in(device, self.faults))

    def _miswire(self) -> None:
        s, probes = self.world.settings, self.world.probes
        swapped = [signal.strip() for signal in s.text("bench.swapped").split(",")]
        others = dict(zip(swapped, reversed(swapped), strict=True))
        for terminal, probe in list(probes.items()):
            if probe.signal == s.text("bench.unplugged"):
                del probes[terminal]
            elif probe.signal == s.text("bench.wrong_ratio"):
                probes[terminal] = replace(probe, ratio=probe.ratio / 10)
            elif probe.signal in others:
                probes[terminal] = replace(probe, signal=others[probe.signal])

    def _leave_on(self) -> None:
        for rail, volts in (("vdd", 3.3), ("vled", 12.0)):
            self.world.feed(rail).set_volts(volts)
            self.world.feed(rail).switch(rail in self.world.wiring.rails)
        if self.world.wiring.board:
            self.clock.sleep(self.world.board.do(self.clock.now() + 0.1, "on", {}) - self.clock.now())
