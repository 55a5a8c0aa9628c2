"""The LED backlight at full duty."""

import pytest

from harness.kit import Backlight, Display, Oscilloscope, Panel, StringMeter, Verify


@pytest.mark.check("backlight.vled")
def test_led_supply_voltage(panel: Panel, display: Display, scope: Oscilloscope, verify: Verify) -> None:
    verify(panel.backlight.vled, scope.level("vled"))


@pytest.mark.check("backlight.current")
def test_led_current(panel: Panel, backlight: Backlight, verify: Verify) -> None:
    verify(panel.backlight.current, backlight.current())


@pytest.mark.check("backlight.power")
def test_led_power(panel: Panel, backlight: Backlight, verify: Verify) -> None:
    verify(panel.backlight.power, backlight.power())


@pytest.mark.check("backlight.string_current")
def test_string_current(panel: Panel, display: Display, dmm: StringMeter, verify: Verify) -> None:
    display.full_duty()
    verify(panel.backlight.string_current, dmm.measure_string_current())


@pytest.mark.check("backlight.forward_voltage")
def test_forward_voltage(panel: Panel, display: Display, dmm: StringMeter, verify: Verify) -> None:
    display.full_duty()
    verify(panel.backlight.forward_voltage, dmm.measure_forward_voltage())
