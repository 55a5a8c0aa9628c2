"""What a reader must not get silently wrong, and what it refuses."""

import io
import os
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from harness.analysis.steady.summary import summarise
from harness.captures import progress, size, text
from harness.captures import table as table_module
from harness.captures.read import read_capture
from harness.captures.scientific import scientific_rows
from harness.errors import InputError
from tests.captures.test_dialects import FILES, SIGROK, TWO, assert_samples, read
from tests.captures.test_scaling import CODES, OWON, RESAVED

HEADER = "Time (s),VDD (V)\n"


def trace(values, time="{:.6e}", interval=1e-5):
    return HEADER + "".join(f"{time.format(n * interval)},{value}\n" for n, value in enumerate(values))


def noisy_step(top):
    codes = np.repeat([0, top, 0], 500) + np.random.default_rng(0).normal(0, 1, 1500)
    return np.rint(codes) * 0.02


def test_a_missing_cell_is_no_sample(tmp_path):
    capture = read(tmp_path, trace([3.3, "", "NaN", 3.2, 3.1]))
    (wave,) = capture.waveforms
    assert wave.samples.tolist() == [3.3, 3.2, 3.1]
    assert wave.times == pytest.approx([0, 3e-5, 4e-5])
    assert "no value in 2 of 5 rows" in capture.assumptions[-1]


def test_missing_rows_keep_the_times_of_the_rest(tmp_path):
    lines = trace(range(2000)).splitlines(keepends=True)
    del lines[1000]
    (wave,) = read(tmp_path, "".join(lines)).waveforms
    np.testing.assert_allclose(wave.times, wave.samples * 1e-5)


def test_rounded_times_give_an_even_axis_and_a_wider_time_base_error(tmp_path):
    (wave,) = read(tmp_path, trace(range(5000), "{:.2e}", 1.3e-6)).waveforms
    assert wave.times is None
    assert 100e-6 < abs(wave.interval / 1.3e-6 - 1) < wave.accuracy.timebase


@pytest.mark.parametrize("cell", ["∞", "-∞", "Infinity", "9.9E37", "-9.9e+37"])
def test_over_range_samples_make_the_record_clipped(tmp_path, cell):
    (wave,) = read(tmp_path, trace([0.1] * 50 + [cell] * 5 + [3.3] * 50).replace("(V)", "(mV)")).waveforms
    assert len(wave) == 105 and np.abs(wave.samples).max() < 0.004
    assert "clipped: 5 samples" in summarise(wave).high.doubt


def test_noise_that_stops_dead_is_clipping(tmp_path):
    inrush = noisy_step(50)
    inrush[500:520] = 2.0
    for values in (inrush, np.minimum(noisy_step(165), 3.0), np.maximum(noisy_step(-165), -3.0)):
        assert "clipped" in summarise(read(tmp_path, trace(values)).waveforms[0]).high.doubt
    for values in (noisy_step(165), np.maximum(noisy_step(165), 0), np.repeat([0, 3.3, 0], 500)):
        assert read(tmp_path, trace(values)).waveforms[0].screen is None


def test_peak_detect_makes_no_zigzag_and_keeps_spikes(tmp_path):
    middle = np.where(np.arange(400) % 100 < 50, 0.0, 3.0)
    low, high = middle - 0.25, middle + 0.25
    low[75], high[170] = 2.0, 4.5
    rows = "".join(f"{n}e-5,{low[n]}\n{n}e-5,{high[n]}\n" for n in range(400))
    (wave,) = read(tmp_path, "in s,C1 in V\n" + rows).waveforms
    assert (len(wave), wave.samples[75], wave.samples[170], wave.samples.min()) == (400, 2.0, 4.5, -0.25)
    assert np.ptp(wave.samples[250:300]) == 0
    assert wave.accuracy.offset > 0.25
    assert summarise(wave).frequency.value == pytest.approx(1000)


def test_zeros_and_ones_are_logic_unless_they_may_be_volts(tmp_path):
    capture = read(tmp_path, "time,vdd,en,dead,v (V)\n0,3.3,0,0,0\n1,3.2,1,0,1\n2,3.3,1,0,1\n")
    assert [wave.unit for wave in capture.waveforms] == ["V", "logic", "V", "V"]


