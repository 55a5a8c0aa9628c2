"""VXI-11, HiSLIP, USB and the choice of a VISA library. S5 and so on are rows of real-instruments.md."""

import re
import subprocess
from contextlib import contextmanager
from dataclasses import replace
from unittest import mock

import pytest
import pyvisa

from instruments.errors import LinkError
from instruments.links import visa_ports
from instruments.sim import gateways
from tests.instruments.test_real_scopes import FAMILIES
from tests.instruments.test_scopes_quirks import DS1000Z, SIGLENT, VDD, forced, rise
from tests.rig import real_time_driver, rig, slot
from tests.runs import only_record
from tests.served import PANELHIL, served


@contextmanager
def over(transport, driver, changes=None, options=None, **more):
    with rig(slot("scope", driver, options, transport=transport), changes=changes, **more) as bench:
        bench.scope = bench["scope"]
        yield bench


@pytest.mark.parametrize("transport", ["vxi11", "hislip", "usb"])
@pytest.mark.parametrize("driver", FAMILIES)
def test_each_scope_gives_a_deep_record_on_each_transport(driver, transport):
    with over(transport, driver, {"bench.usb_quirks": "yes"}) as bench:
        wave = rise(bench, points=100_000)
        assert len(wave) >= 100_000 and wave.values()[-1] > 3 and not bench.retries


@pytest.mark.parametrize(("driver", "size"), [(DS1000Z, 1000), (SIGLENT, 20_000)])
def test_s7_the_wrong_size_of_request_fails_on_usb(driver, size):
    with (
        over("usb", driver, {"bench.usb_quirks": "yes"}, {"read_size": size}) as bench,
        pytest.raises(LinkError),
    ):
        forced(bench, VDD)


def test_s8_no_read_on_vxi11_runs_out_of_time():
    """pyvisa-py takes the whole time so far off the timeout before each of a DS1000Z's 1500-byte reads."""
    shares, call = [], gateways.Vxi11._read

    def slowly(gateway, *arguments):
        shares.append(arguments[0])
        return call(gateway, *arguments)

    read = pyvisa.ResourceManager("@py").visalib.read
    with over("vxi11", DS1000Z) as bench, mock.patch.object(gateways.Vxi11, "_read", slowly):
        with mock.patch.object(pyvisa.ResourceManager("@py").visalib, "read", wraps=read) as requests:
            forced(bench, VDD, points=100_000)
        assert max(shares) == 1500
        assert max(each.args[1] for each in requests.call_args_list) <= 1500 * visa_ports._SMALL_READS


@pytest.mark.parametrize("transport", ["hislip", "vxi11"])
def test_s9_a_dropped_connection_is_a_link_fault_and_is_tried_again(transport):
    with over(transport, "rigol_dp832", {"link.fault": "drop", "link.at": "1"}, timeout=0.5) as bench:
        assert not bench.scope.is_on(1) and len(bench.retries) == 1


def test_s5_the_library_is_the_bench_files_or_else_the_environments(monkeypatch):
    with over("socket", "rigol_dp832") as bench:
        resource = bench.scope.connection.resource
        monkeypatch.setenv("PYVISA_LIBRARY", "@absent")
        with pytest.raises(LinkError, match="cannot load the VISA library '@absent'"):
            real_time_driver("rigol_dp832", resource)[0].identify()
        supply = real_time_driver("rigol_dp832", resource, visa_library="@py")[0]
        assert supply.identify().model == "DP832"
        supply.close()


def test_s5_an_alias_goes_to_the_makers_library(monkeypatch):
    monkeypatch.delenv("PYVISA_LIBRARY", raising=False)
    with pytest.raises(ValueError, match="visa_library"):
        real_time_driver("rigol_dp832", "BenchSupply")
    with over("vxi11", "rigol_dp832") as bench:
        real, connection = pyvisa.ResourceManager("@py"), bench.scope.connection
        aliases = mock.Mock(
            open_resource=lambda name, **_: real.open_resource({"BenchSupply": connection.resource}[name])
        )
        supply = type(bench.scope)(
            replace(connection, resource="BenchSupply", options={"visa_library": "@ivi"})
        )
        with mock.patch.object(pyvisa, "ResourceManager", {"@ivi": aliases}.get):
            assert supply.identify().model == "DP832"
        supply.close()


@pytest.mark.slow
def test_a_panel_passes_on_a_bench_that_is_served_by_vxi11(tmp_path):
    with served(tmp_path, "--vxi11", panel="B141PW03") as bench:
        assert re.fullmatch(r"TCPIP::127\.0\.0\.1,\d+::INSTR", bench.instruments["psu"]["resource"])
        command = ["run", "B141PW03", f"--bench={bench.path}", f"--report-dir={tmp_path}", "--no-plots"]
        done = subprocess.run([*PANELHIL, *command], capture_output=True, text=True, timeout=300, check=False)
    assert (done.returncode, only_record(tmp_path)["verdict"]) == (0, "pass"), done.stdout
    assert bench.farewell == "Abuse: none. Outputs on: none."
