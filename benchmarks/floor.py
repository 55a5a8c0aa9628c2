"""The part of a run's bench time that no harness could save, for the steps that the run takes.

It is the time in which at least one of these is under way: the source is carrying out a command or restarting, the
datasheet's off time is running, a supply is settling, a supply is making the two fresh readings that must agree, or a
scope is arming, recording or sending its samples. Commands, polling and the harness's own margins are not in it.
"""

import re
import tempfile
from unittest import mock

from benchmarks.simulated import watched
from harness.specs.library import find_panel
from instruments.drivers.rigol_dp832 import RigolDp832
from instruments.sim.board import Board
from instruments.sim.frontend import Frontend
from instruments.sim.rigol_scope import RigolScope


def floor_and_commands(panel):
    """Of the default run: its bench time, its floor, and the count of commands."""
    waits, do, arm, trigger, data = [], Board.do, Frontend.arm, Frontend._trigger, RigolScope._data

    def doing(board, now, *rest):
        waits.append((now, do(board, now, *rest)))
        return waits[-1][1]

    def arming(front, *rest):
        arm(front, *rest)
        waits.append((front._world.clock.now(), front._ready))

    def triggering(front, time):
        trigger(front, time)
        sweep = front._pending.sweep
        waits.append((time, time + sweep.start + sweep.interval * sweep.points))

    def sending(scope):
        before, block = scope.busy, data(scope)
        waits.append((now := scope.world.clock.now(), now + scope.busy - before))
        return block

    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch.object(Board, "do", doing),
        mock.patch.multiple(Frontend, arm=arming, _trigger=triggering),
        mock.patch.object(RigolScope, "_data", sending),
    ):
        record, sim = watched(panel, into=folder)
        sent = [
            line for line in (record["folder"] / "bus.log").read_text().splitlines() if line.split()[2] == ">"
        ]
    world, start = sim.world, sim.clock.now() - record["bench_seconds"]
    waits.append((start, start + world.settings["source.reset_time"]))
    waits += [(span.down, span.down + find_panel(panel).off_time) for span in world.spans()[:-1]]
    for output in world.outputs.values():
        changes = output.gate.times[1:] + [time for time in output.level.times[1:] if output.gate.at(time)]
        waits += [(time, time + RigolDp832.settling) for time in changes if time > start]
    readings = [start + float(line.split()[0]) for line in sent if re.search(r":MEAS:", line)]
    waits += [(time - 2 * RigolDp832.refresh, time) for time in readings]
    return record["bench_seconds"], covered(waits), len(sent)


def covered(spans):
    total, reached = 0.0, -float("inf")
    for first, last in sorted(spans):
        total += max(last - max(first, reached), 0)
        reached = max(reached, last)
    return total
