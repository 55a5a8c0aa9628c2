"""What a file's numbers stand for. Where that cannot be known, they are not called volts."""

import numpy as np
import pytest

from harness.captures.options import ValueUnit
from harness.cli import main
from harness.errors import InputError
from tests.captures.test_dialects import (
    FILES,
    HANTEK,
    MSO5,
    ONE,
    SAVINGS,
    SIGROK,
    SQUARE,
    TWO,
    gw_instek,
    read,
    table,
)

CODES = gw_instek("Fast") + "".join(f"{41 * (n % 100 < 30)}, ,{n % 50 - 5}, ,\n" for n in range(400))
OWON = (
    "Channel\t\t  :,CH1,CH2\nPK-PK\t\t  :,Vpp=3.200V,Vpp=1.995V\nAverage\t\t  :,V=1.010V,V=997.5mV\n"
    "Vertical pos\t  :,-2.00V,0.00mV\nProbe attenuation :,10X,1X\nTime interval\t  :,10.00uS,10.00uS\n\n"
    "index,CH1_Voltage(mV),CH2_Voltage(mV)\n" + table("{n},{ma:.2f},{mb:.2f}")
)
RESAVED = MSO5.replace("200.0", "-12345") + "TIME,CH1,CH3\n"
RESAVED += "".join(f"{0.12345 + n * 1e-5:.2E},{SQUARE[n]:.2E},1.00E-01\n" for n in range(400))
MILLIVOLTS = table("{t:.5E},{ma:.3f}")


@pytest.mark.parametrize("saving", SAVINGS)
def test_codes_are_scaled_by_each_channels_own_settings(tmp_path, saving):
    volts, amperes = read(tmp_path, SAVINGS[saving](CODES)).waveforms
    assert (volts.unit, volts.samples.max(), volts.interval) == ("V", 3.28, pytest.approx(1e-5))
    assert (amperes.unit, amperes.samples.min(), amperes.samples.max()) == ("A", -0.02, 0.176)


@pytest.mark.parametrize("saving", SAVINGS)
def test_owon(tmp_path, saving):
    square, ramp = read(tmp_path, SAVINGS[saving](OWON)).waveforms
    assert (square.name.upper(), square.unit, ramp.unit, ramp.samples[-1]) == ("CH1", "V", "V", 1.995)
    assert square.interval == pytest.approx(1e-5) and square.samples.tolist() == SQUARE.tolist()


def test_an_interval_of_one_digit_is_as_uncertain_as_that(tmp_path):
    assert read(tmp_path, OWON.replace("10.00uS", "0.01uS")).waveforms[0].accuracy.timebase > 0.25
    with pytest.raises(InputError, match=r"no time base.*--sample-interval"):
        read(tmp_path, OWON.replace("10.00uS", "0.00uS"))
    wave = read(tmp_path, OWON.replace("10.00uS", "0.00uS"), sample_interval=4e-9).waveforms[0]
    assert (wave.name, wave.unit, wave.interval) == ("CH1", "V", pytest.approx(4e-9))


def test_times_that_a_spreadsheet_rounded_come_from_the_header(tmp_path):
    wave = read(tmp_path, RESAVED).waveforms[0]
    assert (wave.start, wave.interval, wave.peak_detect) == (pytest.approx(0.12345), 1e-5, False)
    assert wave.samples.tolist() == SQUARE.tolist()


def test_a_header_that_the_times_contradict_is_not_used(tmp_path):
    wave = read(tmp_path, RESAVED.replace("1.0e-05", "1.0e-06")).waveforms[0]
    assert abs(wave.interval / 1e-5 - 1) < wave.accuracy.timebase


