"""Each dialect, written from its description, must give back the samples that went into it."""

import shutil
import subprocess
from itertools import zip_longest

import numpy as np
import pytest

from harness.captures.read import ReadOptions, read_capture
from harness.errors import InputError

START, INTERVAL = -2e-3, 1e-5
TIMES = START + INTERVAL * np.arange(400)
SQUARE = np.where(np.arange(400) % 100 < 30, 3.25, 0.05)
RAMP = np.arange(400) * 0.005
ROWS = list(zip(range(400), TIMES, SQUARE, RAMP, strict=True))


def table(row):
    return "".join(
        row.format(n=n, t=t, a=a, b=b, ms=t * 1e3, ma=a * 1e3, mb=b * 1e3) + "\n" for n, t, a, b in ROWS
    )


def tds():
    settings = ["Record Length,4.000000e+02", "Sample Interval,1.000000e-05", "Trigger Point,-12", ","]
    settings += ["Source,CH2", "Vertical Units,V", "Horizontal Units,s"] + [","] * 393
    return "".join(
        f"{left},,{t:016.12f},   {a:.5f},\n" for left, (_, t, a, _) in zip(settings, ROWS, strict=True)
    )


def beside(settings, rows):
    return "".join(
        f"{left},,{row}\n" for left, row in zip_longest(settings, rows.splitlines(), fillvalue=",")
    )


def gw_instek(mode):
    settings = {"Memory Length": (400, 400), "Source": ("CH1", "CH2"), "Vertical Units": "VA"}
    settings |= {"Vertical Scale": ("2.000E+00", "1.000E-01"), "Vertical Position": ("-4.000E+00", "0")}
    settings |= {"Horizontal Units": "SS", "Sampling Period": ("1.000E-05",) * 2, "Mode": (mode, mode)}
    rows = "".join(f"{key},{one},{key},{other},\n" for key, (one, other) in settings.items())
    return f"Format,1.0B,\n{rows}Waveform Data,,Waveform Data,,\n"


