"""Decoding AUX and DDC: other people's captures, and a real link's edges made analog in every unkind way."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from harness.analysis.capture import Capture
from harness.buses import aux_edges, aux_frames
from harness.buses.aux_frames import Frame
from harness.buses.aux_transactions import transactions
from harness.buses.traffic import Traffic, traffic_in
from harness.cli import main
from harness.errors import TooCoarse
from instruments.waveform import Waveform

US = 1e-6


@pytest.fixture(scope="module")
def buses(shared):
    return shared / "buses"


@pytest.fixture(scope="module")
def replay(buses):
    return json.loads((buses / "aux_replay.json").read_text())


@pytest.fixture
def decode(capsys):
    def call(*words):
        status = main(["decode", *map(str, words), "--json"])
        return status, json.loads(capsys.readouterr().out)

    return call


@pytest.mark.parametrize("name", ["aux_replay.vcd", "aux_replay_10mhz.sr"])
def test_a_real_links_bytes_from_a_logic_channel(name, buses, replay, decode):
    status, found = decode(buses / name)
    answer, (training,) = replay["answer"], found["trainings"]
    assert (status, found["edid"]) == (0, answer["edid"])
    assert bytes(found["dpcd"][f"{n:#05x}"] for n in range(12)).hex() == answer["dpcd_0x000"]
    assert training["end_s"] - training["start_s"] == pytest.approx(answer["training_us"] * US, abs=0.3 * US)
    requests = [frame for frame in replay["frames"] if frame["from"] == "source"]
    assert [each["time_s"] for each in found["transactions"]] == pytest.approx(
        [frame["first_bit_ns"] * 1e-9 for frame in requests], abs=0.3 * US
    )
    answers = [(each["space"], each["answer"]) for each in found["transactions"]]
    assert answers.count(("dpcd", "defer")) == answer["native_defers"]
    assert sum(each[1] == "none" for each in answers) == answer["requests_without_reply"]
    written = {
        each["register"]: each["data"] for each in found["transactions"] if each["operation"] == "write"
    }
    assert (written["LINK_BW_SET"][:2], int(written["LANE_COUNT_SET"], 16) & 0x1F) == (
        "0a",
        answer["lanes_set"],
    )


def test_the_sniffers_frames_reassemble_to_three_blocks(buses, decode):
    expected = json.loads((buses / "expected.json").read_text())["aux_sniffer_frames.csv"]
    status, found = decode(buses / "aux_sniffer_frames.csv")
    assert (status, found["edid"], len(found["edid"]), 2 * len(found["transactions"])) == (
        0,
        expected["edid"],
        768,
        202,
    )
    assert bytes(found["dpcd"][f"{0x2200 + n:#05x}"] for n in range(16)).hex() == expected["dpcd_0x2200"]
    (training,) = found["trainings"]
    assert training["end_s"] - training["start_s"] == pytest.approx(expected["training_us"] * US)
    refused = [each for each in found["transactions"] if (each["address"], each["answer"]) == (0x52, "nack")]
    assert len(refused) == expected["i2c_nacks_from_0x52"]


def test_who_sent_a_frame_follows_from_its_form_and_time(buses):
    with (buses / "aux_sniffer_frames.csv").open() as file:
        rows = list(csv.DictReader(file))
    told = [
        Frame(t := int(row["timestamp_us"]) * US, t, bytes.fromhex(row["bytes"]), row["from"] == "source")
        for row in rows
    ]
    assert transactions([replace(each, from_source=None) for each in told], 0) == transactions(told, 0)


@pytest.mark.parametrize("name", ["ddc_samsung_le46b620r3p.sr", "ddc_acer_al711_on_dp_dm_hdmi_vga.sr"])
def test_real_ddc_captures(name, buses, decode):
    expected = json.loads((buses / "expected.json").read_text())[name]
    status, found = decode(buses / name)
    assert (status, found["bus"], found["edid"]) == (0, "ddc", expected["edid"])
    assert [
        (e["address"], e["operation"] == "read", e["answer"] == "ack", e["data"], e["stop"])
        for e in found["transactions"]
    ] == [
        (int(m["address"], 16), m["read"], m["address_ack"], m["data"], m["stop"])
        for m in expected["messages"]
    ]


def test_the_listing_names_registers(buses, capsys):
    main(["decode", str(buses / "aux_replay.vcd")])
    text = capsys.readouterr().out
    assert all(
        each in text for each in ("TRAINING_PATTERN_SET", "training ends", "DEFER", "no reply", "2.70 Gbit/s")
    )


@pytest.fixture(scope="module")
def link(buses):
    """The outside encoder's wires, from the first request that is answered: +1, -1 or undriven, and who drives."""
    changes = {"!": [], '"': [], "#": []}
    for line in (buses / "aux_replay.vcd").read_text().partition("$enddefinitions $end")[2].splitlines():
        time, *words = line.split() or ["#0"]
        for word in words:
            changes[word[1]].append((int(time[1:]) * 1e-9, int(word[0])))

    def at(t):
        wire, source, sink = (
            np.array(its)[np.searchsorted(np.array(its)[:, 0], t, "right") - 1, 1] for its in changes.values()
        )
        return (2 * wire - 1) * np.maximum(source, sink), sink

    return at


