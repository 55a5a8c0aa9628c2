"""The instruments' traps: that the simulators have them, and that the drivers get past them."""

from contextlib import closing
from dataclasses import replace

import pytest
import serial

from instruments.errors import BenchError, LinkError
from tests.rig import EDP, LVDS, rig, usual_slot


def tell(bench, name, message):
    """Another user of the instrument."""
    bench.sim.clock.sleep(0.2)
    with bench.sim.world.lock:
        reply = bench.sim.devices[name].handle(message.encode())
    bench.sim.clock.sleep(0.2)
    return reply


@pytest.mark.parametrize(
    ("driver", "mistake", "channels"),
    [("rigol_dp832", ":OUTP:TRAC CH1,ON", (1, 2)), ("keysight_e36312a", "OUTP:TRAC ON", (2, 3))],
)
def test_tracking_left_on_does_not_carry_vled_over_to_vdd(driver, mistake, channels):
    with rig(usual_slot(driver)) as bench:
        tell(bench, "psu", mistake)
        for first, second in (channels, reversed(channels)):
            bench["psu"].set_voltage(first, 3.3)
            bench["psu"].set_voltage(second, 12)
            assert bench.sim.world.output("psu", first).volts == 3.3


@pytest.mark.parametrize("driver", ["rigol_dp832", "keysight_e36312a", "rigol_dg1000z"])
def test_errors_left_in_the_queue_stop_nothing(driver):
    slot = usual_slot(driver)
    with rig(slot) as bench:
        instrument = bench[slot.name]
        tell(bench, slot.name, "NONSENSE;:OUTP 1")
        assert bench.sim.outputs_on()
        instrument.switch(1, False)
        assert not bench.sim.outputs_on()
        assert bench.sim.devices[slot.name].errors
        (instrument.set_voltage if slot.name == "psu" else instrument.level)(1, 3.3)


@pytest.mark.parametrize(
    ("driver", "clear"), [("rigol_dp832", ":SOUR1:VOLT:PROT:CLE"), ("keysight_e36312a", "OUTP:PROT:CLE (@1)")]
)
def test_clearing_a_trip_can_switch_an_output_on_but_the_drivers_way_does_not(driver, clear):
    with rig(usual_slot(driver)) as bench:
        psu = bench["psu"]
        for clearing, on in (
            (lambda: tell(bench, "psu", clear), True),
            (lambda: psu.protect(1, 3.6, 1), False),
        ):
            psu.protect(1, 3.6, 1)
            psu.switch(1, True)
            psu.set_voltage(1, 4.5)
            psu.set_voltage(1, 3.3)
            assert psu.trouble(1) == "tripped its OVP"
            clearing()
            assert psu.is_on(1) == on


def test_e36312a_outputs_that_were_coupled_switch_alone_and_joined_ones_are_refused():
    with rig(usual_slot("keysight_e36312a")) as bench:
        tell(bench, "psu", "OUTP:COUP:CHAN ALL;:OUTP:DEL:FALL 5,(@1:3)")
        bench["psu"].protect(1, 3.6, 1)
        bench["psu"].switch(1, True)
        assert bench.sim.outputs_on() == ["psu channel 1"]
        assert float(tell(bench, "psu", "OUTP:DEL:FALL? (@1)")) == 0
        tell(bench, "psu", "OUTP:PAIR SER")
        with pytest.raises(BenchError, match="joined"):
            bench["psu"].set_voltage(2, 12)


def test_korad_loses_a_command_that_comes_too_soon():
    with rig(usual_slot("korad_ka3005p")) as bench:
        device = bench.sim.devices["psu"]
        device.handle(b"VSET1:05.00")
        device.handle(b"VSET1:03.30")
        assert tell(bench, "psu", "VSET1?") == b"05.00"
        bench["psu"].set_voltage(1, 3.3)
        assert not bench.retries


def test_korad_sixth_byte():
    with rig(usual_slot("korad_ka3005p", model="72-2540")) as bench:
        bench["psu"].set_current_limit(1, 0.2)
        assert tell(bench, "psu", "ISET1?") == b"0.2007"
        assert bench["psu"].set_points(1) == (0, 0.2)
        assert bench["psu"].measure_current(1).value == 0


def test_korad_voltage_that_only_echoes_the_set_point_says_so_in_its_uncertainty():
    with rig(usual_slot("korad_ka3005p")) as bench:
        bench.power()
        bench["psu"].set_current_limit(1, 0.21)
        bench.sim.clock.sleep(1)
        true, reading = bench.sim.world.feed("vdd").voltage(), bench["psu"].measure_voltage(1)
        assert reading.value == 3.3
        assert 0.1 < reading.value - true <= reading.uncertainty


