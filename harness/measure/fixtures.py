"""The fixtures that test cases and scripts share. This is the one list of them.

Each cached property of `Fixtures` is a pytest fixture, with its docstring, and an attribute of what `panelhil.open`
returns. `harness.kit` exports their types. A property is worked out once for each test case or script, so
what must last for a whole run belongs in the `Toolset`.
"""

from functools import cached_property
from typing import TypeVar

from harness.bench.session import Session
from harness.measure.backlight import Backlight, StringMeter
from harness.measure.buses import Buses, Edid
from harness.measure.display import Display, PinDrive
from harness.measure.instruments import Instruments
from harness.measure.lamp import Lamp
from harness.measure.link import Link
from harness.measure.optics import Optics
from harness.measure.scope import Oscilloscope
from harness.measure.sequence import Sequences
from harness.measure.supplies import Supplies
from harness.measure.toolset import Toolset
from harness.specs.panel import Panel

T = TypeVar("T")


class Fixtures:
    """None hands out a supply, a generator or a source except behind the guard."""

    def __init__(self, session: Session, tools: Toolset) -> None:
        self._session, self._tools = session, tools

    def _lit(self, tool: T) -> T:
        _ = self.display
        return tool

    @cached_property
    def panel(self) -> Panel:
        """The panel under test, with its limits: `panel.power.idd`, or `panel["sequence.edp.T1"]`."""
        return self._session.panel

    @cached_property
    def display(self) -> Display:
        """The panel, lit."""
        self._tools.display.on()
        return self._tools.display

    @cached_property
    def scope(self) -> Oscilloscope:
        """Steady signals, by name."""
        return self._tools.scope

    @cached_property
    def sequence(self) -> Sequences:
        """Intervals and inrush, from captures of the source's sequences."""
        return self._tools.sequence

    @cached_property
    def edid(self) -> Edid:
        """The EDID as it was read on VDD alone."""
        return self._tools.edid

    @cached_property
    def psu(self) -> Supplies:
        """`psu.vdd`, `psu.vled` and `psu.vtsp`, with the panel lit."""
        return self._lit(self._tools.psu)

    @cached_property
    def i2c(self) -> Buses:
        """Live reads of the EDID, the touch controller and DPCD."""
        return self._lit(self._tools.i2c)

    @cached_property
    def generator(self) -> PinDrive:
        """PWM and enable."""
        return self._lit(self._tools.generator)

    @cached_property
    def dmm(self) -> StringMeter:
        """A meter on the LED string."""
        return self._lit(self._tools.dmm)

    @cached_property
    def colorimeter(self) -> Optics:
        """Optical measurements, after the warm-up."""
        return self._lit(self._tools.colorimeter)

    @cached_property
    def backlight(self) -> Backlight:
        """How LED current answers PWM and enable."""
        return self._lit(self._tools.backlight)

    @cached_property
    def link(self) -> Link:
        """The differential pairs."""
        return self._lit(self._tools.link)

    @cached_property
    def lamp(self) -> Lamp:
        """A CCFL and its inverter."""
        return self._lit(self._tools.lamp)

    @cached_property
    def instrument(self) -> Instruments:
        """`instrument("name")` is the driver of one that cannot harm the panel, such as a lab's thermometer."""
        return Instruments(self._session)


def declared_fixtures() -> dict[str, "cached_property[object]"]:
    return {name: each for name, each in vars(Fixtures).items() if isinstance(each, cached_property)}
