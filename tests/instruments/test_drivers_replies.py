"""Drivers against replies that manuals and public logs show, with no simulator to share a mistake with."""

import socket
import threading
import time
from contextlib import contextmanager, suppress

import pytest

from instruments.buslog import BusLog
from instruments.driver import Connection, find_driver
from instruments.errors import BenchError, LinkError
from instruments.links.visa import ScpiDriver
from instruments.roles import Identity
from instruments.sim.server import VirtualClock


def play(listener, script, heard):
    with suppress(OSError), listener.accept()[0] as client:
        listener.close()  # so a retry is refused at once
        for expected, reply in script:
            heard.append(client.recv(len(expected), socket.MSG_WAITALL))
            if heard[-1] != expected:
                return
            while callable(reply) and not reply():  # a reply that waits for something
                time.sleep(0.005)
            client.sendall(reply() if callable(reply) else reply)
        if more := client.recv(4096):
            heard.append(more)


@contextmanager
def canned(name, *script, clock=None, timeout=2.0, **options):
    """The driver must send exactly these commands, and no others."""
    driver, heard, clock = find_driver(name), [], clock or VirtualClock()
    visa = issubclass(driver, ScpiDriver)
    if visa:
        script = [(f"{sent}\n".encode(), f"{reply}\n".encode() if reply else b"") for sent, reply in script]
    with socket.create_server(("127.0.0.1", 0)) as listener:
        port = listener.getsockname()[1]
        resource = f"TCPIP::127.0.0.1::{port}::SOCKET" if visa else f"socket://127.0.0.1:{port}"
        player = threading.Thread(target=play, args=(listener, script, heard), daemon=True)
        player.start()
        instrument = driver(Connection(name, resource, clock, BusLog(clock), timeout, options))
        try:
            yield instrument
        finally:
            instrument.close()
            player.join(5)
    assert heard == [sent for sent, _ in script]


NO_ERROR = (":SYST:ERR?", '+0,"No error"')


def test_dp832():
    with canned(
        "rigol_dp832",
        ("*IDN?", "RIGOL TECHNOLOGIES,DP832A,DP8A000001,00.01.14"),
        (":MEAS:VOLT? CH1", "2.0000"),
        (":MEAS:CURR? CH3", "0.0500"),
        (":OUTP? CH2", "OFF"),
        (":OUTP:OVP:QUES? CH2", "NO"),
        (":OUTP:OCP:QUES? CH2", "YES"),
        (":OUTP CH1,OFF", ""),
        (":OUTP? CH1", "ON"),
    ) as psu:
        assert psu.measure_voltage(1).value == 2
        current = psu.measure_current(3)
        assert (current.value, current.uncertainty) == pytest.approx((0.05, 0.000075 + 0.005 + 0.0005))
        assert psu.trouble(2) == "tripped its OCP"
        with pytest.raises(BenchError, match="reads 'ON'"):
            psu.switch(1, False)


E36312A = ("*IDN?", "Keysight Technologies,E36312A,MY59002391,2.1.0-1.0.4-1.12")


@pytest.mark.parametrize(
    ("condition", "trouble"),
    [("+2", None), ("+1", "is in constant-current mode"), ("+0", "is unregulated"), ("+18", "is too hot")],
)
def test_e36312a(condition, trouble):
    with canned(
        "keysight_e36312a",
        E36312A,
        (":MEAS:VOLT? (@1)", "+3.30000000E+00"),
        (":VOLT:PROT:TRIP? (@2)", "0"),
        (":CURR:PROT:TRIP? (@2)", "0"),
        (":OUTP? (@2)", "1"),
        (":STAT:QUES:INST:ISUM2:COND?", condition),
    ) as psu:
        assert psu.measure_voltage(1).value == 3.3
        assert psu.trouble(2) == trouble


def test_a_supply_of_another_model_is_sent_nothing():
    with canned("rigol_dp832", E36312A) as psu, pytest.raises(BenchError, match="another instrument"):
        psu.set_voltage(1, 3.3)


@pytest.mark.parametrize(
    ("reply", "identity"),
    [
        (b"KORADKA3005PV2.0\x01", ("KORAD", "KA3005P", "", "V2.0")),
        (b"KORADKA3005PV2.0\xbc", ("KORAD", "KA3005P", "", "V2.0")),
        (b"KORAD KA3005P V5.5 SN:03379314\0", ("KORAD", "KA3005P", "03379314", "V5.5")),
        (b"TENMA72-2540V2.0", ("TENMA", "72-2540", "", "V2.0")),
        (b"TENMA 72-2540 V2.1", ("TENMA", "72-2540", "", "V2.1")),
        (b"VELLEMANLABPS3005DV2.0", ("VELLEMAN", "LABPS3005D", "", "V2.0")),
        (b"RND 320-KA3005P V5.5", ("RND", "320-KA3005P", "", "V5.5")),
        (b"S-LS-31 V2.0", ("", "S-LS-31", "", "V2.0")),
    ],
)
def test_korad_identities(reply, identity):
    with canned("korad_ka3005p", *[(b"*IDN?", reply)] * 2) as psu:
        assert psu.identify() == Identity(*identity)


