"""HPD, further pins, the differential pairs, and what the panel says of its link."""

import pytest

from harness.kit import Buses, Display, Limit, Link, Oscilloscope, Panel, Sequences, Verify


@pytest.mark.check("link.hpd")
def test_hpd_level(panel: Panel, display: Display, scope: Oscilloscope, verify: Verify) -> None:
    verify(panel.link.hpd, scope.hpd_level())


@pytest.mark.check("link.*_common_mode")
def test_common_mode(limit: Limit, link: Link, verify: Verify) -> None:
    verify(limit, link.common_mode(limit))


@pytest.mark.check("link.*_swing")
def test_swing(limit: Limit, link: Link, verify: Verify) -> None:
    verify(limit, link.swing(limit))


@pytest.mark.check("timing.clock")
def test_lvds_clock(limit: Limit, link: Link, verify: Verify) -> None:
    verify(limit, link.clock_frequency(limit))


@pytest.mark.check("link.lanes", "link.*_revision")
def test_dpcd(limit: Limit, i2c: Buses, verify: Verify) -> None:
    verify(limit, i2c.dpcd(limit.name))


@pytest.mark.check("link.hpd_low", "pins.*.high", "pins.*.low")
def test_pin_level(limit: Limit, sequence: Sequences, verify: Verify) -> None:
    verify(limit, sequence.measure(limit))
