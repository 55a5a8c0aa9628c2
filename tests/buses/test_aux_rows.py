"""What a source's traffic proves of the sequence and the panel. Times are in milliseconds."""

from unittest import mock

import numpy as np
import pytest

from harness.analysis.capture import Capture
from harness.buses.traffic import Traffic
from harness.buses.transaction import Transaction
from harness.checks.procedures import aux_rows
from harness.checks.verdict import judge
from harness.errors import NotCovered
from harness.evidence.from_files import capture_plan, capture_readings
from harness.specs.library import find_panel
from harness.specs.on_board import fit
from harness.specs.panel import Board
from instruments.waveform import Waveform

T4, LIT = "sequence.edp.T4", "sequence.order.training_to_backlight"
PANEL = fit(find_panel("B140HTT01"), Board(aux=("aux",), overheard=("training", "edid", "dpcd")))


def said(time, operation, address, data, space="dpcd"):
    return Transaction(
        time / 1e3, time / 1e3 + 1e-4, space, operation, address, len(data), bytes(data), "ack"
    )


def training(start, end, aligned=1):
    ending = [said(end - 0.5, "read", 0x204, [aligned]), said(end, "write", 0x102, [0])] if end else []
    return [said(start, "write", 0x102, [0x21]), *ending]


def edid(time, data=PANEL.edid_bytes):
    return [said(time, "write", 0x50, [0], "i2c"), said(time + 1, "read", 0x50, data, "i2c")]


def lanes(time, count):
    return [said(time, "read", 0, [0x11, 0x0A, count, *[0] * 13])]


def verdict(row, traffic, hpd=(100,), enable=(400,)):
    waves = {}
    for name, edges in (("hpd", hpd), ("enable", enable), ("aux", ())):
        states = np.array([*(n % 2 for n in range(len(edges) + 1)), len(edges) % 2], np.uint8)
        waves[name] = Waveform(
            name, states, 0.0, 1e-7, "logic", times=np.array([0, *edges, 2000]) / 1e3, held=True
        )
    planned = next(each for each in capture_plan(PANEL) if each.limit.id == row)
    with mock.patch.object(aux_rows, "traffic_in", lambda _: Traffic("aux", traffic)):
        try:
            readings = capture_readings(planned, PANEL, [Capture(waves)])
        except NotCovered:
            return "not_covered"
    return judge(planned, planned.new_check(), readings)[0].verdict


GOOD, TWICE = training(110, 115), {"hpd": (100, 700, 1400), "enable": (400, 600, 1700)}


@pytest.mark.parametrize(
    ("row", "traffic", "pins", "expected"),
    [
        (T4, GOOD + training(1410, 1415), TWICE, "pass"),
        (T4, GOOD + training(1390, 1395), TWICE, "fail"),
        (T4, GOOD + training(1390, 1395), {"hpd": (100, 700)}, "fail"),
        (T4, GOOD, {"hpd": ()}, "inconclusive"),
        (LIT, GOOD + training(900, 905), {}, "pass"),
        (LIT, training(110, 115, 0) + training(120, 125), {}, "pass"),
        (LIT, GOOD + training(399, 402), {}, "fail"),
        (LIT, training(110, 115, 0) + training(900, 905), {}, "fail"),
        (LIT, training(110, 115, 0), {}, "inconclusive"),
        (LIT, GOOD, {"hpd": (5, 60, 100), "enable": (10, 50)}, "pass"),
        (LIT, training(110, 115, 0), {"hpd": (5, 60, 100), "enable": (10, 50)}, "inconclusive"),
        (LIT, GOOD + training(1410, None), TWICE, "inconclusive"),
        ("edid.bytes", edid(50, b"\xff" * 128) + edid(105), {}, "pass"),
        ("edid.bytes", edid(50), {}, "pass"),
        ("edid.bytes", edid(50, b"\xff" * 128), {}, "inconclusive"),
        ("edid.bytes", edid(105, b"\xff" * 128) + edid(150), {}, "fail"),
        ("link.lanes", lanes(105, 2) + lanes(800, 0), TWICE, "pass"),
        ("link.lanes", lanes(105, 1) + lanes(1405, 2), TWICE, "fail"),
    ],
)
def test_what_the_traffic_proves(row, traffic, pins, expected):
    assert verdict(row, traffic, **pins) == expected


def test_an_extension_that_was_not_fetched_is_no_damage():
    data = bytearray(PANEL.edid_bytes)
    data[126], data[127] = 1, (data[127] - 1) % 256
    assert [verdict(f"edid.{row}", edid(105, data)) for row in ("checksum", "bytes")] == [
        "not_covered",
        "fail",
    ]
