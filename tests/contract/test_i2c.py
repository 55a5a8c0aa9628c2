"""What the harness relies on in an I2C adapter. Nothing is put on a real one's bus."""

import pytest

from harness.selftest.suite import contracts
from instruments.errors import BenchError, LinkError

pytestmark = pytest.mark.role("i2c")


@pytest.mark.simulated
def test_whatever_could_write_an_eeprom_is_refused_before_anything_is_sent(instrument):
    instrument.rig.power()
    for address, pointer, count in [
        (0x50, b"\0\x55", 1),
        (0x50, b"", 1),
        (0x51, b"\0", 1),
        (0x30, b"\0", 1),
        (0x00, b"\x06", 1),
        (0x10, b"\1\0\0", 1),
        (0x50, b"\0", 0),
    ]:
        with pytest.raises(BenchError, match="refused"):
            instrument.driver.read(address, pointer, count)
    assert not instrument.rig.log.getvalue()


@pytest.mark.simulated
def test_it_reads_any_part_of_the_edid(instrument):
    rig = instrument.rig
    rig.power()
    edid = bytes.fromhex(rig.sim.world.settings.text("panel.edid"))
    for offset, count in ((0, 128), (8, 1), (54, 64), (63, 65)):
        assert instrument.driver.read(0x50, bytes([offset]), count) == edid[offset : offset + count]
    assert not rig.sim.abuse()
    assert not rig.retries


@pytest.mark.simulated
def test_it_reads_a_two_byte_register(instrument):
    instrument.rig.power()
    descriptor = instrument.driver.read(0x10, b"\1\0", 30)
    assert (descriptor[:4], descriptor[20:22]) == (b"\x1e\0\0\1", b"\xf3\x04")


@pytest.mark.simulated
def test_a_chip_that_does_not_answer_gives_no_bytes_even_if_it_did_before(instrument):
    adapter, rig = instrument.driver, instrument.rig
    with pytest.raises(LinkError, match="NACK"):
        adapter.read(0x50, b"\0", 128)
    rig.power()
    assert adapter.read(0x50, b"\0", 2) == b"\0\xff"
    with pytest.raises(LinkError, match="NACK"):
        adapter.read(0x50, b"\0", 128, segment=1)  # a small EEPROM has no segments
    rig.source("off")
    rig.sim.world.feed("vdd").switch(False)  # or a Linux board would power the panel for the read
    rig.sim.clock.sleep(0.1)
    with pytest.raises(LinkError, match="NACK"):
        adapter.read(0x50, b"\0", 128)


@pytest.mark.parametrize("contract", contracts("i2c"))
def test_a_contract_of_bench_test(instrument, contract):
    instrument.meets(contract)
