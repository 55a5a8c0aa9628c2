"""What every driver is given, and what it declares."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any, ClassVar

from instruments.buslog import BusLog
from instruments.clock import Clock
from instruments.roles import ROLES, Identity, Operator, Role
from instruments.units import parse, quantity

# A driver's name is also that of its module, here and among the simulated devices.
BUILT_IN = {
    "rigol_ds1000z": "RigolDs1000z",
    "rigol_dho": "RigolDho",
    "keysight_infiniivision": "KeysightInfiniiVision",
    "siglent_sds1000xe": "SiglentSds1000xe",
    "tektronix": "Tektronix",
    "rigol_dp832": "RigolDp832",
    "keysight_e36312a": "KeysightE36312a",
    "korad_ka3005p": "KoradKa3005p",
    "rigol_dg1000z": "RigolDg1000z",
    "keysight_34461a": "Keysight34461a",
    "konica_ca410": "KonicaCa410",
    "smbus": "Smbus",
    "i2cdriver": "I2cDriver",
    "linux_i2c": "LinuxI2c",
    "console": "Console",
    "linux_board": "LinuxBoard",
    "operator": "OperatorSource",
}


_TIMES = ("refresh", "settling", "pause")


@dataclass(frozen=True)
class Connection:
    name: str
    resource: str
    clock: Clock
    log: BusLog
    timeout: float = 5.0  # seconds for one exchange
    options: Mapping[str, Any] = field(default_factory=dict)
    accuracy: Mapping[str, float] = field(default_factory=dict)  # the lab's own figures
    operator: Operator | None = None
    exclusive: bool = True  # a serial port is locked against other programs
    port: Callable[[], Any] | None = None  # opens a stand-in for the VISA resource or the serial port


class Driver:
    """Making a driver does no I/O. It raises ValueError for an option that is wrong."""

    role: ClassVar[str | Role]  # a name in ROLES, or a role of the lab's own
    # The bench file's keys, with their defaults. A value must be of its default's type.
    OPTIONS: ClassVar[Mapping[str, Any]] = {}
    # Error bounds as a bench file writes them, such as {"gain": "3 %"}.
    ACCURACY: ClassVar[Mapping[str, str]] = {}
    # The keys of ACCURACY that no data sheet backs. Reports show them as assumed.
    ASSUMED: ClassVar[tuple[str, ...]] = ()
    EXAMPLE_RESOURCE: ClassVar[str] = ""
    CHANNELS: ClassVar[int] = 0
    BANDWIDTH: ClassVar[float] = 0.0  # of a scope family's slowest model
    # Seconds for which a supply or a meter may go on giving one reading, however often it is asked.
    refresh: float = 0.5

    @classmethod
    def shared_options(cls) -> dict[str, Any]:
        """The keys that every driver of its kind takes besides its own. An empty text leaves a figure as it is."""
        return dict.fromkeys(role_of(cls).options, "") if hasattr(cls, "role") else {}

    def __init__(self, connection: Connection) -> None:
        self.connection, self.name, self.clock = connection, connection.name, connection.clock
        known = {**self.shared_options(), **self.OPTIONS}
        for key, value in connection.options.items():
            if key not in known:
                raise ValueError(f"{key}: unknown option; this driver has {', '.join(known) or 'none'}")
            if type(value) is not type(known[key]):
                like = repr(known[key] or "0.5 s") if key in _TIMES else repr(known[key])
                raise ValueError(f"{key}: {value!r} should be a value like {like}")
        self.options = {**known, **connection.options}
        for key in ("refresh", "settling"):
            if (seconds := self._shared_seconds(key)) is not None:
                setattr(self, key, seconds)
        self.accuracy = {key: parse(text)[0] for key, text in self.ACCURACY.items()} | dict(
            connection.accuracy
        )

    def _shared(self, key: str) -> Any:
        """None where a lab's driver has given the key a meaning of its own."""
        return None if key in self.OPTIONS else self.options.get(key)

    def _shared_seconds(self, key: str) -> float | None:
        if not (written := self._shared(key)):
            return None
        try:
            seconds = quantity(written, "s")
        except ValueError as error:
            raise ValueError(f"{key}: {error}") from None
        if not 0 <= seconds <= 30:
            raise ValueError(f"{key}: must be from 0 to 30 s")
        return seconds

    def identify(self) -> Identity:
        raise NotImplementedError

    def close(self) -> None:
        raise NotImplementedError


def find_driver(name: str) -> type[Driver]:
    """A built-in driver by its name, or a lab's own as `package.module:Class`."""
    if name in BUILT_IN:
        module, attribute = f"instruments.drivers.{name}", BUILT_IN[name]
    elif ":" in name:
        module, _, attribute = name.partition(":")
    else:
        raise ValueError(
            f"unknown driver {name!r}: use one of {', '.join(BUILT_IN)}, or package.module:Class"
        )
    try:
        driver = getattr(import_module(module), attribute)
    except Exception as error:
        raise ValueError(f"cannot load driver {name!r}: {error}") from None
    role = getattr(driver, "role", None)
    called = role.name if isinstance(role, Role) else role
    if not (isinstance(driver, type) and issubclass(driver, Driver) and isinstance(called, str)):
        raise ValueError(
            f"{name!r} is not an instruments.driver.Driver with a role: {', '.join(ROLES)}, or one of the lab's own"
        )
    if not re.fullmatch(r"[\w-]+", called, re.ASCII):
        raise ValueError(f"{name!r} has the role {called!r}; a name holds only letters, digits, - and _")
    if isinstance(role, Role) and called in ROLES:
        raise ValueError(f'{name!r} declares a built-in role anew; write role = "{called}"')
    return driver


def role_of(driver: Driver | type[Driver]) -> Role:
    role = driver.role
    return role if isinstance(role, Role) else ROLES.get(role) or Role(role)


def powers_the_panel(driver: Driver) -> bool:
    """By its methods, whatever role it names."""
    return any(isinstance(driver, role.protocol) for role in ROLES.values() if role.powers)
