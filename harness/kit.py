"""The types of the fixtures, in one place for test cases to import."""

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
from harness.plugin.verify import Verify
from harness.reading import Reading
from harness.specs.limit import Limit
from harness.specs.panel import Panel

__all__ = [
    "Backlight",
    "Buses",
    "Display",
    "Edid",
    "Instruments",
    "Lamp",
    "Limit",
    "Link",
    "Optics",
    "Oscilloscope",
    "Panel",
    "PinDrive",
    "Reading",
    "Sequences",
    "StringMeter",
    "Supplies",
    "Verify",
]
