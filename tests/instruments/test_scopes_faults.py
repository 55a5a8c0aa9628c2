"""A fault on the link ends in an error or in a logged retry, and never in wrong data."""

from functools import cache

import numpy as np
import pytest

from instruments.errors import BenchError
from instruments.roles import Acquisition, Input, Trigger
from tests.rig import rig, slot

DRIVERS = ["rigol_ds1000z", "rigol_dho", "keysight_infiniivision", "siglent_sds1000xe", "tektronix"]
LATCHES = (":AER?", ":TER?", "INR?", "*ESR?", "ALLEV?", ":SYST:ERR?")


def capture(bench):
    scope, inputs = bench["scope"], (Input(1, -0.5, 4),)
    bench.power(None)
    bench.sim.devices["scope"].handle(b"STOP")  # leaves an old record, to be handed out by mistake
    scope.arm(Acquisition(inputs, 0.002, 0.008, 3000, Trigger(1, 1.6, True)))
    bench.source("logic_on")
    assert scope.wait(1)
    return scope.fetch(1)


@cache
def clean(driver):
    """The queries of a capture in order, and its record."""
    with rig(slot("scope", driver)) as bench:
        wave = capture(bench)
        sent = [line.split(" > ")[1] for line in bench.log.getvalue().splitlines() if " > " in line]
    return [command[1:-3] for command in sent if "?" in command], wave


def outcome(driver, fault, at, count=1, timeout=5):
    """Fails unless the capture ends in an error, or in a logged retry and the right record."""
    changes = {"link.fault": fault, "link.at": str(at), "link.count": str(count)}
    with rig(slot("scope", driver), changes=changes, timeout=timeout) as bench:
        try:
            wave = capture(bench)
        except BenchError:
            return "error"
        assert bench.retries and "retry" in bench.log.getvalue()
    good = clean(driver)[1]
    assert (wave.start, wave.interval, len(wave)) == (good.start, good.interval, len(good))
    assert np.abs(wave.values() - good.values()).max() < 0.3  # noise
    return "retried"


def recovers(driver, fault, at):
    """On a busy machine a short timeout may strike elsewhere too, so a longer one has the last word."""
    return any(outcome(driver, fault, at, timeout=timeout) == "retried" for timeout in (0.15, 3))


def data_query(driver):
    return next(n for n, query in enumerate(clean(driver)[0]) if query.endswith(("DATA?", "DAT2", "CURV?")))


@pytest.mark.parametrize("driver", DRIVERS)
def test_garbage_is_retried_except_where_reading_clears_something(driver):
    queries = clean(driver)[0]
    for at, query in list(enumerate(queries))[3::5]:
        assert outcome(driver, "garbage", at) == ("error" if query in LATCHES else "retried"), query


@pytest.mark.parametrize("fault", ["timeout", "late", "drop", "short", "garbage"])
@pytest.mark.parametrize("driver", ["rigol_dho", "siglent_sds1000xe"])
def test_a_damaged_block_is_read_again(driver, fault):
    assert recovers(driver, fault, data_query(driver))


@pytest.mark.parametrize(
    ("driver", "fault"), [("rigol_ds1000z", "late"), ("keysight_infiniivision", "short")]
)
def test_a_damaged_preamble_is_read_again(driver, fault):
    assert recovers(driver, fault, clean(driver)[0].index(":WAV:PRE?"))


@pytest.mark.parametrize("driver", DRIVERS)
def test_a_lasting_fault_is_an_error(driver):
    assert outcome(driver, "garbage", data_query(driver), count=9) == "error"
    assert outcome(driver, "unplug", data_query(driver), timeout=0.15) == "error"