def test_columns_are_never_taken_for_one_another(tmp_path):
    capture = read(tmp_path, "time,VDD,vdd,P (W),empty,\x1b[2Jx\n0,3,4,5,,6\n1,3,4,5,,6\n")
    assert [wave.name for wave in capture.waveforms] == ["VDD column 2", "vdd column 3", "[2Jx"]
    assert sum("left out" in note for note in capture.assumptions) == 2


def test_a_column_of_remarks_is_left_out(tmp_path):
    capture = read(tmp_path, 'time,vdd,event,en\n0,3.5,"on, cold",2\n1,3.25,,2\n2,3,off,2\n')
    assert [(wave.name, wave.samples[-1]) for wave in capture.waveforms] == [("vdd", 3), ("en", 2)]
    assert "'event' holds text" in capture.assumptions[-1]


def test_a_number_cut_short_by_the_end_of_the_file_is_left_out(tmp_path):
    capture = read(tmp_path, trace(["2.86e-02"] * 50)[:-5])
    assert capture.waveforms[0].samples.tolist() == [0.0286] * 49
    assert "ends inside line 51" in capture.assumptions[-1]


def test_fewer_rows_than_announced_are_remarked_on(tmp_path):
    short = "".join(FILES["siglent"][1].splitlines(keepends=True)[:-100])
    assert "announces 400 rows, but the file holds 300" in read(tmp_path, short).assumptions[-1]


def test_options_settle_what_a_file_leaves_open(tmp_path):
    grouped = "time;vdd (mV)\n0;999\n1;1,250\n"
    with pytest.raises(InputError, match=r"'1,250'.*--decimal"):
        read(tmp_path, grouped)
    assert read(tmp_path, grouped, decimal="point").waveforms[0].samples[1] == 1.25
    assert read(tmp_path, grouped, decimal="comma").waveforms[0].samples[1] == 0.00125
    assert read(tmp_path, "time,vdd\n0,3\n2,3\n", time_unit="ms").waveforms[0].interval == 0.002
    (wave,) = read(tmp_path, "vdd\n3,25\n3,5\n", sample_interval=1e-3, decimal="comma").waveforms
    assert wave.samples.tolist() == [3.25, 3.5]
    (wave,) = read(tmp_path, "sample,vdd\n5,3.3\n6,3.3\n", sample_interval=1e-3).waveforms
    assert (wave.name, wave.start) == ("vdd", 0.005)


def test_options_do_not_override_a_stated_time_base(tmp_path):
    _, content, channels = FILES["pico"]
    assert_samples(read(tmp_path, content, time_unit="us", sample_interval=1.0), channels)


def test_block_boundaries_lose_no_row_and_no_line_number(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "BLOCK", 1000)
    _, content, channels = FILES["rigol"]
    assert_samples(read(tmp_path, content), channels)
    with pytest.raises(InputError, match="line 303: '3OO' is not a number"):
        read(tmp_path, content.replace("\n300,", "\n3OO,"))


