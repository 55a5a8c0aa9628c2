"""The logic supply, and the panel's total power."""

import pytest

from harness.kit import Backlight, Display, Lamp, Oscilloscope, Panel, Sequences, Supplies, Verify


@pytest.mark.check("power.vdd")
def test_logic_voltage(panel: Panel, display: Display, scope: Oscilloscope, verify: Verify) -> None:
    verify(panel.power.vdd, scope.level("vdd"))


@pytest.mark.check("power.ripple")
def test_logic_ripple(panel: Panel, display: Display, scope: Oscilloscope, verify: Verify) -> None:
    display.load(panel.power.worst_pattern)
    verify(panel.power.ripple, scope.ripple("vdd"))


@pytest.mark.check("power.idd")
def test_logic_current(panel: Panel, display: Display, psu: Supplies, verify: Verify) -> None:
    display.load(panel.power.worst_pattern)
    verify(panel.power.idd, psu.vdd.measure_draw())


@pytest.mark.check("power.pdd")
def test_logic_power(panel: Panel, display: Display, psu: Supplies, verify: Verify) -> None:
    display.load(panel.power.worst_pattern)
    verify(panel.power.pdd, psu.vdd.measure_power())


@pytest.mark.check("power.inrush")
def test_inrush(panel: Panel, sequence: Sequences, verify: Verify) -> None:
    verify(panel.power.inrush, sequence.measure(panel.power.inrush))


@pytest.mark.check("power.total")
def test_total_power(
    panel: Panel, display: Display, psu: Supplies, backlight: Backlight, lamp: Lamp, verify: Verify
) -> None:
    display.show(panel.power.worst_pattern)
    total = lamp.power() if panel.lamp == "ccfl" else backlight.power()
    total += psu.vdd.measure_power()
    if "vtsp" in panel.rails:
        total += psu.vtsp.measure_power()
    verify(panel.power.total, total)
