"""A whole simulated bench, listening for drivers."""

from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import replace
from importlib import import_module

from instruments.actions import find_action
from instruments.clock import Clock, WallClock
from instruments.errors import BenchError
from instruments.roles import Request
from instruments.sim.abuse import abuse
from instruments.sim.device import Device
from instruments.sim.faults import Faults
from instruments.sim.gateways import TRANSPORTS
from instruments.sim.server import Server, SettledClock, VirtualClock
from instruments.sim.settings import Settings
from instruments.sim.wiring import Probe, Terminal, Wiring
from instruments.sim.world import World


class SimulatedBench:
    def __init__(self, settings: Settings, wiring: Wiring, seed: int = 0, real_time: bool = False) -> None:
        """In real time it is for other processes: serial devices are terminals, and smbus is absent."""
        virtual = VirtualClock()
        self.clock: Clock = WallClock() if real_time else SettledClock(virtual)
        self.world = World(settings, wiring, self.clock if real_time else virtual, seed)
        self.faults = Faults(self.world)
        self.devices: dict[str, Device] = {}
        self.resources: dict[str, str] = {}
        self._server = Server(self.faults, self.clock.sleep if real_time else virtual.advance)
        virtual.settle = self._server.settle
        self._exits = ExitStack()
        self._exits.callback(self._server.close)
        for terminal, probe in wiring.probes.items():
            self._connect(terminal, probe)
        for slot in wiring.slots:
            if slot.driver != "operator":
                self._add(
                    import_module(f"instruments.sim.devices.{slot.driver}").Simulated(self.world, slot),
                    real_time,
                )
        if settings.flag("bench.left_on"):
            self._leave_on()

    def close(self) -> None:
        self._exits.close()

    def abuse(self) -> list[str]:
        with self.world.lock:
            return abuse(self.world)

    def outputs_on(self) -> list[str]:
        with self.world.lock:
            on = [terminal for terminal, output in self.world.outputs.items() if output.on]
            now = self.world.clock.now()
            on += [terminal for terminal, pin in self.world.generators.items() if any(pin.state(now).levels)]
        return [f"{name} channel {channel}" for name, channel in on]

    def ask(self, request: Request) -> None:
        """The simulated operator, who does at once what is asked."""
        world, values = self.world, request.values
        finished = self.world.clock.now() + 0.05
        with world.lock:
            if request.action == "move_probe":
                for move in request.parts or (request,):
                    self._move_probe(move.values)
            elif request.action == "aim":
                world.aim = (
                    float(values["x"]),
                    float(values["y"]),
                    str(values["direction"]),
                    float(values["degrees"]),
                )
            elif find_action(request.action):
                finished = world.board.do(self.world.clock.now(), request.action, values)
            elif request.action != "prepare":
                raise BenchError(f"the simulated operator cannot do this: {request.text}")
        self.clock.sleep(finished - self.world.clock.now())

    def _add(self, device: Device, real_time: bool) -> None:
        name = device.slot.name
        self.devices[name] = device
        if device.TRANSPORT == "visa":
            gateway, resource = TRANSPORTS[
                self.world.settings.text("bench.transport") or device.slot.transport
            ]
            self.resources[name] = resource.format(port=self._server.listen(device, gateway))
        elif device.TRANSPORT == "serial":
            terminal = self._server.terminal(device) if real_time and device.TERMINAL else None
            self.resources[name] = terminal or f"socket://127.0.0.1:{self._server.listen(device)}"
        elif not real_time:
            from instruments.sim.ioctl import plugged_in

            self.resources[name] = self._exits.enter_context(plugged_in(device, self.faults))

    def _move_probe(self, values: Mapping[str, float | str]) -> None:
        numbers = (float(values[key]) for key in ("ratio", "volts_per_unit", "bandwidth") if key in values)
        self._connect((str(values["scope"]), int(values["channel"])), Probe(str(values["signal"]), *numbers))

    def _connect(self, terminal: Terminal, probe: Probe) -> None:
        """With whatever mistake the settings ask for."""
        s = self.world.settings
        swapped = [signal.strip() for signal in s.text("bench.swapped").split(",")]
        others = dict(zip(swapped, reversed(swapped), strict=True))
        if probe.signal == s.text("bench.unplugged"):
            probe = replace(probe, signal="nothing")
        elif probe.signal == s.text("bench.wrong_ratio"):
            probe = replace(probe, ratio=probe.ratio / 10)
        self.world.probes[terminal] = replace(probe, signal=others.get(probe.signal, probe.signal))

    def _leave_on(self) -> None:
        wiring = self.world.wiring
        terminals = {**wiring.rails, "input": wiring.input, **wiring.held}
        for name, volts in (("vdd", 3.3), ("vled", 12.0), ("input", 19.0), ("pwm", 3.3), ("enable", 3.3)):
            if terminal := terminals.get(name):
                self.world.output(*terminal).set_volts(volts)
                self.world.output(*terminal).switch(True)
        if wiring.board:
            now = self.clock.now()
            self.clock.sleep(self.world.board.do(now + 0.1, "on", {}) - now)