def analog(
    link, rate, seed, stretch=1.0, swing=0.4, noise=0.01, bias=(0.3, 3.0), shift=0.3, legs="pn", sign=1
):
    rng, interval = np.random.default_rng(seed), 1 / rate
    t = 0.0199 * stretch + rng.uniform(0, interval) + np.arange(round(0.0075 * stretch * rate)) * interval
    fine = [link((t + k * 20e-9) / stretch) for k in (-1, 0, 1)]  # edges of 60 ns
    state, sink = np.mean([each[0] for each in fine], axis=0), fine[1][1]
    waves = {}
    for leg, rest, way in zip("pn", bias, (sign, -sign), strict=True):
        volts = (
            rest + way * state * swing / 2 * (1 - 0.3 * sink) + shift * sink + rng.normal(0, noise, len(t))
        )
        codes = np.clip(np.rint((volts - rest) / 0.008) + 128, 0, 255).astype(np.uint8)
        waves[f"aux_{leg}"] = Waveform(
            f"aux_{leg}", codes, t[0], interval, scale=0.008, shift=rest - 128 * 0.008
        )
    return {name: wave for name, wave in waves.items() if name[-1] in legs}


@settings(max_examples=25)
@given(
    rate=st.sampled_from([8e6, 10e6, 12.5e6, 25e6, 62.5e6]),
    stretch=st.floats(0.84, 1.19),
    swing=st.floats(0.1, 0.7),
    shift=st.floats(-0.4, 0.4),
    bias=st.tuples(st.floats(0, 3), st.floats(0, 3)),
    legs=st.sampled_from(["pn", "p", "n"]),
    sign=st.sampled_from([1, -1]),
)
def test_any_legs_bias_polarity_and_clock(link, replay, rate, **more):
    waves = list(analog(link, rate, 1, noise=more["swing"] / 16, **more).values())
    found = aux_frames.frames(aux_edges.edges(waves), waves[0].start, waves[0].end)
    sent = [
        frame["bytes"]
        for frame in replay["frames"]
        if frame["start_ns"] > 0.0199e9 and frame["end_ns"] < 0.0274e9
    ]
    assert [frame.data and frame.data.hex() for frame in found] == sent


@pytest.mark.parametrize("noise", [0.03, 0.045, 0.06, 0.1])
def test_noise_loses_frames_and_never_gives_a_wrong_edid(noise, link, replay):
    found = [
        traffic_in(Capture(analog(link, 10e6, seed, swing=0.25, noise=noise, legs="p"))) for seed in range(8)
    ]
    assert {edid.hex() for traffic in found for edid in traffic.edids} <= {replay["answer"]["edid"]}
    assert all(traffic.edids or traffic.damaged or not traffic.transactions for traffic in found)


def test_a_receivers_chatter_is_no_traffic(link, replay):
    t = 0.0199 + np.arange(180_000) / 24e6
    state, rng = link(t)[0], np.random.default_rng(0)
    level = np.where(state, state > 0, np.cumsum(rng.random(len(t)) < 0.08) % 2).astype(np.uint8)
    traffic = traffic_in(Capture({"aux": Waveform("aux", level, t[0], 1 / 24e6, "logic")}))
    assert ([edid.hex() for edid in traffic.edids], traffic.damaged) == ([replay["answer"]["edid"]], [])


def test_too_slow_a_capture_says_what_rate_it_needs(link, tmp_path, capsys):
    with pytest.raises(TooCoarse, match="5 MHz, and decoding AUX needs 8 MHz"):
        traffic_in(Capture(analog(link, 5e6, 0)))
    (tmp_path / "a.csv").write_text("time,AUX+,AUX-\n" + "".join(f"{n}e-6,{n % 2},0\n" for n in range(500)))
    assert (main(["decode", str(tmp_path / "a.csv")]), "needs 8 MHz" in capsys.readouterr().err) == (2, True)


def heard(*exchanges):
    frames = [
        Frame(n * 1e-3 + k * 50 * US, n * 1e-3 + (k * 50 + 40) * US, text and bytes.fromhex(text))
        for n, pair in enumerate(exchanges, 1)
        for k, text in enumerate(pair)
    ]
    return Traffic("aux", transactions(frames, 0))


