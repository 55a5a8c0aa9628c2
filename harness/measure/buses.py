"""The `i2c` and `edid` fixtures: the panel's EEPROM, touch controller and DPCD, for reading only."""

import struct
from collections.abc import Callable
from typing import Any

from harness.bench.config.panel_on_bench import edid_gap
from harness.bench.edid_reads import steady
from harness.bench.session import Session
from harness.checks.procedures import procedure_of
from harness.checks.procedures.link import REGISTERS
from harness.edid import dpcd
from harness.edid.compare import byte_differences
from harness.errors import NotCovered
from harness.measure.sequence import Sequences
from harness.reading import Reading
from harness.specs.edid_match import COMPARISONS
from harness.specs.limit import Limit
from harness.specs.quantity import Family
from instruments.eeprom import check_read
from instruments.errors import BenchError, LinkError


class Edid:
    """The EDID that was read on VDD alone, before the backlight was powered. Or else as the source read it."""

    def __init__(self, session: Session, sequences: Sequences) -> None:
        self._session, self._sequences = session, sequences

    @property
    def data(self) -> bytes:
        if isinstance(self._session.edid, BenchError):
            raise self._session.edid
        if self._session.edid is None:
            self._session.guard.wait(0)  # raises Stopped, if that is why there is none
            raise NotCovered(f"needs {edid_gap(self._session.panel, self._session.bench)}")
        return self._session.edid

    def compare(self, check_id: str) -> Reading:
        panel = self._session.panel
        limit = panel[check_id]
        if limit.family is not Family.EDID:
            raise LookupError(f"{check_id} is not read from the EDID")
        if procedure_of(limit, panel).captures:
            return _worst(limit, self._sequences)
        return COMPARISONS[check_id](self.data, panel).under(self._session.edid_conditions)

    def changes_in(self, again: bytes) -> Reading:
        changed = (
            [] if again == self.data else byte_differences(again, self.data) or ["its serial number or date"]
        )
        return Reading.matches(changed, "the EDID reads differently at this VDD").under(
            self._session.guard.conditions
        )


def _worst(limit: Limit, sequences: Sequences) -> Reading:
    readings = sequences.measure(limit)
    return next((each for each in readings if each.fault), None) or limit.nearest(readings)


class Buses:
    def __init__(self, session: Session, sequences: Sequences) -> None:
        self._session, self._sequences = session, sequences

    def read(self, bus: str, address: int, pointer: bytes, count: int) -> bytes:
        """`bus` is "edid" or "touch". Read twice, so that noise is an error and not a result."""
        check_read(address, pointer, count)  # here too: a lab's driver may not
        return self._twice(
            bus, lambda reader: reader.read(address, pointer, count), f"I2C address {address:#04x}"
        )

    def read_edid(self) -> bytes:
        return self._session.read_edid()

    def touch_descriptor(self) -> Reading:
        assert self._session.panel.touch_device
        address, register, vendor = self._session.panel.touch_device
        self._session.guard.touch_on()
        try:
            data = self.read("touch", address, register.to_bytes(2, "little"), 30)
        except LinkError as error:  # a sleeping controller misses the first access
            self._session.note("retry", f"reading the touch descriptor: {error}")
            data = self.read("touch", address, register.to_bytes(2, "little"), 30)
        length, version, *_, maker, product, firmware = struct.unpack("<13H4x", data)
        fields = (("length", length, 30), ("protocol version", version, 0x0100), ("vendor", maker, vendor))
        wrong = [
            f"{name}: {found:#06x}, not {wanted:#06x}" for name, found, wanted in fields if found != wanted
        ]
        return Reading.matches(
            wrong, "the HID descriptor is wrong", f"product {product:#06x}, version {firmware:#06x}"
        ).under(self._session.guard.conditions)

    def dpcd(self, row: str) -> Reading:
        """ "lanes", "dpcd_revision" or "edp_revision"."""
        limit = self._session.panel.limits.get(f"link.{row}")
        if limit and procedure_of(limit, self._session.panel).captures:
            return _worst(limit, self._sequences)
        registers = self._registers(0x000, 16)
        if row == "edp_revision" and registers[0x00D] & 0x08:
            registers |= self._registers(0x700, 1)
        elif dpcd.has_true_capabilities_elsewhere(registers):
            registers |= self._registers(0x2200, 16)
        return REGISTERS[row](registers).under(self._session.guard.conditions)

    def _registers(self, first: int, count: int) -> dict[int, int]:
        return dict(
            enumerate(self._twice("dpcd", lambda reader: reader.read_dpcd(first, count), "DPCD"), first)
        )

    def _twice(self, bus: str, read: Callable[[Any], bytes], what: str) -> bytes:
        with self._session.bus(bus) as reader:
            return steady(lambda: read(reader), what)
