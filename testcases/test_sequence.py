"""Rail timings: every interval of every sequence table."""

import pytest

from harness.kit import Limit, Sequences, Verify


@pytest.mark.check("sequence.*")
def test_interval(limit: Limit, sequence: Sequences, verify: Verify) -> None:
    verify(limit, sequence.measure(limit))


@pytest.mark.check("*.unpowered")
def test_signal_is_low_while_vdd_is_off(limit: Limit, sequence: Sequences, verify: Verify) -> None:
    verify(limit, sequence.while_unpowered(limit))