UNKNOWN = {
    "codes with no scale": (CODES.replace("Vertical Scale", "Gain"), {}),
    "codes of ten bits": (CODES.replace("Format,1.0B", "Data Bit,10,Data Bit,10"), {}),
    "no codes": (CODES.replace("41,", "3.3,"), {}),
    "hantek logic pod": (HANTEK.replace("voltbase", "threshold") + MILLIVOLTS, {}),
    "hantek too small for millivolts": (HANTEK + ONE, {}),
    "owon with its position left in": (OWON.replace("V=1.010V", "V=3.010V"), {}),
    "owon with no average": (OWON.replace("V=1.010V", "V=?"), {}),
    "owon without its probe": (OWON.replace("Vpp=3.200V", "Vpp=32.00V"), {}),
    "tektronix": (FILES["mso5"][1].replace("Units,V", "Units,VV"), {}),
    "tektronix short of units": (FILES["mso5"][1].replace("Vertical Units,V,,", ""), {}),
    "tds": (FILES["tds"][1].replace("Units,V", "Units,?"), {}),
    "rigol": (FILES["rigol"][1].replace("Sequence,Volt", "Sequence,Unknown"), {}),
    "dho": (FILES["dho"][1].replace("CH1V", "CH1U"), {}),
    "keysight pod": ("x-axis,D0-D7\nsecond,\n" + table("{t},{n}"), {}),
    "yokogawa": (FILES["yokogawa"][1].replace("VUnit ,V ", "VUnit ,EU"), {}),
    "formula": (FILES["ltspice"][1].replace("V(a)", "V(a)*I(R1)"), {}),
    "divisions": ("time,CH1 (div)\n" + ONE, {}),
    "unit in a setting": ("Unit,bar\ntime,CH1\n" + ONE, {}),
    "millivolts": ("time,vdd\n" + MILLIVOLTS.replace(".000\n", ".500\n"), {}),
    "bare millivolts": (MILLIVOLTS, {"time_unit": "s"}),
    "bare codes": ("47\n46\n0\n1\n47\n", {"sample_interval": 1e-6}),
    "another maker": ("Model,X1\nRate,1e5\nRange,2\nData\n" + table("{a}"), {"sample_interval": 1e-5}),
    "another maker's comments": ("#rate=1e5,#gain=20\n" + ONE, {"time_unit": "s"}),
    "another maker's codes": ("Y scale,0.5\ntime,CH1\n" + table("{t},{a:.0f}"), {}),
    "a time taken for a channel": (ONE, {"sample_interval": 1e-5}),
    "ngspice with no names": (table(" {t:.8e} {a:.8e} {t:.8e} {b:.8e}"), {"time_unit": "s"}),
}


@pytest.mark.parametrize("name", UNKNOWN)
def test_what_is_unknown_stays_unknown(tmp_path, name):
    content, options = UNKNOWN[name]
    capture = read(tmp_path, content, **options)
    assert capture.waveforms[0].unit == "?"
    assert any("is unknown: " in note and "--value-unit" in note for note in capture.assumptions)


def test_an_unknown_unit_is_not_judged(tmp_path, capsys):
    path = read(tmp_path, "time,vdd\n" + MILLIVOLTS).path
    assert main(["check", str(path), "--panel", "B140HTT01", "--report-dir", str(tmp_path)]) == 2
    assert "its unit is unknown" in capsys.readouterr().err


def test_a_given_unit_leaves_stated_units_and_logic_alone(tmp_path):
    options = {"value_units": (ValueUnit(1e-3, "V"),)}
    capture = read(tmp_path, "time,vdd,idd (A),en\n0,3300,0.25,0\n1,3200,0.5,1\n2,3300,0.5,1\n", **options)
    assert [(wave.unit, wave.samples[1]) for wave in capture.waveforms] == [
        ("V", 3.2),
        ("A", 0.5),
        ("logic", 1),
    ]
    assert "in vdd, 1 was read as 1 mV, by --value-unit" in capture.assumptions
    for time in ("Time [s]", "time"):
        capture = read(tmp_path, f"{time},EN (red),HPD (blue)\n0,0,1\n0.1,1,1\n0.5,0,1\n0.6,0,1\n", **options)
        assert [(wave.unit, wave.held) for wave in capture.waveforms] == [("logic", True)] * 2


def test_a_channel_headed_as_logic_is_logic_even_when_idle(tmp_path):
    head = SIGROK.replace("EN, PWM", "EN, HPD, VDD") + "logic,logic,V DC\n"
    assert [wave.unit for wave in read(tmp_path, head + "0,1,0\n" * 3).waveforms] == ["logic", "logic", "V"]


def test_advice_on_ngspice_without_names_leads_to_its_own_times(tmp_path):
    content, options = UNKNOWN["ngspice with no names"]
    with pytest.raises(InputError, match="give --time-unit s"):
        read(tmp_path, content, sample_interval=1e-6)
    square, _ = read(tmp_path, content, **options).waveforms
    np.testing.assert_allclose([square.interval, *square.samples], [1e-5, *SQUARE])


def test_a_time_in_minutes_gets_no_advice_that_would_misread_it(tmp_path):
    with pytest.raises(InputError, match="not in s, ms, us, ns or ps: the file gives it as 'min'"):
        read(tmp_path, "Time (min),a,b\n" + TWO)