def test_korad_ocp_would_trip_on_inrush_so_it_is_disarmed():
    for protected in (False, True):
        with rig(usual_slot("korad_ka3005p"), changes={"panel.inrush": "1 A"}) as bench:
            bench["psu"].set_current_limit(1, 0.5)
            tell(bench, "psu", "OCP1")
            if protected:
                bench["psu"].protect(1, 3.6, 0.7)
            bench.power("logic_on")
            assert bench["psu"].trouble(1) == (None if protected else "is off")


def test_korad_does_not_switch_on_above_its_protection():
    with rig(usual_slot("korad_ka3005p")) as bench:
        bench["psu"].protect(1, 3.6, 1)
        tell(bench, "psu", "VSET1:12.00")
        with pytest.raises(BenchError, match="12 V is above"):
            bench["psu"].switch(1, True)
        assert not bench.sim.outputs_on()


def pin(bench):
    return bench.sim.world.generators["generator", 1].states[-1]


def test_dg1000z_default_level_is_negative_so_the_driver_will_not_switch_it_on():
    with rig(usual_slot("rigol_dg1000z")) as bench:
        with pytest.raises(BenchError, match="refused"):
            bench["generator"].switch(1, True)
        tell(bench, "generator", ":OUTP1 ON")
        assert pin(bench).low < -2


def test_dg1000z_load_trap():
    with rig(usual_slot("rigol_dg1000z")) as bench:
        tell(bench, "generator", ":SOUR1:APPL:SQU 1000,3.3,1.65,0;:OUTP1 ON")
        assert pin(bench).high == pytest.approx(6.6, abs=0.03)
        with pytest.raises(BenchError, match="Switch it off first"):
            bench["generator"].pulse(1, 1000, 0.5, 0, 3.3)


@pytest.mark.parametrize(
    "mistake",
    [
        ":OUTP1:LOAD 50",
        ":OUTP1:POL INV",
        ":SOUR1:BURS ON",
        ":SOUR1:VOLT:UNIT VRMS",
        ":SOUR1:VOLT:LOW -2",
        "*RST",
    ],
)
def test_dg1000z_settings_left_by_someone_else(mistake):
    with rig(usual_slot("rigol_dg1000z")) as bench:
        generator = bench["generator"]
        generator.pulse(1, 200, 0.1, 0, 3.3)
        tell(bench, "generator", mistake)
        with pytest.raises(BenchError):
            generator.switch(1, True)
        assert not bench.sim.outputs_on()
        generator.pulse(1, 200, 0.1, 0, 3.3)
        generator.switch(1, True)
        assert (pin(bench).low, pin(bench).high, pin(bench).duty) == pytest.approx((0, 3.3, 0.1), abs=0.02)


@pytest.mark.parametrize("mistake", [":SOUR1:TRACK ON", ":COUP:AMPL ON;:COUP:FREQ ON"])
def test_dg1000z_channels_that_were_tied_are_set_apart(mistake):
    with rig(usual_slot("rigol_dg1000z")) as bench:
        tell(bench, "generator", mistake)
        bench["generator"].pulse(2, 500, 0.5, 0, 1)
        bench["generator"].switch(2, True)
        bench["generator"].pulse(1, 200, 0.1, 0, 5)
        second = bench.sim.world.generators["generator", 2].states[-1]
        assert (second.high, second.hertz) == pytest.approx((1, 500), abs=0.02)


def test_34461a_reads_only_what_it_is_wired_to():
    with rig(usual_slot("keysight_34461a", meters=("string_current",))) as bench:
        bench.power()
        reading = bench["dmm"].measure_voltage(40)
        assert abs(reading.value) < reading.uncertainty


def test_ca410_needs_zeroing_and_warns_when_that_is_old():
    with rig(usual_slot("konica_ca410")) as bench:
        probe = bench["colorimeter"]
        bench.power()
        with pytest.raises(BenchError, match="not been zeroed"):
            probe.measure()
        probe.zero()
        bench.sim.clock.sleep(5 * 3600)
        assert "drifted" in probe.measure().warning


