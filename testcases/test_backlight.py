"""The LED backlight at full duty."""

import pytest

from harness.kit import Display, Oscilloscope, Panel, StringMeter, Supplies, Verify


@pytest.mark.check("backlight.vled")
def test_led_supply_voltage(panel: Panel, display: Display, scope: Oscilloscope, verify: Verify) -> None:
    verify(panel.backlight.vled, scope.level("vled"))


@pytest.mark.check("backlight.current")
def test_led_current(panel: Panel, display: Display, psu: Supplies, verify: Verify) -> None:
    display.full_duty()
    verify(panel.backlight.current, psu.vled.measure_draw())


@pytest.mark.check("backlight.power")
def test_led_power(panel: Panel, display: Display, psu: Supplies, verify: Verify) -> None:
    display.full_duty()
    verify(panel.backlight.power, psu.vled.measure_power())


@pytest.mark.check("backlight.string_current")
def test_string_current(panel: Panel, display: Display, dmm: StringMeter, verify: Verify) -> None:
    display.full_duty()
    verify(panel.backlight.string_current, dmm.measure_string_current())


@pytest.mark.check("backlight.forward_voltage")
def test_forward_voltage(panel: Panel, display: Display, dmm: StringMeter, verify: Verify) -> None:
    display.full_duty()
    verify(panel.backlight.forward_voltage, dmm.measure_forward_voltage())
