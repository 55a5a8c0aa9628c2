"""Each family's quirks: that its simulator has them, and that its driver copes."""

from contextlib import contextmanager

import numpy as np
import pytest

from harness.bench.probes.scopes import check_trigger
from instruments.errors import BenchError, LinkError
from instruments.roles import Acquisition, Input, Trigger
from instruments.sim.scpi import ScpiError
from tests.rig import rig, slot

DS1000Z, DHO, KEYSIGHT, SIGLENT = "rigol_ds1000z", "rigol_dho", "keysight_infiniivision", "siglent_sds1000xe"
VDD = Input(1, -0.5, 4.0)


@contextmanager
def bench_with(driver, options=None, seed=0, **more):
    with rig(slot("scope", driver, options, **more), seed=seed) as bench:
        bench.scope, bench.device = bench["scope"], bench.sim.devices["scope"]
        yield bench


def ask(bench, message):
    """Straight to the simulator, past the driver."""
    bench.sim.clock.sleep(0)
    return bench.device.handle(message.encode()).decode("latin-1").removesuffix("\n")


def forced(bench, *inputs, after=0.01, points=3000):
    bench.scope.arm(Acquisition(inputs, 0, after, points))
    assert bench.scope.wait(0)
    return bench.scope.fetch(inputs[0].channel)


def rise(bench, before=0.002, after=0.02, points=3000):
    bench.power(None)
    bench.scope.arm(Acquisition((VDD,), before, after, points, Trigger(1, 1.6, True)))
    bench.source("logic_on")
    assert bench.scope.wait(0)
    wave = bench.scope.fetch(1)
    check_trigger("scope", wave, 1.6, True)
    return wave


@pytest.mark.parametrize(
    ("driver", "model"),
    [(DS1000Z, "DS1202Z-E"), (DHO, "DHO802"), (KEYSIGHT, "DSO-X 2012A"), (SIGLENT, "SDS1202X-E")],
)
def test_a_two_channel_model(driver, model):
    with bench_with(driver, model=model) as bench:
        assert len(forced(bench, VDD, Input(2, 0, 1))) >= 3000
        with pytest.raises(BenchError, match=f"a {model} has 2 channels, so there is no channel 3"):
            forced(bench, Input(3, 0, 1))


@pytest.mark.parametrize("driver", [DS1000Z, DHO, KEYSIGHT, SIGLENT, "tektronix"])
def test_another_family_is_sent_nothing_but_the_question_of_who_it_is(driver):
    with bench_with(driver, model="TDS2024") as bench:
        with pytest.raises(BenchError, match="another instrument"):
            forced(bench, VDD)
        assert bench.log.getvalue().count(" > ") == 1


@pytest.mark.parametrize("driver", [DS1000Z, DHO, KEYSIGHT, SIGLENT, "tektronix"])
def test_every_simulated_unit_is_within_its_stated_accuracy(driver):
    for seed in range(3):
        with bench_with(driver, seed=seed) as bench:
            bench.power()
            wave = forced(bench, Input(4, -60, 14))
            assert abs(wave.values().mean() - 11.8) <= wave.accuracy.of_level(11.8)


@pytest.mark.parametrize("driver", [DS1000Z, DHO, KEYSIGHT, SIGLENT, "tektronix"])
def test_an_offset_range_smaller_than_expected_widens_the_scale(driver):
    with bench_with(driver) as bench:
        bench.scope.REACH = ((10, 100),)
        wave = forced(bench, Input(1, 20.85, 21.15))
        assert wave.screen[0] <= 20.85 and wave.screen[1] >= 21.15
        assert "is not as sent" in bench.log.getvalue()


@pytest.mark.parametrize(("driver", "run"), [(DS1000Z, ":RUN"), (KEYSIGHT, ":RUN"), (SIGLENT, "TRMD AUTO")])
def test_a_scope_that_was_started_again_has_no_record(driver, run):
    with bench_with(driver) as bench:
        forced(bench, VDD)
        ask(bench, run)
        with pytest.raises(BenchError):
            bench.scope.fetch(1)


@pytest.mark.parametrize("driver", [DS1000Z, DHO, KEYSIGHT])
def test_old_errors_are_cleared_and_new_ones_reported(driver):
    with bench_with(driver) as bench:
        for _ in range(40):
            ask(bench, ":NONSENSE")
        assert bench.device.errors[-1] == '-350,"Queue overflow"'
        forced(bench, VDD)
        conflict = ScpiError(-221, "Settings conflict")
        bench.device.on(":ACQuire:TYPE", get=lambda _: bench.device.report(conflict) or "NORM")
        with pytest.raises(BenchError, match="while setting up, it reported -221"):
            forced(bench, VDD)


@pytest.mark.parametrize("driver", [DS1000Z, DHO])
def test_rigol_status_is_stale_after_single(driver):
    with bench_with(driver) as bench:
        assert ask(bench, ":STOP;:SING;:TRIG:STAT?") == "STOP"
        bench.sim.clock.sleep(0.4)
        assert ask(bench, ":TRIG:STAT?") == "WAIT"
        assert rise(bench).values()[-1] > 3