@pytest.mark.parametrize("trouble", [("5000500f",), ("5000500f", None)], ids=["no reply", "a damaged reply"])
def test_an_edid_is_not_pieced_together_across_a_lost_reply(trouble):
    reads = [("5000500f", "00" + f"{n:02x}" * 16) for n in range(9)]
    assert len(heard(("4000500000", "00"), *reads).edids) == 1
    assert heard(("4000500000", "00"), *reads[:3], trouble, *reads[4:]).edids == []


def test_an_edid_that_reads_differently_twice_is_two():
    one, other = ([("4000500000", "00"), *[("5000500f", "00" + byte * 16)] * 8] for byte in ("11", "22"))
    assert heard(*one, *one, *other).edids == [b"\x11" * 128, b"\x22" * 128]


def test_only_an_acknowledged_write_starts_the_training():
    tries = [
        ("8001020021",),
        ("8001020021", "20"),
        ("90010200", "0021"),
        ("800100020a8121", "00"),
        ("8001020000", "00"),
    ]
    (training,) = heard(*tries).trainings
    assert (training.start.time, training.end.time) == (4e-3, 5e-3)


@given(st.lists(st.binary(max_size=21), max_size=30))
def test_any_frames_give_a_result(contents):
    traffic = heard(*[(each.hex(),) for each in contents])
    assert (traffic.edids, len(traffic.transactions) <= len(contents)) == ([], True)


@pytest.mark.parametrize(
    ("name", "model"),
    [
        ("aux_replay_10mhz.sr", "VX2880ML"),
        ("aux_sniffer_frames.csv", "VX2781-2K-PRO"),
        ("ddc_acer_al711_on_dp_dm_hdmi_vga.sr", "Acer AL711"),
    ],
)
def test_edid_takes_a_capture(name, model, buses, capsys):
    main(["edid", str(buses / name)])
    assert model in capsys.readouterr().out


def test_edid_takes_a_scopes_file_and_says_when_it_lacks_one(link, tmp_path, capsys):
    legs = analog(link, 10e6, 0).values()
    rows = np.column_stack([next(iter(legs)).time_at(np.arange(75_000)), *(leg.values() for leg in legs)])
    for name, part in (("whole.csv", rows), ("late.csv", rows[40_000:])):
        np.savetxt(tmp_path / name, part, "%.9g", ",", header="time,CH1,CH2", comments="")
    maps = ["--map=aux_p=CH2", "--map=aux_n=CH1"]
    main(["edid", str(tmp_path / "whole.csv"), *maps])
    assert "VX2880ML" in capsys.readouterr().out
    for words, message in ((["whole.csv"], "--map aux="), (["late.csv", *maps], "no whole EDID")):
        assert (main(["edid", str(tmp_path / words[0]), *words[1:]]), message in capsys.readouterr().err) == (
            2,
            True,
        )


def test_an_offset_that_was_put_off_counts_once_its_status_is_acknowledged():
    probe, reads = [("4000500000", "00"), ("50005007", "00" + "11" * 8)], [("5000500f", "00" + "11" * 16)] * 8
    assert heard(*probe, ("4000500000", "80"), ("600050", "00"), *reads).edids == [b"\x11" * 128]
    assert heard(*probe, ("4000500000", "80"), *reads).edids == []


@pytest.mark.parametrize("half_bit", [0.4, 0.5, 0.6])
@pytest.mark.parametrize("step", [-0.4, 0.15, 0.35])
@pytest.mark.parametrize("held", [True, False], ids=["until the other end speaks", "until the frame ends"])
def test_the_shortest_preamble_after_a_step_of_the_bias(half_bit, step, held):
    sent, halves, bias = (
        [b"\x90\x00\x00\x01", b"\x00\x11\x0a", b"\x80\x01\x02\x00\x21", b"\x00"],
        [0] * 600,
        [0] * 600,
    )
    for n, data in enumerate(sent):
        code = [
            half
            for bit in np.unpackbits(np.frombuffer(data, np.uint8))
            for half in ((1, -1) if bit else (-1, 1))
        ]
        frame = [-1, 1] * 8 + [1] * 4 + [-1] * 4 + code + [1] * 4 + [-1] * 4
        halves += frame + [0] * 10
        bias += [n % 2] * len(frame) + [n % 2 * held] * 10
    at = (np.arange(0, len(halves) * half_bit, 0.08) / half_bit).astype(int)[:-1]
    volts = (
        0.08 * np.array(halves)[at]
        + step * np.array(bias)[at]
        + np.random.default_rng(0).normal(0, 0.005, len(at))
    )
    wave = Waveform("aux_p", volts, 0.0, 0.08 * US)
    assert [frame.data for frame in aux_frames.frames(aux_edges.edges([wave]), 0, wave.end)] == sent
