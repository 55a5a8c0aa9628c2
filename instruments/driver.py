"""What every driver is given, and what it declares."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any, ClassVar

from instruments.buslog import BusLog
from instruments.clock import Clock
from instruments.roles import ROLES, Identity, Operator
from instruments.units import parse

# A driver's name is also that of its module, here and among the simulated devices.
BUILT_IN = {
    "rigol_ds1000z": "RigolDs1000z",
    "rigol_dho": "RigolDho",
    "keysight_infiniivision": "KeysightInfiniiVision",
    "siglent_sds1000xe": "SiglentSds1000xe",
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


class Driver:
    """Making a driver does no I/O. It raises ValueError for an option that is wrong."""

    role: ClassVar[str]
    # The bench file's keys, with their defaults. A value must be of its default's type.
    OPTIONS: ClassVar[Mapping[str, Any]] = {}
    # Error bounds as a bench file writes them, such as {"gain": "3 %"}.
    ACCURACY: ClassVar[Mapping[str, str]] = {}
    # The keys of ACCURACY that no data sheet backs. Reports show them as assumed.
    ASSUMED: ClassVar[tuple[str, ...]] = ()
    EXAMPLE_RESOURCE: ClassVar[str] = ""
    CHANNELS: ClassVar[int] = 0
    BANDWIDTH: ClassVar[float] = 0.0  # of a scope family's slowest model

    def __init__(self, connection: Connection) -> None:
        self.connection, self.name, self.clock = connection, connection.name, connection.clock
        for key, value in connection.options.items():
            if key not in self.OPTIONS:
                raise ValueError(
                    f"{key}: unknown option; this driver has {', '.join(self.OPTIONS) or 'none'}"
                )
            if type(value) is not type(self.OPTIONS[key]):
                raise ValueError(f"{key}: {value!r} should be a value like {self.OPTIONS[key]!r}")
        self.options = {**self.OPTIONS, **connection.options}
        self.accuracy = {key: parse(text)[0] for key, text in self.ACCURACY.items()} | dict(
            connection.accuracy
        )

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
    if not (
        isinstance(driver, type) and issubclass(driver, Driver) and getattr(driver, "role", None) in ROLES
    ):
        raise ValueError(f"{name!r} is not an instruments.driver.Driver with a role of {', '.join(ROLES)}")
    return driver