def test_a_tenma_with_another_protocol_is_refused():
    script = [(b"*IDN?", b"TENMA 72-13330 V2.0")] * 2
    with canned("korad_ka3005p", *script) as psu, pytest.raises(BenchError, match="another instrument"):
        psu.set_voltage(1, 3.3)


def test_korad_numbers_and_the_sixth_byte():
    with canned(
        "korad_ka3005p",
        *[(b"*IDN?", b"TENMA72-2540V2.0")] * 2,
        (b"VSET1:03.30", b""),
        (b"VSET1?", b"03.30"),
        (b"VSET1?", b"03.30"),
        (b"ISET1?", b"0.2007"),
        (b"IOUT1?", b"0.125"),
    ) as psu:
        psu.set_voltage(1, 3.3)
        assert psu.set_points(1) == (3.3, 0.2)
        assert psu.measure_current(1).value == 0.125


@pytest.mark.parametrize(("status", "on"), [(b"\0", False), (b" ", False), (b"\xb1", False), (b"Q", True)])
def test_korad_status_is_a_raw_byte(status, on):
    with canned("korad_ka3005p", *[(b"STATUS?", status)] * 2) as psu:
        assert psu.is_on(1) == on


def test_korad_does_not_take_an_older_reply_for_its_status():
    with canned("korad_ka3005p", (b"OUT0", b""), (b"STATUS?", b"03.30Q")) as psu, pytest.raises(LinkError):
        psu.switch(1, False)


PLAIN = [
    ("*IDN?", "Rigol Technologies,DG1062Z,DG1ZA195006397,03.01.12"),
    (":SYST:ERR?", '0,"No error"'),
    *[(f"{node}?", "OFF") for node in (":SOUR1:TRACK", ":COUP:AMPL", ":COUP:FREQ")],
    (":OUTP2:LOAD?", "9.900000E+37"),
    (":OUTP2:POL?", "NORMAL"),
    (":SOUR2:VOLT:UNIT?", "VPP"),
    *[(f"{node}?", "OFF") for node in (":SOUR2:MOD", ":SOUR2:SWE:STAT", ":SOUR2:BURS", ":SOUR2:SUM")],
    (":OUTP2:MODE?", "NORMAL"),
]


def test_dg1000z_pulse():
    applied = (":SOUR2:APPL?", '"PULSE,1.000000E+03,3.300000E+00,1.650000E+00,0.000000E+00"')
    duty = [(":SOUR2:FUNC:PULS:DCYC 25", ""), (":SOUR2:FUNC:PULS:DCYC?", "2.500000E+01")]
    with canned(
        "rigol_dg1000z",
        *PLAIN,
        (":SOUR2:APPL?", '"SIN,1.000000E+03,5.000000E+00,0.000000E+00,0.000000E+00"'),
        *duty,
        (":SOUR2:APPL:PULS 1000,3.3000,1.6500,0", ""),
        applied,
        *duty,
        applied,
        NO_ERROR,
    ) as generator:
        generator.pulse(2, 1000, 0.25, 0, 3.3)


def test_dg1000z_level_that_reads_back_otherwise():
    script = [*PLAIN, (":SOUR2:APPL:DC 1,1,3.3000", ""), (":SOUR2:APPL?", '"DC,DEF,DEF,2.500000E+00,DEF"')]
    with canned("rigol_dg1000z", *script) as generator:
        with pytest.raises(BenchError, match=r"reads DC at 2\.5 V"):
            generator.level(2, 3.3)
        with pytest.raises(BenchError, match="has not been given its levels"):
            generator.switch(2, True)


ONE_AMPERE = [
    ("*IDN?", "Keysight Technologies,34461A,MY60045220,A.03.03-03.15-03.03-00.52-04-03"),
    NO_ERROR,
    (":CONF:CURR:DC 1", ""),
    (":FUNC?", '"CURR"'),
    (":CURR:DC:RANG?", "+1.00000000E+00"),
    (":CURR:DC:NPLC 10", ""),
    (":CURR:DC:NPLC?", "+1.00000000E+01"),
]


def test_34461a_adds_the_spread_of_its_readings():
    readings = [(":READ?", f"+4.{digits}150000E-01") for digits in (26, 27, 28)]
    with canned("keysight_34461a", *ONE_AMPERE, *readings, NO_ERROR) as meter:
        reading = meter.measure_current(0.5)
    assert (reading.value, reading.uncertainty) == pytest.approx((0.42715, 0.0008543 + 0.00025 + 0.002))