REFUSALS = [
    ("the file is empty", ""),
    ("zip archive", b"PK\x03\x04" + bytes(50)),
    ("binary file", bytes(range(256)) * 8),
    ("panelhil edid", bytes.fromhex("00ffffffffffff00") * 16),
    ("no rows of bare numbers", "Dear supplier,\nplease send the capture.\n"),
    ("a line is longer", "1," * 300_000),
    ("protocol analyser", 'name,type,start_time,duration,data\n"I2C","data",0.1,0.001,0x50\n'),
    ("Network Analyzer", "#Digilent WaveForms Network Analyzer - Bode\nFrequency (Hz),Gain (dB)\n1,2\n2,3\n"),
    ("spectrum", "Frequency,Channel A\n(kHz),(dBu)\n\n1,2\n2,3\n"),
    ("spectrum", FILES["tds"][1].replace("Units,s", "Units,Hz")),
    ("4 segments", FILES["lecroy ','"][1].replace("Segments,1", "Segments,4")),
    ("line 2: no time base", FILES["rigol"][1].replace("1.000000e-05", "0")),
    ("no time base.*--sample-interval", "a,b,c\n" + TWO),
    ("no time base", SIGROK.replace("12 MHz", "unknown") + "logic,logic\n1,0\n1,1\n"),
    ("no time base", "Time,Channel A\n(min),(V)\n\n0,1.5\n1,2\n"),
    ("stepped simulation", "time\tV(a)\nStep Information: R=1K  (Run: 1/2)\n0\t1.5\n1\t2\n"),
    ("this is a sweep", " v-sweep v(out)\n 0 1.5\n 1 2\n"),
    ("spectrum", " frequency v(out)\n 1 1.5\n 2 2\n"),
    ("spectrum", FILES["gw instek"][1].replace("Units,S", "Units,Hz")),
    ("spectrum", FILES["yokogawa"][1].replace("HUnit,s,s", "HUnit,s,Hz")),
    ("separate acquisitions", "BlockNumber,2,2\n" + FILES["yokogawa untimed"][1]),
    ("differ in HResolution", FILES["yokogawa untimed"][1].replace("1.0E-05 ,", "2.0E-05 ,")),
    ("more than 256 columns", ("1," * 300 + "\n") * 2),
    ("fewer than two rows", HEADER + "0,1\n"),
    ("does not advance", HEADER + "0,1.5\n0,2\n0,1\n"),
    ("time goes back from 2 to 0 at data row 4", HEADER + "0,1\n1,2\n2,3\n0,1\n"),
    ("data row 2 has samples but no time", HEADER + "0,1\n,2\n2,3\n"),
    ("line 4: 4 cells under 2 headings.*--decimal", HEADER + "0,1\n1,2\n2,5,3,3\n3,1\n"),
    ("line 8: 4 cells under 3", FILES["rigol"][1].replace("\n5,3.25e+00", "\n5,3,25e+00")),
    ("line 4: 2 cells under 3", "time,a,b\n0,1,2\n1,1,2\n2,12\n3,1,2\n"),
    ("line 4: 'overload' is not a row", HEADER + "0,1\n1,2\noverload\n2,3\n"),
    ("line 3: .* neither headings nor", HEADER + "0.0,1.5\n0.1,x\n0.2,1.5\n0.3,1.5\n"),
]


@pytest.mark.parametrize(("words", "content"), REFUSALS, ids=[words for words, _ in REFUSALS])
def test_refusals_name_file_place_and_cause(tmp_path, words, content):
    with pytest.raises(InputError, match=rf"00000\.csv: .*{words}"):
        read(tmp_path, content)


def test_what_is_no_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="not a regular file"):
        read_capture(tmp_path)
    with pytest.raises(InputError, match=r"absent\.csv: No such file"):
        read_capture(tmp_path / "absent.csv")


def test_limits(tmp_path, monkeypatch):
    path = read(tmp_path, trace(range(500))).path
    monkeypatch.setattr(table_module, "MOST_CELLS", 999)
    with pytest.raises(InputError, match="more than 999 numbers"):
        read_capture(path)
    os.truncate(path, text.MOST_BYTES + 1)  # sparse: it takes no room
    with pytest.raises(InputError, match="over the limit of 4 GiB"):
        read_capture(path)
    path.unlink()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\n\n"])
def test_too_many_numbers_are_refused_before_any_is_read(tmp_path, monkeypatch, encoding, end):
    monkeypatch.setattr(size, "_SAMPLES", 16)
    rows = "".join(f"{n},{n % 7}.5{end}" for n in range(100_000, 140_000))
    monkeypatch.setattr(table_module, "MOST_CELLS", 80_000)
    path = read(tmp_path, (HEADER + rows).encode(encoding)).path
    monkeypatch.delattr(table_module, "_Parser")
    for most in (79_998, 60_000):
        monkeypatch.setattr(table_module, "MOST_CELLS", most)
        with pytest.raises(InputError, match=f"more than {most:,} numbers"):
            read_capture(path)


