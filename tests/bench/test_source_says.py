"""Asking a source for its version and its programmed delays."""

import sys
from contextlib import closing
from types import SimpleNamespace

import pytest

from benchmarks.simulated import simulate
from harness.bench.source_info import source_info
from harness.records.run import SourceSays
from instruments.errors import LinkError
from tests.instruments.test_drivers_replies import canned
from tests.rig import real_time_driver, rig, usual_slot
from tests.runs import bench_with

ASKS = {"version": "ver", "delays": "timings"}
ON_OFF = {"commands": {"on": "on", "off": "off"}}
MOVED = {"source.firmware": "2.5-rc1", "source.off_time": "550ms"}


@pytest.mark.parametrize(
    ("driver", "options", "version", "delay"),
    [
        ("console", ASKS, "2.5-rc1", "off_time: 550 ms"),
        ("linux_board", {}, "Linux 6.12.0, BIOS 2.5-rc1", "Panel power cycle delay: 550 ms"),
        ("linux_board", ASKS, "2.5-rc1", "off_time: 550 ms"),
    ],
)
def test_a_simulated_source_answers_from_its_settings(driver, options, version, delay):
    with rig(usual_slot(driver, options), changes=MOVED) as bench:
        bench.power(None)
        says = source_info(bench["source"])
    assert (says.version, says.unanswered) == (version, []) and delay in says.delays


@pytest.mark.parametrize(("driver", "options"), [("console", ASKS), ("linux_board", {})])
def test_a_source_that_lacks_one_answer_gives_the_other_and_still_works(driver, options):
    with rig(usual_slot(driver, options), changes={"source.lacks": "delays"}) as bench:
        bench.power(None)
        says = source_info(bench["source"])
        bench["source"].do("on")
    assert "1.0" in says.version and not says.delays and says.unanswered[0].startswith("delays: source: ")


def test_a_console_with_no_such_commands_is_sent_nothing():
    with rig(usual_slot("console")) as bench:
        assert source_info(bench["source"]) is None and not bench.log.getvalue()


def test_a_labs_driver_may_have_no_way_to_be_asked_or_a_broken_one():
    assert source_info(SimpleNamespace(do=print)) is None
    says = source_info(SimpleNamespace(describe={"delays": "t1:  5\r\n\n" + "\udcff" * 999}.__getitem__))
    assert says.unanswered == ["version: KeyError('version')"] and says.delays[0] == "t1: 5"
    assert len(says.delays[1]) == 200 and says.model_dump_json()


def test_a_silent_source_is_asked_no_second_question():
    def describe(question):
        raise LinkError("no reply")

    assert source_info(SimpleNamespace(describe=describe)) == SourceSays(unanswered=["version: no reply"])


def test_a_complaint_logged_about_the_question_fails_no_later_action():
    script = [
        (b"#\r", b"#\r\n> "),
        (b"ver\r", b"ver\r\n> [00:00:07.123,000] <err> shell: no such command\r\n> "),
        (b"on\r", b"on\r\nok\r\n> "),
    ]
    with canned("console", *script, **ON_OFF, version="ver") as source:
        assert source_info(source).version is None
        source.do("on")


def test_a_console_with_no_prompt_gives_every_line():
    script = [(b"#\r", b"#\r\n"), (b"timings\r", b"timings\r\nT1 2 ms\r\nT12 510 ms\r\n")]
    with canned("console", *script, **ON_OFF, prompt="", ok="^OK", delays="timings") as source:
        assert source_info(source).delays == ["T1 2 ms", "T12 510 ms"]


@pytest.mark.parametrize("driver", ["console", "linux_board"])
@pytest.mark.parametrize(("line", "cause"), [(" on", "same as commands.on"), ("ver\ron", "one line")])
def test_a_question_cannot_switch_the_panel(driver, line, cause):
    with pytest.raises(ValueError, match=f"version: .*{cause}"):
        real_time_driver(driver, "loop://", **ON_OFF, version=line)


@pytest.mark.parametrize("line", ["on", "id\ron"])
def test_asking_for_its_name_cannot_switch_the_panel(line):
    with pytest.raises(ValueError, match=r"identify: .*(same as commands.on|one line)"):
        real_time_driver("console", "loop://", **ON_OFF, identify=line)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's pseudo-terminals and tools")
def test_a_real_shell_reads_the_kernels_files_where_there_are_any(tmp_path):
    from tests.terminals import shell_on_a_cable

    timings = tmp_path / "kernel/debug/dri/1/eDP-2/i915_panel_timings"
    timings.parent.mkdir(parents=True)
    timings.write_text("Panel power up delay: 200\nBacklight on delay: 1\n")
    with shell_on_a_cable("bash --norc -i", tmp_path) as port:
        board, _ = real_time_driver("linux_board", port, sysfs=str(tmp_path), connector="card1-eDP-2")
        with closing(board):
            says = source_info(board)
    assert says.delays == ["Panel power up delay: 200 ms", "Backlight on delay: 1 ms"]
    assert says.version.startswith("Linux ") and "BIOS" not in says.version and not says.unanswered


@pytest.mark.slow
def test_a_source_that_never_answers_the_question_spoils_no_run(tmp_path):
    bench = bench_with(tmp_path, ('identify = "id"', 'identify = "id"\ntimeout = "0.5 s"'))
    # The fourth reply is the version's. It is lost, and so is every greeting of the one retry.
    faults = ("link.fault=timeout", "link.instrument=source", "link.at=3", "link.count=3")
    record = simulate("B140HTT01", *faults, bench=f"sim:{bench}", only="T12")
    assert (record["verdict"], record["outputs_off"]) == ("pass", True)
    assert record["source_says"]["version"] is None and "no prompt" in record["source_says"]["unanswered"][0]
    assert [event["kind"] for event in record["events"]] == ["retry"]