def long_edid():
    return b"\0" + b"\xff" * 6 + b"\0" + bytes(n * n // 7 % 251 for n in range(8, 512))


@pytest.mark.parametrize(
    ("driver", "model", "unit", "blocks"),
    [
        ("smbus", None, EDP, 4),
        ("smbus", "CP2112", LVDS, 2),
        ("smbus", "SMBus I801", LVDS, 2),
        ("smbus", "SMBus bytes only", LVDS, 2),
        ("i2cdriver", None, LVDS, 4),
        ("linux_i2c", None, EDP, 4),
        ("linux_board", None, EDP, 4),
    ],
)
def test_extension_blocks(driver, model, unit, blocks):
    slot, edid = usual_slot(driver, model=model), long_edid()
    with rig(slot, changes={"panel.edid": edid.hex()}, unit=unit) as bench:
        bench.power()
        for block in (3, 2, 1, 0):
            where = (0x50, bytes([block % 2 * 128]), 128, block // 2)
            if block < blocks:
                assert bench[slot.name].read(*where) == edid[128 * block :][:128]
            else:
                with pytest.raises(BenchError, match="cannot make the transfer"):
                    bench[slot.name].read(*where)
        assert not bench.sim.abuse()


BRIDGES = ["CP2112", "Microchip mcp2221", "FT260", "i2c-ch341", "i2c-tiny-usb", "I801 SMBus"]


@pytest.mark.parametrize(("driver", "model"), [("i2cdriver", None), *(("smbus", name) for name in BRIDGES)])
def test_plain_i2c_wires_reach_the_edid_of_an_lvds_panel_but_not_of_an_edp_panel(driver, model):
    slot, changes = usual_slot(driver, model=model), {"panel.edid": long_edid().hex()}
    with rig(slot, changes=changes, unit=LVDS) as bench:
        bench.power()
        assert bench["i2c"].read(0x50, b"\0", 128) == long_edid()[:128]
    with rig(slot, changes=changes, unit=EDP) as bench:
        bench.power()
        with pytest.raises(LinkError, match="NACK"):
            bench["i2c"].read(0x50, b"\0", 128)
        assert not bench.sim.devices["i2c"]._bus.acknowledges(0x30)  # no driver gets this far
        assert bench["i2c"].read(0x10, b"\1\0", 2) == b"\x1e\0"
        assert not bench.sim.world.aux_activity.corners()


@pytest.mark.parametrize("model", [None, "AUX A/DDI A/PHY A", "DPDDC-A"])
def test_any_other_adapter_is_an_aux_channel(model):
    with rig(usual_slot("smbus", model=model), unit=EDP) as bench:
        bench.power()
        assert bench["i2c"].read(0x50, b"\0", 2) == b"\0\xff"
        assert bench.sim.world.aux_activity.corners()


def test_no_segment_is_selected_on_a_chip_that_holds_no_edid():
    with rig(usual_slot("smbus"), changes={"panel.edid": long_edid()[::-1].hex()}) as bench:
        bench.power()
        with pytest.raises(BenchError, match="no EDID header"):
            bench["i2c"].read(0x50, b"\0", 128, segment=1)
        assert "0x30" not in bench.log.getvalue()


@pytest.mark.parametrize("model", ["CP2112", "FT260", "AUX A", "SMBus I801"])
def test_each_adapters_error_number_for_a_nack(model):
    with rig(usual_slot("smbus", model=model)) as bench, pytest.raises(BenchError, match="NACK"):
        bench["i2c"].read(0x50, b"\0", 128)


def test_an_adapter_is_chosen_by_name_and_never_guessed(tmp_path):
    with rig(usual_slot("smbus")) as bench:
        bench.power()
        for node, name in (
            ("i2c-1", "DDC 10"),
            ("i2c-2", "DDC 1"),
            ("i2c-3", "CP2112 SMBus Bridge on hidraw0"),
        ):
            (tmp_path / "sys" / node).mkdir(parents=True)
            (tmp_path / "sys" / node / "name").write_text(f"{name}\n")
        for node in ("i2c-2", "i2c-3"):
            (tmp_path / node).symlink_to(bench.sim.resources["i2c"])

        def read(name):
            options = {"sysfs": str(tmp_path / "sys"), "dev": str(tmp_path)}
            adapter = type(bench["i2c"])(
                replace(bench["i2c"].connection, resource=f"name:{name}", options=options)
            )
            try:
                return adapter.identify().model, adapter.read(0x50, b"\0", 2)
            finally:
                adapter.close()

        assert read("CP2112") == ("CP2112 SMBus Bridge on hidraw0", b"\0\xff")
        assert read("DDC 1") == ("DDC 1", b"\0\xff")
        for name, count in (("DDC", 2), ("FT260", 0)):
            with pytest.raises(BenchError, match=f"{count} adapters are named .* i2c-1 is 'DDC 10'"):
                read(name)


def die_after(bench, sent):
    port = serial.serial_for_url(bench.sim.resources["i2c"], timeout=5)
    port.write(b"e!" + sent)
    assert port.read(1) == b"!"
    bench.sim.clock.sleep(0.1)
    port._socket.close()
    port.is_open = False


@pytest.mark.parametrize(
    "sent", [b"s", b"s\xa0\xc0", b"s\xa0\xc0\0", b"s\xa0\xc8\0", b"s\xa0\xff", b"s\xa1a", b"u"]
)
def test_i2cdriver_connects_after_a_death_in_mid_command_without_writing(sent):
    with rig(usual_slot("i2cdriver"), unit=LVDS) as bench:
        bench.power()
        die_after(bench, sent)
        assert bench["i2c"].read(0x50, b"\0", 8) == long_edid()[:8]
        assert not bench.sim.abuse()


def test_i2cdriver_filler_and_then_a_reset_would_write_the_eeprom():
    with rig(usual_slot("i2cdriver"), unit=LVDS) as bench:
        bench.power()
        die_after(bench, b"s\xa0\xc8\0" + b"@" * 64 + b"x")
        assert bench.sim.abuse() == ["EEPROM write: 8 bytes"]


def test_linux_board_under_a_compositor_does_not_claim_to_have_switched():
    with rig(usual_slot("linux_board")) as bench:
        bench.power()
        bench.sim.devices["source"].compositor = True
        for action in ("off", "cycle"):
            with pytest.raises(BenchError, match="compositor"):
                bench["source"].do(action)


def test_linux_board_cycles_as_fast_as_its_kernel_allows():
    with rig(usual_slot("linux_board"), changes={"source.off_time": "520 ms"}) as bench:
        bench.power()
        bench["source"].do("cycle")
        assert bench.sim.world.spans()[-1].off_time == pytest.approx(0.52, abs=0.001)


def test_linux_board_reads_dpcd_live_among_kernel_messages():
    with rig(usual_slot("linux_board")) as bench:
        board = bench["source"]
        with pytest.raises(BenchError, match="no DPCD"):
            board.read_dpcd(0, 16)
        bench.sim.clock.sleep(board.aux_hold)
        bench.power()
        for _ in range(10):
            assert board.read_dpcd(0, 40)[:3] + board.read_dpcd(0x700, 1) == b"\x11\x0a\x82\x01"
        assert bench.log.getvalue().count("usb 1-2") > 5
        assert not bench.retries


@pytest.mark.parametrize("driver", ["linux_board", "linux_i2c"])
@pytest.mark.parametrize(("options", "seconds"), [({}, 3.5), ({"aux_hold": "0 s"}, 0.0)])
def test_aux_hold_is_given_in_seconds(driver, options, seconds):
    slot = usual_slot(driver, options)
    with rig(slot) as bench:
        assert bench[slot.name].aux_hold == seconds


AUX_READS = [
    lambda board: board.read(0x50, b"\0", 2) == b"\0\xff",
    lambda board: board.read_dpcd(0, 1) == b"\x11",
]


@pytest.mark.parametrize("read", AUX_READS)
def test_the_kernel_powers_a_dark_panel_for_an_aux_read_and_lets_go_within_aux_hold(read):
    with rig(usual_slot("linux_board")) as bench:
        world, clock = bench.sim.world, bench.sim.clock
        bench.power(None)
        assert read(bench["source"])
        (span,) = world.spans()
        assert span.up + world.settings["panel.hpd_delay"] < clock.now() < span.down - 1
        assert not world.brightness(clock.now())
        clock.sleep(bench["source"].aux_hold)
        assert world.rail_at("vdd", clock.now()) < 0.33
        assert not bench.retries


@pytest.mark.parametrize(("after_release", "spans"), [(-1.0, 1), (0.1, 2)])
def test_the_kernel_keeps_its_off_time_after_an_aux_read(after_release, spans):
    with rig(usual_slot("linux_board")) as bench:
        world = bench.sim.world
        bench.power(None)
        bench["source"].read_dpcd(0, 1)
        bench.sim.clock.sleep(world.settings["source.aux_hold"] + after_release)
        bench["source"].do("on")
        assert len(world.spans()) == spans
        assert world.spans()[-1].off_time >= world.settings["source.off_time"]


@pytest.mark.parametrize(("driver", "unit"), [("linux_i2c", EDP), ("linux_board", LVDS)])
def test_no_other_read_powers_the_panel(driver, unit):
    slot = usual_slot(driver)
    with rig(slot, unit=unit) as bench:
        bench.power(None)
        with pytest.raises(LinkError, match="NACK"):
            bench[slot.name].read(0x50, b"\0", 2)
        assert not bench.sim.world.spans()


def test_linux_board_is_silent_without_power():
    with rig(usual_slot("linux_board"), timeout=0.2) as bench:
        bench.sim.world.board.cut(bench.sim.clock.now())
        with pytest.raises(LinkError, match=r"no whole answer within 0\.2 s$"):
            bench["source"].identify()
        bench.sim.world.board.boot(bench.sim.clock.now())
        bench.sim.clock.sleep(5)
        assert bench["source"].identify().model == "Linux"


@pytest.mark.parametrize(
    "use", [lambda board: board.do("on"), lambda board: board.do("brightness", level=1), *AUX_READS]
)
def test_a_board_that_booted_without_vdd_has_no_connector_and_the_driver_says_why(use):
    with rig(usual_slot("linux_board"), changes={"source.booted_without_vdd": "yes"}) as bench:
        bench.power(None)
        with pytest.raises(BenchError, match=r"eDP-1 does not exist.*no VDD.*panelhil bench hold --panel P"):
            use(bench["source"])
        assert not bench.sim.world.spans()
        bench.sim.clock.sleep(0.3)  # the touch controller wakes
        assert bench["source"].read(0x10, b"\1\0", 2) == b"\x1e\0"


def test_a_wrong_backlight_is_not_blamed_on_the_connector():
    with rig(usual_slot("linux_board")) as bench:
        connection = bench["source"].connection
        board = type(bench["source"])(replace(connection, options={"backlight": "other"}))
        with closing(board), pytest.raises(BenchError, match="No such file") as failure:
            board.do("brightness", level=1)
        assert "connector" not in str(failure.value)


def test_linux_board_guesses_no_bus():
    with rig(usual_slot("linux_board", {"edid_bus": "", "aux": ""})) as bench:
        with pytest.raises(BenchError, match="option edid_bus"):
            bench["source"].read(0x50, b"\0", 128)
        with pytest.raises(BenchError, match="option aux"):
            bench["source"].read_dpcd(0, 1)


def test_linux_board_with_its_own_sequence_is_never_blanked():
    commands = {"on": "panelctl up", "off": "panelctl down", "pwm": "panelctl pwm {hertz} {percent}"}
    with rig(usual_slot("linux_board", {"commands": commands})) as bench:
        bench.power(None)
        assert not bench["source"].can("cycle")
        bench["source"].do("on")
        bench["source"].do("pwm", hertz=200, duty=0.25)
        drive = bench.sim.world.drive("pwm", bench.sim.clock.now())
        assert (drive.hertz, drive.duty) == (200, 0.25)
        assert "blank" not in bench.log.getvalue()


def test_an_unattended_run_has_no_operator():
    with rig(usual_slot("operator")) as bench:
        source = type(bench["source"])(replace(bench["source"].connection, operator=None))
        with pytest.raises(BenchError, match="unattended"):
            source.do("on")


@pytest.mark.parametrize(
    ("driver", "options", "key"),
    [
        ("korad_ka3005p", {"gap": "5 ms"}, "gap"),
        ("korad_ka3005p", {"max_voltage": "3 A"}, "max_voltage"),
        ("konica_ca410", {"framing": "9X3"}, "framing"),
        ("console", {"baud": 0}, "baud"),
        ("console", {"commands": {"on": "on"}}, "commands.off"),
        ("console", {"commands": {"on": "on", "off": "off", "brightness": "dim"}}, "commands.brightness"),
        ("linux_board", {"backlight": "two\nlines"}, "backlight"),
        ("linux_board", {"edid_bus": "-a"}, "edid_bus"),
        ("linux_board", {"commands": {"on": "up"}}, "commands"),
        ("linux_board", {"aux_hold": "3 V"}, "aux_hold"),
        ("linux_i2c", {"aux_hold": " -1 s"}, "aux_hold"),
        ("linux_i2c", {"client": "ssh -F lab"}, "client"),
        ("linux_i2c", {"client": ["ssh", 22]}, "client"),
        ("linux_i2c", {"client": [""]}, "client"),
        ("linux_i2c", {"commands": {}}, "commands"),
        ("operator", {"actions": ["on"]}, "actions"),
    ],
)
def test_a_wrong_option_is_named(driver, options, key):
    with pytest.raises(ValueError, match=f"^{key}:"), rig(usual_slot(driver, options)):
        pass
