"""Instruments' own formats, held to real files, to sigrok-cli, and to what `panelhil export` wrote."""

import json
import shutil
import struct
import subprocess
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from harness.analysis.capture import Capture
from harness.captures.read import ReadOptions, read_capture
from harness.cli import main
from harness.errors import InputError
from harness.reports.exports import WRITERS
from instruments.waveform import Waveform
from tests import native_files as write

REAL = {
    "scope_29.bin": "keysight-bin",
    "agilent_3.bin": "keysight-bin",
    "DHO824-ch12.bin": "rigol-bin",
    "MSO5000-A.bin": "rigol-bin",
    "tek0000CH1.isf": "tek-isf",
    "tek_analog_waveform.wfm": "tek-wfm",
    "lecroy_3.trc": "lecroy-trc",
    "lecroy_4.trc": "lecroy-trc",
    "100khz_2logic_1analog.sr": "sigrok-sr",
    "lidarlite_5mhz.sr": "sigrok-sr",
    "chronovu_la8.vcd": "vcd",
}
WIRE = "$timescale 1 us $end $var wire 1 ! en $end $enddefinitions $end "
needs_sigrok = pytest.mark.skipif(not shutil.which("sigrok-cli"), reason="sigrok-cli is not installed")


@pytest.fixture
def read(tmp_path):
    def call(data, name="capture.dat", **options):
        (tmp_path / name).write_bytes(data.encode() if isinstance(data, str) else data)
        return read_capture(tmp_path / name, ReadOptions(**options))

    return call


def edges(wave):
    return wave.times[1:][np.diff(wave.samples) != 0]


def patched(data, at, layout, *values):
    new = struct.pack(f"<{layout}", *values)
    return data[:at] + new + data[at + len(new) :]