@pytest.mark.parametrize("counts_window", [False, True])
def test_rigol_short_record_after_a_long_one(counts_window):
    with bench_with(DS1000Z) as bench:
        bench.device.counts_window = counts_window
        long = rise(bench, points=600_000)
        assert len(long) > 500_000 and bench.device.first > 250_000
        assert np.abs(np.diff(long.values())).max() < 0.4  # the pieces join up
        assert forced(bench, VDD).values().mean() == pytest.approx(3.29, abs=0.15)


def test_ds1000z_depth_is_dropped_silently_or_refused_when_stopped():
    with bench_with(DS1000Z) as bench:
        assert ask(bench, ":ACQ:MDEP 3000;:ACQ:MDEP?;:SYST:ERR?") == 'AUTO;0,"No error"'
        assert ask(bench, ":STOP;:ACQ:MDEP 12000;:SYST:ERR?").startswith("-200")
        assert len(forced(bench, VDD, points=100_000)) >= 100_000
        bench.device.share = lambda: 4  # as with digital channels on
        with pytest.raises(BenchError, match="does not take a depth of 12000"):
            forced(bench, VDD)


def test_ds1000z_command_error_has_no_line_feed():
    with bench_with(DS1000Z) as bench:
        bench.device.terse = True
        assert bench.device.handle(b":NONSENSE?") == b"command error"
        assert ask(bench, ":TIM:MODE?;:ACQ:TYPE?") == "MAIN"
        for query in (bench.scope.link.number, bench.scope.link.block):
            with pytest.raises(LinkError, match="command error"):
                query(":NONSENSE?")
            bench.scope.close()
        assert len(forced(bench, VDD)) >= 3000
        bench.device.on("*IDN", get=lambda _: None)
        with pytest.raises(LinkError, match="remote control by LAN is off"):
            bench.scope.identify()


def test_ds1000z_empty_block_is_an_error():
    with bench_with(DS1000Z) as bench:
        bench.device.on(":WAVeform:DATA", get=lambda _: b"#9000000000")
        with pytest.raises(BenchError, match="points and got 0"):
            forced(bench, VDD)


def test_dho_rolls_at_slow_sweeps_until_told_not_to():
    with bench_with(DHO) as bench:
        ask(bench, ":TIMebase:MAIN:SCALe 0.05;:SINGle")
        bench.sim.clock.sleep(2)
        assert ask(bench, ":TRIG:STAT?;:ACQ:MDEP?;:CHAN1:PROB?") == "RUN;1.0000E+04;1.000000E0"
        wave = rise(bench, after=0.6)
        assert wave.samples.dtype == np.uint16 and wave.accuracy.gain == 0.01


@pytest.mark.parametrize(("model", "rate"), [("DSOX1204G", 2e9), ("MSO-X 3054A", 4e9), ("DSO-X 3104T", 5e9)])
def test_keysight_rate_is_the_models_and_is_halved_in_a_pair(model, rate):
    with bench_with(KEYSIGHT, model=model) as bench:
        fast = {"after": 2e-6, "points": 30_000}
        assert forced(bench, VDD, Input(3, 0, 1), **fast).interval == pytest.approx(1 / rate)
        assert forced(bench, VDD, Input(2, 0, 1), **fast).interval == pytest.approx(2 / rate)


def test_keysight_gives_fewer_points_than_asked():
    with bench_with(KEYSIGHT) as bench:
        assert len(forced(bench, VDD, after=0.0047, points=500_000)) >= 500_000
        assert ask(bench, ":WAV:POIN 500000;:WAV:POIN?") == "+416667"
        assert ask(bench, ":WAV:POIN:MODE RAW;:WAV:POIN?") == "+1000"
        assert ask(bench, ":WAV:POIN MAX;:WAV:POIN:MODE?") == "MAX"
        assert ask(bench, ":WAV:SOUR CHAN2;:CHAN2:DISP?;:WAV:POIN?") == "1;+0"


def test_keysight_raw_needs_a_single_shot():
    with bench_with(KEYSIGHT) as bench:
        assert ask(bench, ":STOP;:WAV:POIN:MODE RAW;:WAV:DATA?") == ""
        assert ask(bench, ":SYST:ERR?;:SYST:ERR?") == '+109,"No Data For Operation";+0,"No error"'


def test_keysight_latches_of_the_free_run_are_not_taken_for_new_ones():
    with bench_with(KEYSIGHT) as bench:
        assert ask(bench, ":AER?;:AER?;:TER?;:TER?;:RUN") == "+1;+0;+1;+0"
        assert rise(bench, before=0.5).start <= -0.5


