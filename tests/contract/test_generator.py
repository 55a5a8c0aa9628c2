"""What the harness relies on in a generator. A real one must have nothing connected: it gets up to 3.3 V."""

from itertools import permutations

import pytest

from harness.selftest.suite import contracts

pytestmark = pytest.mark.role("generator")
WAVES = [(200, 0.05, 0, 3.3), (20e3, 0.9, 0.1, 0.8), (1e3, 0.5, 2.5, 5), (200, 0, 0, 3.3), (200, 1, 0, 5)]
SLACK = 0.02  # volts


def pin(instrument, channel=1):
    return instrument.rig.sim.world.generators["generator", channel]


def levels(wave):
    _, duty, low, high = wave
    return [high] * (duty > 0) + [low] * (duty < 1)


@pytest.mark.simulated
def test_the_pin_gets_each_wave_and_never_goes_beyond_the_old_and_new_levels(instrument):
    generator, history = instrument.driver, pin(instrument)
    generator.level(1, 0.0)
    generator.switch(1, True)
    for old, new in permutations(WAVES, 2):
        generator.pulse(1, *old)
        since = len(history.states)
        generator.pulse(1, *new)
        seen, allowed = (
            [v for drive in history.states[since:] for v in drive.levels],
            levels(old) + levels(new),
        )
        assert min(allowed) - SLACK < min(seen) <= max(seen) < max(allowed) + SLACK
        drive = history.states[-1]
        assert drive.levels == pytest.approx(levels(new), abs=SLACK)
        if 0 < new[1] < 1:
            assert (drive.hertz, drive.duty) == pytest.approx(new[:2])


@pytest.mark.simulated
def test_nothing_reaches_the_pin_while_it_is_off(instrument):
    generator = instrument.driver
    generator.pulse(2, *WAVES[0])
    assert not any(volts for drive in pin(instrument, 2).states for volts in drive.levels)
    generator.switch(2, True)
    assert instrument.rig.sim.outputs_on() == ["generator channel 2"]
    generator.switch(2, False)
    assert not instrument.rig.sim.outputs_on()


@pytest.mark.parametrize("contract", contracts("generator"))
def test_a_contract_of_bench_test(instrument, contract):
    instrument.meets(contract)