HANTEK = "#timebase=400000000(ps)\n,#voltbase=500000(uV)\n#size=400\n"
MSO5 = (
    "Model,MSO54\nChannel,CH1,,Channel,CH3\nSample Interval,1.0e-05,,Sample Interval,1.0e-05\n"
    "Zero Index,200.0,,Zero Index,200.0\nVertical Units,V,,Vertical Units,A\n\nLabels,,\n"
)
YOKOGAWA = (
    "Model Name  ,DLM2000\nTraceName ,VDD  ,IDD  \nBlockSize ,400 ,400\nVUnit ,V  ,A  \n"
    "HResolution ,1.0E-05 ,1.0E-05\nHOffset ,-2.0E-03 ,-2.0E-03\nHUnit,s,s\nTime,10:00:00.5,10:00:00.5\n\n"
)
TWO = table("{t:.6e},{a:.6e},{b:.6e}")
ONE = table("{t:.6E},{a:.6E}")
# A name, then the dialect, the text and each channel's name and unit.
FILES = {
    "rigol": (
        "rigol-ds1000z",
        "X,CH1,CH4,Start,Increment,\nSequence,Volt,Volt,-2.000000e-03,1.000000e-05\n"
        + table("{n},{a:.2e},{b:.3e},"),
        {"CH1": "V", "CH4": "V"},
    ),
    "dho": ("rigol-dho", "Time(s),CH1V,CH2A\n" + TWO, {"CH1": "V", "CH2": "A"}),
    "dho brackets": ("plain", "Time(s),CH1(V),CH2(V)\n" + TWO, {"CH1": "V", "CH2": "V"}),
    "dho untimed": (
        "rigol-dho",
        "CH1(V),CH2V,t0 =-2.000000e-03, tInc = 1.000000e-05,\n" + table("{a:.6e},{b:.6e},,"),
        {"CH1": "V", "CH2": "V"},
    ),
    "siglent": (
        "siglent",
        "Record Length,Analog:400,\nSample Interval,CH1:1.0E-05\nVertical Units, CH1:V CH3:A,,\n"
        "Model Number,SDS2104X\nSource,CH1,CH3\nSecond,Value,Value\n" + TWO,
        {"CH1": "V", "CH3": "A"},
    ),
    "siglent unlabelled": (
        "siglent",
        "Record Length,400\nSample Interval,1.0E-05\nVertical Units,A\nSource,CH2\nSecond,Value\n" + ONE,
        {"CH2": "A"},
    ),
    "siglent bare": ("siglent", "Source,CH1\nSecond,Volt\n" + ONE, {"CH1": "V"}),
    "keysight": (
        "keysight",
        "x-axis,1,2\nsecond,Volt,Ampere\n-2.010E-03,,\n"
        + table("{t:+.3E},{a:+.6E},{b:+.6E}")
        + "+2.0E-03,,\n",
        {"1": "V", "2": "A"},
    ),
    "tds": ("tek-tds", tds(), {"CH2": "V"}),
    "mso": (
        "tek-mso",
        "Model,MSO4104\n\nSample Interval,1e-05,\nVertical Units,V,A\nLabel,,\nTIME,CH1,CH2\n" + TWO + "\n",
        {"CH1": "V", "CH2": "A"},
    ),
    "pico": (
        "picoscope",
        "Time,Channel A,Channel B\n(ms),(V),(mV)\n\n" + table("{ms:.8f},{a:.8f},{mb:.8f}"),
        {"Channel A": "V", "Channel B": "V"},
    ),
    "pico German": (
        "picoscope",
        "Zeit;Kanal A;Kanal B\n(ms);(V);(mA)\n\n" + table("{ms:.8f};{a:.8f};{mb:.8f}").replace(".", ","),
        {"Kanal A": "V", "Kanal B": "A"},
    ),
    "pico misnamed": (
        "picoscope",
        "Frequency;Channel A\n(ms);(V)\n;;\n" + table("{ms:.8f};{a:.8f}"),
        {"Channel A": "V"},
    ),
    "saleae": ("saleae-analog", "Time [s],ADC,Fuente A\n" + TWO, {"ADC": "V", "Fuente A": "V"}),
    "rtb": ("rohde-schwarz", "in s,C1 in V,C2 in A\n" + TWO, {"C1": "V", "C2": "A"}),
    **{
        f"lecroy {separator!r}": (
            "lecroy",
            (
                "LECROYWS4024HDé,18501,Waveform\nSegments,1,SegmentSize,400\nSegment,TrigTime,TimeSinceSegment1\n"
                "#1,17-Oct-2025 21:19:14,0     \nTime,Ampl\n" + ONE.replace("E-0", "e-00")
            ).replace(",", separator),
            {"C3": "V"},
        )
        for separator in ",; "
    },
    "digilent": (
        "digilent",
        "#Digilent WaveForms Oscilloscope Acquisition\n#Sample rate: 1.001e+05Hz\n#Phase: 0 °\n\n"
        "Time (s),Channel 1 (V),Channel 2 (mV)\n" + table("{t},{a},{mb}"),
        {"Channel 1": "V", "Channel 2": "V"},
    ),
    "siglent beside": (
        "siglent",
        beside(
            ["Record Length,400", "Sample Interval,CH1:0.00001 CH2:0.00001", "Vertical Unit,CH1:V CH2:A"],
            "Source,CH1,CH2\nSecond,Volt,Volt\n" + TWO,
        ),
        {"CH1": "V", "CH2": "A"},
    ),
    "mso5": ("tek-mso", MSO5 + "TIME,CH1,CH3\n" + TWO, {"CH1": "V", "CH3": "A"}),
    "mso5 reordered": ("tek-mso", MSO5 + "TIME,CH3,CH1\n" + TWO, {"CH3": "A", "CH1": "V"}),
    "mso5 with two times": (
        "tek-mso",
        MSO5 + "TIME,CH1,,TIME,CH3\n" + table("{t:.6e},{a:.6e},,{t:.6e},{b:.6e}"),
        {"CH1": "V", "CH3": "A"},
    ),
    "hantek": ("hantek", HANTEK + table("{t:.5E},{ma:.3f}"), {"CH": "V"}),
    "hantek in volts": ("hantek", HANTEK.replace("(uV)", "(mv/100)") + ONE, {"CH": "V"}),
    "gw instek": (
        "gw-instek",
        gw_instek("Detail") + table("{t:.6e},{a:.2e},{t:.6e},{b:.3e},"),
        {"CH1": "V", "CH2": "A"},
    ),
    "yokogawa": ("yokogawa", YOKOGAWA + table("  {t:.5E},  {a:.3E},  {b:.3E},"), {"VDD": "V", "IDD": "A"}),
    "yokogawa untimed": ("yokogawa", YOKOGAWA + table(",{a:.3E},{b:.3E},"), {"VDD": "V", "IDD": "A"}),
    "ltspice": ("spice", "time\tV(a)\tIx(u1:S)\n" + TWO.replace(",", "\t"), {"V(a)": "V", "Ix(u1:S)": "A"}),
    "ngspice": (
        "spice",
        " time  v(s)-v(b)  time  v1#branch \n" + table(" {t:.8e}  {a:.8e} {t:.8e}  {b:.8e} "),
        {"v(s)-v(b)": "V", "v1#branch": "A"},
    ),
    "like a trace": ("plain", "t(s),V(V),I(mA)\n" + table("{t},{a},{mb}"), {"V": "V", "I": "A"}),
    "unit in a setting": ("plain", "Y Units,V,A\nTime,CH1,CH2\n" + TWO, {"CH1": "V", "CH2": "A"}),
    "plain": ("plain", "time_ms,vdd_V,idd_mA\n" + table("{ms:.2f},{a},{mb:.1f}"), {"vdd": "V", "idd": "A"}),
    "plain with units": ("plain", "X,CH1,CH2,\nSecond,Volt,Volt,\n" + TWO, {"CH1": "V", "CH2": "V"}),
    "pandas": ("plain", ",t [s],rail_a,en\n" + table("{n},{t},{a},{b}"), {"rail_a": "V", "en": "V"}),
    "savetxt": ("plain", "# time vdd en\n" + table("{t:.9e} {a:.9e}  {b:.9e}"), {"vdd": "V", "en": "V"}),
    "pasted": ("plain", "time,vdd,,time (ms),en\n" + table("{t},{a},,{ms},{b}"), {"vdd": "V", "en": "V"}),
}
SIGROK = "; CSV generated by libsigrok 0.5.2\n; Channels (2/8): EN, PWM\n; Samplerate: 12 MHz\n"


