"""The shape of a bench file, format 1."""

from datetime import date
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import AfterValidator, Field, StrictBool, StrictInt, model_validator

from harness.analysis.events import CURRENTS, SIGNALS, is_further_pin
from harness.tomlfile import LOWER, Table, Word, positive

FORMAT = 1

Channel = Annotated[StrictInt, Field(ge=1)]
Hertz = Annotated[float, positive("Hz")]
Volts = Annotated[float, positive("V")]
Seconds = Annotated[float, positive("s"), Field(le=600)]


def _pin(name: str) -> str:
    if not is_further_pin(name):
        raise ValueError("a pin's name holds only letters, digits and _, and is no other signal's")
    return name


class Entry(Table):
    """An instrument. The file's other keys in its table are the driver's options."""

    driver: str
    resource: str = ""
    model: str | None = None
    serial: str | None = None
    calibrated: date | None = None
    calibration_due: date | None = None
    timeout: Seconds = 5.0
    bandwidth: Hertz | None = None
    accuracy: dict[str, str | float] = {}
    options: dict[str, Any] = {}


class Probe(Table):
    signal: Word
    scope: Word
    channel: Channel
    ratio: Annotated[float, positive("")] = 10.0
    sensitivity: Annotated[float, positive("V/A")] | None = None
    shunt: Annotated[float, positive("ohm")] | None = None
    accuracy: Annotated[float, positive("ratio")] | None = None
    bandwidth: Hertz = 100e6
    level: Volts = 3.3  # of a logic signal when high
    activity: StrictBool = False  # the probe is on the link, not on a marker of valid video

    @model_validator(mode="after")
    def _consistent(self) -> "Probe":
        given = (self.sensitivity is not None) + (self.shunt is not None)
        if given > 1 or (self.signal in CURRENTS and not given):
            raise ValueError(f"{self.signal} needs either a current probe's sensitivity or a shunt")
        if given and self.signal in SIGNALS and self.signal not in CURRENTS:
            raise ValueError(f"{self.signal} is a voltage, and takes no sensitivity or shunt")
        if self.activity and self.signal != "video":
            raise ValueError("only the video probe can show link activity")
        return self

    @property
    def shows(self) -> str:
        """What its tip is on."""
        return "link" if self.activity else self.signal

    @property
    def unit(self) -> str:
        return "A" if self.sensitivity or self.shunt else "V"

    @property
    def volts_per_unit(self) -> float:
        return self.sensitivity or self.shunt or 1.0

    @property
    def error(self) -> float:
        return self.accuracy or (0.03 if self.sensitivity else 0.01)


class Terminal(NamedTuple):
    instrument: str
    channel: int


class LedDriver(Table):
    """What the supply gives an LED driver of the bench's own. Only a panel with bare strings uses it."""

    voltage: Volts
    current_limit: Annotated[float, positive("A")]


class Feed(Table):
    """One of the panel's rails. Either a supply of the bench's feeds it, or the source does."""

    supply: Word | None = None
    channel: Channel = 1
    origin: Annotated[Literal["source"], LOWER] | None = Field(None, alias="from")
    always_on: StrictBool = False
    voltage: Volts | None = None  # that the source gives
    max_voltage: Volts | None = None  # that the fixture may ever see
    led_driver: LedDriver | None = None

    @model_validator(mode="after")
    def _consistent(self) -> "Feed":
        if bool(self.supply) == bool(self.origin) or (self.origin and "channel" in self.model_fields_set):
            raise ValueError('give either a supply and its channel, or from = "source"')
        if self.supply and (self.always_on or self.voltage):
            raise ValueError(
                'always_on and voltage describe a rail with from = "source"; the bench sets this one'
            )
        if self.led_driver and not self.supply:
            raise ValueError(
                "led_driver describes a rail that a supply feeds; for the board's own, give voltage"
            )
        if self.led_driver and self.led_driver.voltage > (self.max_voltage or self.led_driver.voltage):
            raise ValueError("led_driver.voltage is above max_voltage")
        if self.voltage and self.voltage > (self.max_voltage or self.voltage):
            raise ValueError("voltage is above max_voltage")
        return self


class DcInput(Table):
    supply: Word
    channel: Channel = 1
    voltage: Volts
    current_limit: Annotated[float, positive("A")]
    boot_time: Seconds | None = None


class Feeds(Table):
    vdd: Feed | None = None
    vled: Feed | None = None
    vtsp: Feed | None = None
    input: DcInput | None = None


class Drive(Table):
    generator: Word | None = None
    supply: Word | None = None
    channel: Channel

    @model_validator(mode="after")
    def _consistent(self) -> "Drive":
        if bool(self.generator) == bool(self.supply):
            raise ValueError("give either a generator or a supply")
        return self


class Meters(Table):
    string_current: Word | None = None
    string_voltage: Word | None = None
    leds_in_string: Channel | None = None


class Layout(Table):
    name: str | None = None
    simulated: StrictBool = False
    attended: StrictBool = False
    goniometer: StrictBool = False
    cycle_time: Seconds = 2.0
    instruments: dict[str, Entry]
    rails: Feeds
    pins: list[Annotated[Word, AfterValidator(_pin)]] = []  # further ones, as the panel file names them
    probes: list[Probe] = []
    drives: dict[Literal["pwm", "enable"], Drive] = {}
    buses: dict[Literal["edid", "touch", "dpcd"], Word] = {}
    meters: Meters = Meters()
