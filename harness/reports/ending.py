"""The last screen of a run: its failures, its verdict with one tally, and what is known of the power."""

import shlex
from collections.abc import Sequence
from pathlib import Path
from textwrap import wrap

from rich.text import Text

from harness.records.run import SEVERITY, Check, Run
from harness.reports import wording
from harness.reports.terminal import STYLES, printed
from harness.reports.wording import plain, spoken

_SCREEN = 22  # lines, which leaves room for the shell's prompt and for a warning
_FEWEST = 5  # lines that the failures get, however much else there is to say
_LONGEST = 3  # lines for one failure's finding


def render_ending(
    runs: Sequence[tuple[Run, Path | None]], width: int, colour: bool, more: Sequence[str] = ()
) -> str:
    """Each run comes with its folder. What matters most is last, so that it is the last to leave a small screen."""
    width, before, after = max(width, 40), [], [Text(plain(line)) for line in more]
    for run, folder in runs:
        before += [Text(plain(caveat), "yellow") for caveat in wording.caveats(run)]
        before += [Text(plain(wording.put_back(run)))] * bool(run.probes_to_put_back)
        before += [Text(plain(f"Meta: {wording.pairs(run.meta)}"))] * bool(run.meta)
        if folder:
            before += [
                Text(plain(f"Results: {folder}"), no_wrap=True),
                Text(plain(f"Sign-off sheet: {folder / 'report.html'}"), no_wrap=True),
            ]
        after.append(_verdict(run))
    after += _power([run for run, _ in runs if run.origin == "bench"])
    room = max(_SCREEN - _height([*before, *after], min(width, 80)), _FEWEST)
    bad = [
        (run, check)
        for run, _ in runs
        for check in run.checks
        if check.verdict in ("fail", "error", "inconclusive")
    ]
    bad.sort(key=lambda pair: SEVERITY.index(pair[1].verdict))
    return printed([*before, *_failures(bad, len(runs) > 1, min(width, 80), room), *after], width, colour)


def _verdict(run: Run) -> Text:
    verdict = wording.verdict_of(run)
    marks = [mark for mark, applies in (("SIMULATED", run.simulated), ("PARTIAL", run.partial)) if applies]
    unit = plain(f"{run.panel} {run.serial[:60]}" if run.serial else run.panel)
    outcome = verdict.upper() + (f" ({', '.join(marks)})" if marks else "")
    return Text.assemble(f"{unit}: ", (outcome, STYLES[verdict]), plain(f"  {wording.summary(run)}"))


def _power(runs: list[Run]) -> list[Text]:
    said = set()
    for run in runs:
        if run.outputs_off is False:
            said.add("Power: NOT confirmed off.")
        elif run.outputs_off is None and not run.unheld:
            said.add("Power: this run never had the bench, and switched nothing on or off.")
        elif run.outputs_off is None:
            said.add(f"Power: the board's own rails may be on. {wording.at_the_end(run.unheld)}")
    if runs and not said:
        unseen = [rail for run in runs for rail in run.unheld if rail.at_end != "off"]
        return [Text(plain("Power: all outputs are off." + f" {wording.at_the_end(unseen)}" * bool(unseen)))]
    return [Text(plain(line), "bold red") for line in sorted(said)]


def _failures(bad: list[tuple[Run, Check]], named: bool, width: int, room: int) -> list[Text]:
    """Each with its finding if there is room for all, else each by its name, else as many names as fit."""
    if not bad:
        return []
    again = Text(plain(f"To run one again, add: -k {shlex.quote(bad[0][1].to_run_again)}"))
    hint = [again] if bad[0][0].origin == "bench" else []
    # A bench that has failed gives every check the same reason.
    groups: dict[object, list[tuple[Run, Check]]] = {}
    for run, check in bad:
        groups.setdefault((run.id, check.reason if check.verdict == "error" else check.key), []).append(
            (run, check)
        )
    lines: list[Text] = []
    for depth in (2, 1, 0):
        lines = [line for group in groups.values() for line in _failure(group, named, width, depth)]
        if _height([*lines, *hint], width) <= room:
            return [*lines, *hint]
    listed = list(groups.values())
    rest = sum(map(len, listed[room - 1 :]))
    return [*lines[: room - 1], *[Text(f"and {rest} more, in the table above")] * bool(rest)]


def _failure(group: list[tuple[Run, Check]], named: bool, width: int, depth: int) -> list[Text]:
    run, check = group[0]
    name = f"{run.panel} " * named + check.key + f" and {len(group) - 1} more" * (len(group) > 1)
    head = Text.assemble((spoken(check.verdict).upper(), STYLES[check.verdict]), plain(f" {name}"))
    valued = check.value is not None and not wording.is_comparison(check)
    numbers = f"{check.value_text}, limit {wording.short_limit(check)}" if valued else None
    if not depth:
        head.append(plain(f"  {numbers or check.reason}"))
        head.truncate(width, overflow="ellipsis")
        return [head]
    title = "" if check.verdict == "error" else f"{check.title}: "
    reason = check.reason if check.fault or check.doubt or check.verdict != "fail" or not numbers else None
    texts = [title + "; ".join(filter(None, (numbers, reason))), *[check.advice] * (depth > 1)]
    lines = [line for text in texts if text for line in wrap(plain(text), width - 4, max_lines=_LONGEST)]
    return [head, *(Text(f"    {line}") for line in lines)]


def _height(lines: list[Text], width: int) -> int:
    return sum(max(-(-line.cell_len // width), len(wrap(line.plain, width))) for line in lines)