def test_keysight_formats_agree():
    with bench_with(KEYSIGHT) as bench:
        codes = forced(bench, VDD).samples
        for setting, kind, expected in [
            ("FORM WORD", ">u2", codes * 256.0),
            ("BYT LSBF;UNS 0", "<i2", (codes - 128.0) * 256),
            ("FORM BYTE", "i1", codes - 128.0),
        ]:
            data = ask(bench, f":WAV:{setting};DATA?").encode("latin-1")[10:]
            assert np.array_equal(np.frombuffer(data, kind), expected)
        bench.scope.close()
        assert len(forced(bench, VDD)) == len(codes)


def test_keysight_2022a_is_asked_again_for_its_preamble():
    with bench_with(KEYSIGHT, model="DSO-X 2022A") as bench:
        assert len(forced(bench, VDD)) >= 3000
        assert bench.scope.identify().maker == "AGILENT TECHNOLOGIES"
        assert [":WAV:PRE?" in retry for retry in bench.retries] == [True]


def test_keysight_input_is_never_switched_to_fifty_ohm():
    with bench_with(KEYSIGHT, {"fifty_ohm": [2]}, model="DSO-X 3104T") as bench:
        ask(bench, ":CHAN1:IMP FIFT")
        forced(bench, VDD, Input(2, 0, 1))
        assert ask(bench, ":CHAN1:IMP?;:CHAN2:IMP?") == "ONEM;FIFT"
        ask(bench, ":CHAN2:IMP ONEM")
        with pytest.raises(BenchError, match="channel 2 is not at 50 ohm"):
            forced(bench, Input(2, 0, 1))


@pytest.mark.parametrize("sign", [-1, 1])
def test_siglent_either_sign_of_the_delay_works_and_the_wrong_one_is_caught(sign):
    with bench_with(SIGLENT, {"delay_sign": sign}) as bench:
        assert rise(bench).start <= -0.002
        bench.source("off")
        bench.device.delay_sign = -sign
        with pytest.raises(BenchError, match="sign of the delay"):
            rise(bench)


def test_siglent_headers_units_and_three_digits():
    with bench_with(SIGLENT) as bench:
        assert ask(bench, "c1:volt_div 123.4mV;C1:VDIV?") == "C1:VDIV 1.23E-01V"
        assert ask(bench, "COMM_HEADER LONG;TIME_DIV 5US;TDIV?") == "TIME_DIV 5.00E-06S"
        assert ask(bench, "CHDR OFF;C1:OFST 99;C1:OFST?") == "2.00E+01"
        assert ask(bench, "C1:ATTN 10.0;CMR?;*ESR?;*ESR?;WFSU SP,1;*ESR?") == "0;32;0;32"
        assert ask(bench, "STOP;MSIZ 14K;MSIZ?;CHDR SHORT") == "14M"
        wave = forced(bench, Input(1, 11.9, 12.2345))
        assert sum(wave.screen) / 2 == pytest.approx(12.1) == bench.device.front.channels[1].centre


def test_siglent_arm_after_single_gives_an_untriggered_record():
    with bench_with(SIGLENT) as bench:
        ask(bench, "CHDR OFF;STOP;INR?;C1:TRLV 3;TRMD SINGLE;ARM")
        for expected in ("Trig'd", "Stop"):
            bench.sim.clock.sleep(0.2)
            assert ask(bench, "SAST?") == expected
        rise(bench)
        assert "ARM" not in bench.log.getvalue()


def test_siglent_that_keeps_rolling_says_so():
    with bench_with(SIGLENT) as bench:
        bench.device.roll_key = True
        with pytest.raises(BenchError, match="Roll key"):
            rise(bench, after=1)


def test_siglent_record_in_small_blocks_is_the_same():
    waves = []
    for options in ({}, {"block_points": 4000}):
        with bench_with(SIGLENT, options) as bench:
            waves.append(rise(bench, points=10_000).values())
            blocks = bench.log.getvalue().count("WF? DAT2")
    assert blocks > 2 and np.array_equal(*waves)


@pytest.mark.parametrize("turned", ["C1:VDIV 2", "C1:OFST 0", "TRDL 0"])
def test_siglent_knob_turned_after_the_record(turned):
    with bench_with(SIGLENT) as bench:
        forced(bench, VDD)
        ask(bench, turned)
        with pytest.raises(BenchError, match="has changed"):
            bench.scope.fetch(1)


@pytest.mark.parametrize("greeting", [b"Welcome\r\n", b"Welcome\r\n>>"])
def test_siglent_greeting(greeting):
    with bench_with(SIGLENT) as bench:
        bench.device.greeting = greeting
        assert bench.scope.identify().maker == "Siglent Technologies"


@pytest.mark.parametrize(
    ("driver", "options"),
    [(SIGLENT, {"delay_sign": 0}), (SIGLENT, {"block_points": 0}), (KEYSIGHT, {"fifty_ohm": [0]})],
)
def test_a_wrong_option_is_named(driver, options):
    with pytest.raises(ValueError, match=next(iter(options))), bench_with(driver, options):
        pass
