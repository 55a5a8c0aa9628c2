"""One module for each maker. Each function returns the layout of a file that it knows, or None."""

from harness.captures.dialects import (
    digilent,
    gwinstek,
    hantek,
    keysight,
    lecroy,
    owon,
    picoscope,
    plain,
    rigol,
    rohde_schwarz,
    saleae,
    siglent,
    sigrok,
    spice,
    tektronix,
    yokogawa,
)
from harness.captures.head import Head
from harness.captures.layout import Layout

# Those that name themselves come before those known only by the shape of their headings.
_DIALECTS = (
    sigrok.layout,
    digilent.layout,
    hantek.layout,
    gwinstek.layout,
    owon.layout,
    yokogawa.layout,
    lecroy.layout,
    tektronix.side_header,
    siglent.layout,
    tektronix.header_block,
    rigol.indexed,
    rigol.glued_units,
    keysight.layout,
    picoscope.layout,
    rohde_schwarz.layout,
    saleae.layout,
    spice.layout,
)


def recognise(head: Head) -> Layout:
    return next(filter(None, (dialect(head) for dialect in _DIALECTS)), None) or plain.layout(head)
