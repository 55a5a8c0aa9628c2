"""The touch controller."""

from harness.specs.kind import Kind

_TYPICAL = ("touch.supply.typ",)

KINDS = {
    "touch.supply": Kind("Touch supply", "V", rails=("vtsp",), range_of="vtsp"),
    "touch.power": Kind("Touch power", "W", draw="vtsp", power=True, relies_on=_TYPICAL, floor=0),
    "touch.descriptor": Kind(
        "Touch HID descriptor, faults",
        "",
        rails=("vtsp",),
        bus="touch",
        relies_on=_TYPICAL,
        counts_faults=True,
    ),
}