@pytest.mark.parametrize("sentinel", ["+9.90000000E+37", "-9.90000000E+37", "9.91000000E+37"])
def test_34461a_sentinels(sentinel):
    script = [*ONE_AMPERE, (":READ?", sentinel)]
    with canned("keysight_34461a", *script) as meter, pytest.raises(BenchError, match="1 A range"):
        meter.measure_current(0.5)


PROBE = [
    (b"IDO,0,1\r", b"OK00,CA-410,00800,CA-VP427A       ,Ver.1.80.0002,80005086,\r"),
    (b"STR,6\r", b"OK00,1\r"),
    (b"MDS,0\r", b"OK00\r"),
]
READING = b"OK00,P1,0,0.3083380,0.3401959,0.1777124,+0.02,-99999999,0.1610704,0.1777124,0.1835998\r"


def test_ca410():
    with canned("konica_ca410", *PROBE, (b"MES,2\r", READING.replace(b"OK00", b"OK06")), PROBE[0]) as probe:
        colour = probe.measure()
        assert probe.identify() == Identity("Konica Minolta", "CA-410 CA-VP427A", "80005086", "Ver.1.80.0002")
    assert (colour.x.value, colour.y.value, colour.luminance.value) == (0.308338, 0.3401959, 0.1777124)
    assert "drifted" in colour.warning
    assert "below" in colour.warning


@pytest.mark.parametrize(
    ("reply", "says"),
    [
        (b"ER22\r", "over range"),
        (READING.replace(b"0.3083380", b"-99999999"), "no value"),
        (READING.replace(b"P1,0", b"P1,5"), "display mode 5"),
        (READING.replace(b"0.3083380", b"0.3183380"), "MES,2"),
    ],
)
def test_ca410_replies_that_are_no_reading(reply, says):
    with canned("konica_ca410", *PROBE, (b"MES,2\r", reply)) as probe, pytest.raises(BenchError, match=says):
        probe.measure()


def test_ca410_is_given_longer_than_the_timeout_to_zero():
    clock = VirtualClock()
    ready = clock.now() + 10
    script = [PROBE[0], (b"ZRC\r", lambda: clock.now() >= ready and b"OK00\r"), (b"STR,23\r", b"OK00,2\r")]
    with canned("konica_ca410", *script, clock=clock, timeout=0.3) as probe:
        probe.zero()


CONNECT = [
    (b"@" * 65 + b"e\x55", b"\x55"),
    (b"s\xff", b"0"),
    (b"e\xaa", b"\xaa"),
    (b"px", b"3"),
    (b"1u\0?", b"[" + b"i2cdriver1 DO01JUOO 000000061 4.971 000 23.8 I 1 1 100 00 ffff".ljust(78) + b"]"),
]


def test_i2cdriver_reads_a_block_with_the_documented_bytes():
    block = bytes(range(128))
    steps = [
        ("7524", b""),
        ("73a0", b"1"),
        ("c000", b"1"),
        ("73a1", b"1"),
        ("6140", block[:64]),
        ("bf", block[64:]),
        ("70", b""),
        ("7500", b""),
    ]
    with canned(
        "i2cdriver", *CONNECT, *[(bytes.fromhex(sent), reply) for sent, reply in steps] * 2
    ) as adapter:
        assert adapter.read(0x50, b"\0", 128) == block


@pytest.mark.parametrize("refused", range(3))
def test_i2cdriver_checks_each_acknowledge(refused):
    steps = [(sent, b"1" if n < refused else b"0") for n, sent in enumerate((b"s\xa0", b"\xc0\0", b"s\xa1"))]
    script = [*CONNECT, (b"u\x24", b""), *steps[: refused + 1], (b"pu\0", b"")]
    with canned("i2cdriver", *script) as adapter, pytest.raises(LinkError, match="NACK"):
        adapter.read(0x50, b"\0", 128)


CONSOLE = {"commands": {"on": "on", "off": "off"}}


@pytest.mark.parametrize(
    "reply",
    [
        b"on\r\nVDD -> high\r\nerror: no HPD\r\n> ",
        b"> on\r\n\x1b[31mfailed\x1b[0m\r\n\x1b[1mboard\x1b[0m> ",  # an older prompt comes first
        b"on\r\n\xe5\xf2ror\r\n> ",
    ],
)
def test_a_console_misses_no_complaint(reply):
    with (
        canned("console", (b"#\r", b"#\r\n> "), (b"on\r", reply), **CONSOLE) as source,
        pytest.raises(BenchError),
    ):
        source.do("on")


def test_a_console_does_not_take_the_prompts_of_older_lines_for_its_own():
    script = [(b"#\r", b"ok\r\n> \r\n> "), (b"on\r", b"error: busy\r\n> ")]
    with canned("console", *script, echo=False, **CONSOLE) as source, pytest.raises(BenchError, match="busy"):
        source.do("on")
