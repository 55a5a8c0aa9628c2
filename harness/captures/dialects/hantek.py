"""Hantek DSO5000 and its kin: `#timebase` and `#voltbase` over seconds and values, with no headings."""

import re
from dataclasses import replace
from functools import partial

import numpy as np

from harness.captures.head import Head
from harness.captures.headings import Heading, unknown, with_unit
from harness.captures.layout import Layout, lay_out
from instruments.waveform import Floats

# A step of the converter is 1/25 of a division. Written in millivolts and read as volts, it is 40 divisions.
_STEP_MISREAD = 40


def layout(head: Head) -> Layout | None:
    header = "\n".join(head.lines[: head.data_start]).lower()
    found = re.findall(r"# ?(timebase|voltbase|size) ?= ?(\d{1,20}) ?(\(.*?\))?", header)
    settings = {key: (int(number), label) for key, number, label in found}
    if "timebase" not in settings:
        return None
    microvolts, label = settings.get("voltbase", (0, ""))  # a division, whatever the label says
    return replace(
        lay_out(head, "hantek", head.data_start, [with_unit("time", "s"), Heading("CH")]),
        stated_rows=settings.get("size", (None,))[0],
        scaling=partial(_scaling, microvolts / 1e6, label == "(uv)"),
    )


def _scaling(division: float, usual_label: bool, heading: Heading, values: Floats) -> Heading:
    """Models that label `#voltbase` in uV write millivolts. Some with another label write volts."""
    if not division:
        return unknown(heading.name, "the file has no #voltbase")
    divisions = float(np.abs(values).max()) / division
    steps = np.diff(np.unique(values)) / division
    large, coarse = divisions > 0.75 * _STEP_MISREAD, len(steps) and steps.min() > _STEP_MISREAD / 2
    if large and (usual_label or coarse):
        return with_unit(heading.name, "mV")
    if not divisions or not (large or usual_label):
        return with_unit(heading.name, "V")
    return unknown(heading.name, "#voltbase does not show whether these are volts or millivolts")
