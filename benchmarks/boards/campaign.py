"""One file of the campaign: how it is drawn, and how its verdict is graded."""

import io
import json
import tempfile
from contextlib import redirect_stdout
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.boards.board import Board, us
from benchmarks.boards.faults import FAULTS, binding, true_interval
from benchmarks.boards.scope import Scope
from harness.cli import main
from harness.specs.library import find_panel

PANELS = ("B140HTT01", "B140HTT01", "B156HW01", "B140XTN01", "B140XW01")
_panel = cache(find_panel)


@dataclass(frozen=True)
class Outcome:
    seed: int
    fault: str | None
    verdict: str
    has_margin: bool  # the record is fine enough for the panel's PWM and for the board's fault
    miss: str | None
    values: tuple[int, int]  # of a good board's intervals: how many hold the truth, and how many there are
    details: str


def draw(seed):
    rng = np.random.default_rng(seed)
    board, scope = Board.draw(_panel(PANELS[seed % len(PANELS)]), rng), Scope.draw(rng)
    board.inrush = rng.uniform(0.4, 1.6) * (rng.random() < 0.25)
    fault = FAULTS[rng.integers(len(FAULTS))] if rng.random() < 0.6 else None
    return board, scope, fault and fault.__name__, fault(board, 3 * scope.interval) if fault else set()


def judged(board, scope):
    with tempfile.TemporaryDirectory() as scratch, redirect_stdout(io.StringIO()) as output:
        scope.save(path := Path(scratch, "cycle.csv"), board)
        main(
            [
                "check",
                str(path),
                f"--panel={board.panel.name}",
                "--json",
                "--no-plots",
                f"--report-dir={scratch}",
            ]
        )
    return json.loads(output.getvalue())


def try_one(seed):
    board, scope, fault, names = draw(seed)
    record = judged(board, scope)
    bad = [check for check in record["checks"] if check["verdict"] in ("fail", "inconclusive", "error")]
    verdict, miss = record["verdict"], None
    if verdict not in ("pass", "fail", "inconclusive"):
        miss = "error"
    elif fault and verdict == "pass":
        miss = "false pass"
    elif not fault and verdict == "fail":
        miss = "false fail"
    elif fault and not any(check["id"].startswith(tuple(names)) for check in bad):
        miss = "not named"
    fine = scope.interval <= min(50 * us, 0.5 / board.panel.fastest_pwm) and not scope.peak_detect
    held = [] if fault else list(_held(board, record))
    details = "; ".join(
        f"{c['id']} {c['verdict']} {c['value']} ± {c['uncertainty']}: {c['reason']}" for c in bad
    )
    about = f"{board.panel.name}, {scope}, {sorted(board.blemishes)}: {details}"
    return Outcome(seed, fault, verdict, fine and board.clear, miss, (sum(held), len(held)), about)


def _held(board, record):
    limits = {limit.id: limit for limit in binding(board.panel)}
    for check in record["checks"]:
        if check["id"] in limits and check["value"] is not None and not check["doubt"]:
            truths = [true_interval(board, limits[check["id"]], cycle) for cycle in board.cycles]
            if board.alone:  # its own edges, and the HPD that answers it
                truths += [0.002, 0.004, 0.1]
            slack = 25 * us * ("bounce" in board.blemishes)
            yield min(abs(check["value"] - truth) for truth in truths) <= check["uncertainty"] + slack
