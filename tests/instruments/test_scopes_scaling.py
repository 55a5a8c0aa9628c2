"""Canned preambles and codes, with volts worked out from the makers' formulas and not by a simulator."""

import numpy as np
import pytest

from instruments.errors import BenchError
from instruments.roles import Acquisition, Input
from tests.rig import rig, slot


def block(codes, count, kind, digits):
    data = np.resize(np.array(codes, kind), count).tobytes()
    return b"#%d%0*d" % (digits, digits, len(data)) + data


def canned(driver, acquisition, preamble, codes, kind="u1"):
    with rig(slot("scope", driver)) as bench:
        scope, device = bench["scope"], bench.sim.devices["scope"]
        device.on(":WAVeform:PREamble", get=lambda _: preamble)
        if driver.startswith("rigol"):
            device.on(":WAVeform:DATA", get=lambda _: block(codes, device.last - device.first + 1, kind, 9))
        else:
            device.on(":WAVeform:DATA", get=lambda _: block(codes, 1000, kind, 8))
        scope.arm(acquisition)
        assert scope.wait(0)
        return scope.fetch(1)


def clipped(wave, count):
    return [not wave.screen[0] <= volts <= wave.screen[1] for volts in wave.values(0, count)]


def test_ds1000z_memory_preamble_of_the_programming_guide():
    acquisition = Acquisition((Input(1, -39, 39), Input(2, -1, 1)), 2.9e-3, 1e-6, 1_000_000)
    preamble = "0,2,6000000,1,1.000000e-09,-3.000000e-03,0,4.132813e-01,0,122"
    wave = canned("rigol_ds1000z", acquisition, preamble, [122, 132, 10, 0, 255])
    assert wave.values(0, 3) == pytest.approx([0, 4.132813, -46.2875056])
    assert wave.time_at(3_000_000) == pytest.approx(0, abs=1e-12)
    assert clipped(wave, 5) == [False, False, True, True, True]


SCREEN = "0,0,1200,1,2.000000e-05,-1.456000e-02,0,4.000000e-02,-75,127"
AROUND_3V = Acquisition((Input(1, -0.5, 6.5),), 0.01, 0.005, 1000)


def test_ds1000z_origin_is_in_codes():
    wave = canned("rigol_ds1000z", AROUND_3V, SCREEN.replace("0,0", "0,2", 1), [127, 52, 152])
    assert wave.values(0, 3) == pytest.approx([3, 0, 4])
    assert wave.time_at(728) == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(
    ("preamble", "reason"),
    [
        (SCREEN, "not the preamble of a RAW record"),
        ("0,2,0,1,0.000000e+00,0.000000e+00,0,4.000000e-02,-75,127", "holds no record"),
        ("0,2,1200,1,2.000000e-05,-1.456000e-02,0,4.000000e-02,75,127", "does not match its settings"),
        ("0,2,1200,1,2.000000e-05,-0.456000e-02,0,4.000000e-02,-75,127", "the record runs from"),
        ("0,2,1200,1,2.000000e-05,-1.456000e-02,0,9.9E37,-75,127", "overload"),
    ],
)
def test_a_preamble_of_some_other_record_is_refused(preamble, reason):
    with pytest.raises(BenchError, match=reason):
        canned("rigol_ds1000z", AROUND_3V, preamble, [127])


def test_dho_words_are_unsigned_and_little_endian():
    preamble = "1,2,1000,1,2.000000E-5,-1.000000E-2,0.000000,1.3333E-04,-22500,32768"
    wave = canned("rigol_dho", AROUND_3V, preamble, [32768, 10268, 40268, 65535, 0], "<u2")
    assert wave.values(0, 3) == pytest.approx([3, 0, 4], abs=2e-4)
    assert wave.time_at(500) == pytest.approx(0, abs=1e-12)
    assert clipped(wave, 5) == [False, False, False, True, True]


@pytest.mark.parametrize("step", [4.02010050e-02, 3.125e-02])
def test_keysight_origin_is_in_volts_and_its_special_codes_are_off_the_screen(step):
    preamble = f"+0,+0,+1000,+1,+2.00000000E-05,-1.00000000E-02,+0,{step:+.8E},+3.00000000E+00,+128"
    wave = canned("keysight_infiniivision", AROUND_3V, preamble, [128, 138, 29, 0, 1, 255])
    assert wave.values(0, 3) == pytest.approx([3, 3 + 10 * step, 3 - 99 * step])
    assert wave.time_at(500) == pytest.approx(0, abs=1e-12)
    assert clipped(wave, 6) == [False, False, False, True, True, True]


def test_keysight_block_must_be_as_long_as_its_preamble_says():
    preamble = "+0,+0,+2000,+1,+2.0E-05,-1.0E-02,+0,+4.0E-02,+3.0E+00,+128"
    with pytest.raises(BenchError, match="counts 2000 points"):
        canned("keysight_infiniivision", AROUND_3V, preamble, [128])


def test_siglent_worked_example_of_the_programming_guide():
    with rig(slot("scope", "siglent_sds1000xe")) as bench:
        scope, device = bench["scope"], bench.sim.devices["scope"]
        codes = [0x02, 0xFC, 0x0A, 0x7F, 0x80]
        device.on("WF", get=lambda _: b"DAT2," + block(codes, 700, "u1", 9) + b"\n")
        scope.arm(Acquisition((Input(1, -1.4, 2.4),), 141.6e-9, 500e-9, 700))
        assert scope.wait(0)
        wave, sent = scope.fetch(1), bench.log.getvalue()
    assert "C1:VDIV 5.00E-01V" in sent and "C1:OFST -5.00E-01V" in sent
    assert wave.values(0, 3) == pytest.approx([0.54, 0.42, 0.70])
    assert clipped(wave, 5) == [False, False, False, True, True]
    # As measured on an SDS1104X-E: at 50 ns a division, this delay leaves 150 ns before the trigger.
    assert "TDIV 5.00E-08S" in sent and "TRDL -2.00E-07S" in sent
    assert (wave.start, wave.interval) == pytest.approx((-150e-9, 1e-9))