@pytest.mark.parametrize("form", ["%.2e", "%.6e", "%+.6E", "%.8e", "%.14e"])
def test_reading_by_place_gives_the_floats_that_python_does(form):
    random = np.random.default_rng(0)
    numbers = random.uniform(1, 9, (500, 3)) * random.choice([-1, 1, 0, -0.0], (500, 3))
    cells = np.char.mod(form, numbers * 10.0 ** random.integers(-8, 20, (500, 3))).tolist()
    found = scientific_rows("".join(";".join(row) + "\n" for row in cells), ";")
    assert found.tobytes() == np.array([list(map(float, row)) for row in cells]).tobytes()


def test_reading_by_place_declines_whatever_it_cannot_vouch_for():
    sound = "1.50e+00,-2.25e-03\n-3.00e+01,4.75e+00\n5.00e-01,+6.00e+02\n"
    for n in range(len(sound) + 1):
        for scrap, lost in product(["", *"-+e.,7x \né"], (0, 1)):
            damaged = sound[:n] + scrap + sound[n + lost :]
            if (found := scientific_rows(damaged, ",")) is not None:
                assert damaged.endswith("\n")
                assert found.tolist() == [list(map(float, row.split(","))) for row in damaged.splitlines()]


def test_blocks_read_by_place_keep_their_line_numbers(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "BLOCK", 1000)
    _, content, channels = FILES["dho"]
    assert_samples(read(tmp_path, content), channels)
    with pytest.raises(InputError, match=r"line 302: '1\.0O0000e-03' is not a number"):
        read(tmp_path, content.replace("\n1.000000e-03", "\n1.0O0000e-03"))


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_only_on_a_terminal(tmp_path, monkeypatch, terminal):
    stderr = io.StringIO()
    stderr.isatty = lambda: terminal
    monkeypatch.setattr("sys.stderr", stderr)
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    read(tmp_path, trace(range(50)))
    assert ("100%" in stderr.getvalue(), bool(stderr.getvalue())) == (terminal, terminal)


SOUND = [content for _, content, _ in FILES.values()] + [
    OWON,
    CODES,
    RESAVED,
    SIGROK + "nanoseconds,logic,logic\n" + "".join(f"{83 * n},{n % 2},{n // 9 % 2}\n" for n in range(1, 99)),
    "Time [s],EN\n" + "".join(f"2026-01-30T14:06:{n:02}.{n**3:09}+00:00,{n % 2}\n" for n in range(50)),
]
SCRAPS = [b"", b"\n", b",", b";", b'"', b"-", b"0", b"inf", b"nan", b"e308", b"e-320", b"e29", b"\0", b"\xff"]


@pytest.mark.filterwarnings("error")
@settings(max_examples=400)
@given(
    st.sampled_from(range(len(SOUND))),
    st.lists(
        st.tuples(
            st.integers(0, 250) | st.integers(0, 15_000),
            st.sampled_from([0, 1, 2, 10, 100, 100_000]),
            st.sampled_from(SCRAPS) | st.binary(max_size=4),
        ),
        min_size=1,
        max_size=4,
    ),
    st.sampled_from([{}, {}, {"time_unit": "ms"}, {"sample_interval": 1e-6}, {"decimal": "comma"}]),
)
def test_damage_gives_sound_waveforms_or_a_clear_error(tmp_path_factory, choice, edits, options):
    content = bytearray(SOUND[choice].encode())
    for start, length, replacement in edits:
        content[start : start + length] = replacement
    try:
        capture = read(tmp_path_factory.getbasetemp(), bytes(content), **options)
    except InputError as error:
        assert "00000.csv: " in str(error) and str(error).isprintable()
        return
    for wave in capture.waveforms:
        assert np.isfinite(wave.samples).all() and 0 < wave.interval < np.inf
        assert np.all(np.diff(wave.time_at(np.arange(len(wave)))) >= 0)
        summary = summarise(wave)
        readings = (summary.low, summary.high, summary.frequency, summary.duty, summary.rise, summary.fall)
        assert np.isfinite([(each.value, each.uncertainty) for each in readings if each]).all()
