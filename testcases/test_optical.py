"""Light, after the warm-up. An operator places the probe."""

import pytest

from harness.kit import Limit, Optics, Verify

pytestmark = pytest.mark.operator


@pytest.mark.check("optical.luminance")
def test_luminance(limit: Limit, colorimeter: Optics, verify: Verify) -> None:
    verify(limit, colorimeter.luminance())


@pytest.mark.check("optical.uniformity_*")
def test_uniformity(limit: Limit, colorimeter: Optics, verify: Verify) -> None:
    verify(limit, colorimeter.uniformity(int(limit.name.removeprefix("uniformity_"))))


@pytest.mark.check("optical.contrast", "optical.view_*")
def test_contrast(limit: Limit, colorimeter: Optics, verify: Verify) -> None:
    verify(limit, colorimeter.contrast(limit))


@pytest.mark.check("optical.*_[xy]")
def test_chromaticity(limit: Limit, colorimeter: Optics, verify: Verify) -> None:
    colour, axis = limit.name.split("_")
    verify(limit, colorimeter.chromaticity(colour, axis))


@pytest.mark.check("optical.ntsc")
def test_gamut(limit: Limit, colorimeter: Optics, verify: Verify) -> None:
    verify(limit, colorimeter.gamut())


@pytest.mark.check("optical.crosstalk")
def test_cross_talk(limit: Limit, colorimeter: Optics, verify: Verify) -> None:
    verify(limit, colorimeter.crosstalk())


@pytest.mark.check("optical.response_time")
def test_response_time(limit: Limit, colorimeter: Optics, verify: Verify) -> None:
    verify(limit, colorimeter.response_time())