def read(folder, content, **options):
    path = folder / "C3--up--00000.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_capture(path, ReadOptions(**options))


def assert_samples(capture, channels):
    assert {wave.name.lower(): wave.unit for wave in capture.waveforms} == {
        name.lower(): unit for name, unit in channels.items()
    }
    for wave, values in zip(capture.waveforms, (SQUARE, RAMP), strict=False):
        assert (wave.start, wave.interval) == pytest.approx((START, INTERVAL), rel=1e-9)
        assert wave.times is None and wave.screen is None
        np.testing.assert_allclose(wave.values(), values, atol=1e-12)
        assert wave.accuracy.offset == pytest.approx(values.max() / 100)


@pytest.mark.parametrize("name", FILES)
def test_dialect(tmp_path, name):
    dialect, text, channels = FILES[name]
    capture = read(tmp_path, text.encode("latin-1"))
    assert (capture.dialect, [wave.name for wave in capture.waveforms]) == (dialect, list(channels))
    assert_samples(capture, channels)
    assert "no accuracy" in capture.assumptions[0]


SAVINGS = {
    "BOM and CRLF": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "CR": lambda text: text.replace("\n", "\r"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "quoted decimal commas": lambda text: "\n".join(
        ",".join(f'"{cell.replace(".", ",")}"' for cell in line.split(",")) for line in text.split("\n")
    ),
    "title": lambda text: "\nPanel 3, cold start\n2026\n\n" + text,
    "empty rows": lambda text: text.replace("\n", "\n\n,,\n"),
    "empty columns": lambda text: text.replace("\n", ",,\n"),
    "spaces": lambda text: text.replace(",", " , "),
    "no-break spaces": lambda text: text.replace(" ", "\xa0"),
    "upper case": str.upper,
    "lower case": str.lower,
    "footer": lambda text: text + "End of data\n",
    "no last line end": str.rstrip,
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_files_as_people_save_them(tmp_path, saving):
    for _, text, channels in FILES.values():
        if "," in text.splitlines()[-2] and ";" not in text:
            assert_samples(read(tmp_path, SAVINGS[saving](text)), channels)


@pytest.mark.parametrize(
    "text",
    [
        "logic,logic\n1,0\n1,1\n1,1\n1,0\n",
        "1,0\n1,1\n1,1\n1,0\nFRAME-END\n",
        "nanoseconds,logic,logic\n83,1,0\n166,1,1\n249,1,1\n332,1,0\n",
        "Time,EN,PWM\n83,1,0\n166,1,1\n249,1,1\n332,1,0\n",
    ],
)
def test_sigrok_time_comes_from_the_sample_rate(tmp_path, text):
    enable, pwm = read(tmp_path, SIGROK + text).waveforms
    assert (enable.name, enable.unit, pwm.samples.tolist()) == ("EN", "logic", [0, 1, 1, 0])
    assert (pwm.start, pwm.interval) == pytest.approx((0, 1 / 12e6), abs=1e-15)
    assert (pwm.accuracy.gain, pwm.accuracy.probe, pwm.accuracy.offset) == (0, 0, 0)


@pytest.mark.skipif(not shutil.which("sigrok-cli"), reason="sigrok-cli is not installed")
def test_sigrok_cli_gives_the_same_edges_in_every_form(tmp_path):
    def edges(form):
        command = f"sigrok-cli -d demo -c samplerate=12m -C D0,D1,D2 --samples 200 -O {form}"
        wave = read(tmp_path, subprocess.check_output(command.split())).waveforms[1]
        return wave.time_at(np.flatnonzero(np.diff(wave.values())) + 1)

    expected = edges("csv")
    assert len(expected) > 20
    for form in ("csv:time=true", "csv:time=true:dedup=true", "csv:time=true:label=channel", "csv:label=off"):
        np.testing.assert_allclose(edges(form), expected, rtol=1e-9)


def test_evenly_spaced_transitions_are_still_transitions(tmp_path):
    capture = read(tmp_path, "Time [s],PWM\n" + "".join(f"{34 + n / 1000},{n % 2}\n" for n in range(9)))
    (wave,) = capture.waveforms
    assert (capture.dialect, wave.held, wave.start, wave.interval) == ("saleae-digital", True, 34, 50e-6)
    assert "--sample-interval" in capture.assumptions[-1]
    assert read_capture(capture.path, ReadOptions(sample_interval=1e-8)).waveforms[0].interval == 1e-8


@pytest.mark.parametrize("second", ["2026-01-30T14:06:09.{}+01:00", "1769781969.{}"])
def test_times_of_day_keep_their_nanoseconds(tmp_path, second):
    rows = [
        f"{second.format(f'{ns:09}')},{n % 2}\n" for n, ns in enumerate([197352115, 197352117, 197352128])
    ]
    assert read(tmp_path, "Time [s],EN\n" + "".join(rows)).waveforms[0].times.tolist() == [0, 2e-9, 13e-9]


def test_a_file_with_no_headings_needs_an_option(tmp_path):
    with pytest.raises(InputError, match=r"no time base.*--sample-interval.*--time-unit"):
        read(tmp_path, TWO)
    assert_samples(read(tmp_path, TWO, time_unit="s"), {"CH1": "V", "CH2": "V"})
    first, second = read(tmp_path, table("{a},{b}"), sample_interval=1e-6).waveforms
    assert (first.interval, first.samples[0], second.samples[1]) == (1e-6, 3.25, 0.005)