@pytest.mark.parametrize("name", REAL)
def test_real_files_give_their_known_values_under_any_name(shared, tmp_path, capsys, name):
    folder = shared / "captures/native"
    expected = json.loads((folder / "expected.json").read_text())[name]
    # A .wfm does not hold its channel's name, which a scope puts in the file's.
    assert main(["measure", shutil.copyfile(folder / name, f"{tmp_path}/tek000_ref7.csv"), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["dialect"], found["segments"]) == (REAL[name], expected.get("segments", 1))
    for ours, theirs in zip(found["channels"], expected["channels"], strict=True):
        for key, value in theirs.items():
            share = 5e-3 if key == "frequency_hz" else 1e-6
            assert ours[key] == (pytest.approx(value, share, 1e-15) if isinstance(value, float) else value), (
                key
            )
        assert not any("clipped" in remark for remark in ours["remarks"])


@pytest.mark.parametrize("name", ["tek0000CH1.isf", "tek_analog_waveform.wfm", "lecroy_4.trc"])
def test_codes_stay_integers(shared, name):
    assert read_capture(shared / "captures/native" / name).waveforms[0].samples.dtype == np.int16


def test_a_hundred_million_logic_samples_take_little_memory(shared):
    tracemalloc.start()
    (wave,) = read_capture(shared / "captures/native/lidarlite_5mhz.sr").waveforms
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (wave.samples_taken, len(wave), peak < 10e6) == (100_000_000, 3606, True)


@needs_sigrok
@pytest.mark.parametrize(
    "name", ["ddc_samsung_le46b620r3p.sr", "ddc_acer_al711_on_dp_dm_hdmi_vga.sr", "aux_replay_10mhz.sr"]
)
def test_sessions_agree_with_sigrok_clis_samples_and_with_its_vcd(shared, read, name):
    def converted(form):
        command = ["sigrok-cli", "-i", shared / "buses" / name, "-O", form]
        return subprocess.run(command, check=True, capture_output=True, timeout=60).stdout

    waves, raw = read_capture(shared / "buses" / name).waveforms, converted("binary")
    raw = raw.partition(b"\n")[2] if raw.startswith(b"META") else raw
    samples = np.frombuffer(raw, np.uint8).reshape(waves[0].samples_taken, -1)[:, 0]
    for bit, (wave, dumped) in enumerate(zip(waves, read(converted("vcd")).waveforms, strict=True)):
        line = samples >> bit & 1
        assert (wave.samples[0], dumped.samples[0], dumped.name) == (line[0], line[0], wave.name)
        assert edges(wave) / wave.interval == pytest.approx(np.flatnonzero(np.diff(line)) + 1)
        assert (edges(dumped), dumped.interval) == (pytest.approx(edges(wave)), pytest.approx(wave.interval))


def test_edges_on_the_borders_of_chunks_and_at_the_very_end(read):
    lines = {"a": np.arange(1200) // 100 % 2, "b": np.arange(1200) == 1199}
    a, b = read(write.sigrok(lines, 1000, chunk=100)).waveforms  # chunk 10 sorts before chunk 2 as text
    assert edges(a) == pytest.approx(np.arange(1, 12) / 10)
    assert (edges(b).tolist(), b.end, a.end) == ([pytest.approx(1.199)], a.end, pytest.approx(1.199))


def test_a_probe_keeps_its_bit_when_others_are_off(read):
    metadata = "[device 1]\ncapturefile=logic-1\nsamplerate=1.5 MHz\nprobe18=hpd\nunitsize=3\n"
    members = {"version": "2", "metadata": metadata, "logic-1-1": b"\xff\xff\xfd\0", "logic-1-2": b"\0\x02"}
    (wave,) = read(write.zipped(members)).waveforms
    assert (wave.samples.tolist(), wave.interval) == ([0, 1], pytest.approx(1 / 1.5e6))


@pytest.mark.parametrize("suffix", [".sr", ".vcd"])
def test_exports_are_read_back_with_their_units(read, suffix):
    n = np.arange(2000)
    waves = {
        "enable": Waveform("enable", (n >= 700).astype(np.uint8), -0.01, 25e-6, "logic"),
        "idd": Waveform("idd", np.where(n == 900, 1500, 100).astype(np.int16), -0.01, 25e-6, "A", 1e-3),
    }
    waves["vdd"] = replace(waves["enable"], name="vdd", samples=np.full(2000, 3.3), unit="V")
    enable, idd, vdd = read(WRITERS[suffix](Capture(waves), False)).waveforms
    assert [(w.name, w.unit) for w in (enable, idd, vdd)] == [("enable", "logic"), ("idd", "A"), ("vdd", "V")]
    assert (edges(enable), enable.interval) == (pytest.approx([0.0175], abs=25e-6), pytest.approx(25e-6))
    assert (idd.values().max(), np.median(idd.values()), vdd.values()[-1]) == pytest.approx((1.5, 0.1, 3.3))
    assert idd.time_at(np.argmax(idd.samples)) == pytest.approx(0.0225)


@pytest.mark.parametrize("suffix", WRITERS)
def test_an_export_of_a_clipped_capture_is_still_clipped(suffix, tmp_path):
    volts = np.random.default_rng(0).normal(3.3, 0.005, 2000)
    volts[900:904] = 3.36
    record = Capture({"vdd": Waveform("vdd", volts, 0.0, 16e-6, "V", screen=(3.25, 3.35))})
    (path := tmp_path / f"export{suffix}").write_bytes(WRITERS[suffix](record, False))
    (wave,) = read_capture(path).waveforms
    assert "is clipped" in Capture({"vdd": wave}).doubt("vdd")


@pytest.mark.parametrize("suffix", [".csv", ".sr"])
def test_an_export_keeps_the_level_of_a_signal_that_is_off_the_screen(suffix, tmp_path):
    volts = np.where(np.arange(2000) < 900, np.random.default_rng(0).normal(0, 0.02, 2000), 8.5)
    record = Capture({"enable": Waveform("enable", volts, 0.0, 16e-6, "V", screen=(-0.8, 6.8))})
    (path := tmp_path / f"export{suffix}").write_bytes(WRITERS[suffix](record, False))
    again = Capture({"enable": read_capture(path).waveforms[0]})
    assert again.levels("enable").high.value == pytest.approx(8.5, rel=0.03)
    assert "is clipped" in again.doubt("enable")


def test_idd_in_sigroks_own_session_is_not_taken_for_amperes(read):
    metadata = "[global]\nsigrok version=0.5.2\n\n[device 1]\nsamplerate=1 MHz\ntotal analog=1\nanalog1=idd\n"
    members = {"version": "2", "metadata": metadata, "analog-1-1-1": np.arange(9, dtype="<f4").tobytes()}
    assert read(write.zipped(members)).waveforms[0].unit == "V"


def test_a_simulators_dump(read):
    capture = read("""$date today $end $timescale 10ns $end
        $scope module tb $end $var reg 1 ! en $end $var wire 8 " data [7:0] $end $var real 64 $ level $end
        $var wire 1 % floats $end
        $scope module dut $end $var wire 1 # en $end $var real 64 $ level $end $upscope $end $upscope $end
        $enddefinitions $end #0 $dumpvars x! bxxxxxxxx " 0# r0.5 $ 1% $end
        #10 0! b1010 " $comment 1! $end #20 1! b1 # z% #30 0! 1! r2 $ 0% #50""")
    first, level, second = capture.waveforms
    assert (first.name, first.start, edges(first).tolist(), first.end) == ("tb.en", 1e-7, [2e-7], 5e-7)
    assert (second.name, edges(second).tolist()) == ("tb.dut.en", [2e-7])
    assert (level.unit, level.values()[[0, 29, 30]].tolist()) == ("?", [0.5, 0.5, 2])
    notes = "\n".join(capture.assumptions)
    assert "floats is neither high nor low (x or z) at 200 ns" in notes
    assert "data[7:0] is not a single wire" in notes
    assert read(WIRE + "#0 1! #90", sample_interval=5e-6).waveforms[0].interval == 5e-6


def test_peak_detect_keeps_its_spikes_and_its_length(read):
    codes = np.tile([3290, 3310], 500)
    codes[601], codes[800] = 4500, 2000
    (wave,) = read(write.isf(codes, PT_FMT="ENV", XZERO=-5e-4)).waveforms
    assert (len(wave), wave.peak_detect, wave.samples.dtype.kind) == (500, True, "i")
    assert wave.values()[[0, 300, 400]] == pytest.approx([3.3, 4.5, 2.0])
    assert (wave.interval, wave.time_at(300)) == pytest.approx((2e-6, 1e-4))


def test_an_isf_with_short_keys_one_byte_codes_and_amperes(read):
    text = ':WFMP:BYT_N 1;ENC BIN;BN_F RI;BYT_O MSB;WFI "Ch2, DC";NR_P 3;PT_F Y;XUN "s";XIN 1E-3;XZE 1E-4;PT_O 2;'
    (wave,) = read(f'{text}YUN "A";YMU 8E-3;YOF -25;YZE 1;:CURV #13'.encode() + b"12\xe7\n").waveforms
    assert (wave.name, wave.unit, wave.start) == ("CH2", "A", pytest.approx(-1.9e-3))
    assert wave.values() == pytest.approx([1.592, 1.6, 1.0])


def test_clipping_is_carried_over(read, tmp_path, capsys):
    read(write.isf(np.repeat([0, 32512], 50)))
    read(write.keysight({"1": np.repeat([0, 3, 9.9e37], 50)}, 1e-6), "over.bin")
    for name in ("capture.dat", "over.bin"):
        main(["measure", str(tmp_path / name), "--json"])
        assert "is clipped: 50 samples" in json.loads(capsys.readouterr().out)["channels"][0]["remarks"][0]


@pytest.mark.parametrize(("code", "unit"), [(1, "V"), (4, "A"), (0, "?"), (5, "?")])
def test_a_bins_unit(read, code, unit):
    assert read(write.keysight({"1": [0, 1]}, 1e-6, unit=code)).waveforms[0].unit == unit


def test_segments_keep_their_own_times(shared):
    (wave,) = read_capture(shared / "captures/native/lecroy_3.trc").waveforms
    assert wave.times[502] == pytest.approx(7.458e-3, abs=1e-6)


def test_saleaes_two_kinds(read):
    (wave,) = read(write.saleae_digital(1, -0.5, 2, [0.25, 0.250002]), "digital_3.bin").waveforms
    assert (wave.name, wave.samples.tolist(), wave.interval) == (
        "digital_3",
        [1, 0, 1, 1],
        pytest.approx(2e-6),
    )
    assert wave.times.tolist() == [-0.5, 0.25, 0.250002, 2]
    (wave,) = read(write.saleae_analog(0.5, 50_000_000, 32, [0, 1.5, 3.25])).waveforms
    assert (wave.values().tolist(), wave.unit, wave.start, wave.interval) == (
        [0, 1.5, 3.25],
        "V",
        0.5,
        6.4e-7,
    )


REFUSED = {
    "Saleae session; open it in Logic": ("a", write.zipped({"meta.json": "{}"})),
    "PicoScope": ("a.psdata", bytes(99)),
    "such as Siglent's; save the waveform as CSV": ("a.bin", b"\2" + bytes(99)),
    "HDF5": ("a", b"\x89HDF\r\n\x1a\n" + bytes(99)),
    "older Tektronix .wfm": ("a", b"\xf0\xf0:WFM#001" + bytes(99)),
    "an EDID dump": ("a.bin", b"\0\xff\xff\xff\xff\xff\xff" + bytes(121)),
    "Saleae file of version 1": ("a", write.saleae_digital(0, 0, 1, [], version=1)),
    "edges of a are not in time order": ("a", write.saleae_digital(0, 0, 1, [0.5, 0.4])),
    "1 is peak detect": ("a", write.keysight({"1": [0, 1]}, 1e-6, kind=2)),
    "sample 2 of 1 is not a number": ("a", write.keysight({"1": [0, np.nan]}, 1e-6)),
    "no analog waveform in time": ("a", write.isf([0, 1], XUNIT='"Hz"')),
    "BN_FMT 'FP'": ("a", write.isf([0, 1], BN_FMT="FP")),
    "more follows its curve": ("a", write.isf([0, 1]) * 2),
    "its curve: 4 bytes are due": ("a", write.isf([0, 1])[:-1]),
    "after #9: '#5' is not a later time": ("a", WIRE + "#0 1! #9 0! #5"),
    "after #0: '1?' is not a change": ("a", WIRE + "#0 1?"),
    "no $timescale": ("a", WIRE.partition("$end")[2]),
    "damaged or cut short": ("a", write.sigrok({"a": [0, 1]}, 1)[:-30]),
    "give --sample-interval": ("a", write.sigrok({"a": [0, 1]}, 0)),
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_is_not_read_is_named(read, message):
    name, data = REFUSED[message]
    with pytest.raises(InputError) as refusal:
        read(data, name)
    assert message in str(refusal.value)


@pytest.mark.parametrize(
    ("name", "patch", "message"),
    [
        ("DS1054Z-ch1SquareCH4Uart.wfm", (0, ""), "a Rigol .wfm; load it on the scope"),
        ("tek_analog_waveform.wfm", (72, "I", 9), "FastFrame file of 10 frames"),
        ("tek_analog_waveform.wfm", (244, "I", 1), "peak detect"),
        ("lecroy_4.trc", (11 + 316, "H", 9), "peak detect"),
        ("lecroy_4.trc", (11 + 32, "H", 0), "choose the format Word"),
    ],
)
def test_variants_that_no_real_file_bears_out(shared, read, name, patch, message):
    with pytest.raises(InputError, match=message):
        read(patched((shared / "captures/native" / name).read_bytes(), *patch))
