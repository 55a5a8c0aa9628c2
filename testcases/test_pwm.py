"""PWM and enable: what the source puts on the pins, and what the panel makes of them."""

import pytest

from harness.kit import Backlight, Display, Limit, Oscilloscope, Panel, Sequences, Verify


@pytest.mark.check("pwm.frequency")
def test_pwm_frequency(panel: Panel, display: Display, scope: Oscilloscope, verify: Verify) -> None:
    display.dim()
    verify(panel.pwm.frequency, scope.pwm_frequency())


@pytest.mark.check("pwm.high", "pwm.low")
def test_pwm_level(limit: Limit, display: Display, scope: Oscilloscope, verify: Verify) -> None:
    display.dim()
    verify(limit, scope.pwm_level(limit.name))


@pytest.mark.check("pwm.duty")
def test_duty_at_the_ends_of_the_brightness_range(
    panel: Panel, setting: float, display: Display, scope: Oscilloscope, verify: Verify
) -> None:
    display.set_brightness(setting)
    verify(panel.pwm.duty, scope.pwm_duty())


@pytest.mark.check("pwm.startup_duty")
def test_duty_at_start_up(limit: Limit, sequence: Sequences, verify: Verify) -> None:
    verify(limit, sequence.measure(limit))


@pytest.mark.check("enable.high", "enable.low")
def test_enable_level(limit: Limit, sequence: Sequences, verify: Verify) -> None:
    verify(limit, sequence.measure(limit))


@pytest.mark.check("pwm.response")
def test_led_current_follows_duty(panel: Panel, setting: float, backlight: Backlight, verify: Verify) -> None:
    verify(panel.pwm.response, backlight.response(setting))


@pytest.mark.check("pwm.monotonic")
def test_led_current_rises_with_duty(
    panel: Panel, setting: float, backlight: Backlight, verify: Verify
) -> None:
    verify(panel.pwm.monotonic, backlight.smallest_step(setting))


@pytest.mark.check("enable.off_current")
def test_led_current_stops_with_enable_low(panel: Panel, backlight: Backlight, verify: Verify) -> None:
    verify(panel.enable.off_current, backlight.share_when_disabled())


@pytest.mark.check("*.threshold_*")
def test_pin_works_at_its_threshold(limit: Limit, backlight: Backlight, verify: Verify) -> None:
    pin, _, level = limit.id.partition(".threshold_")
    verify(limit, backlight.share_at_threshold(pin, level))
