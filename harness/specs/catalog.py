"""Every kind of row that a panel file may hold."""

from harness.specs.kind import Kind
from harness.specs.kinds import backlight, edid, light, link, pins, power, touch

BEFORE_THE_SEQUENCES = {**edid.KINDS, **pins.UNPOWERED}
# In the order in which they are run, which keeps power cycles few.
CATALOG: dict[str, Kind] = {
    **BEFORE_THE_SEQUENCES,
    **power.KINDS,
    **backlight.KINDS,
    **pins.KINDS,
    **link.KINDS,
    **touch.KINDS,
    **light.KINDS,
}
TOPICS = tuple(dict.fromkeys(name.partition(".")[0] for name in CATALOG))


def rows_of(topic: str) -> dict[str, Kind]:
    return {key.partition(".")[2]: kind for key, kind in CATALOG.items() if key.startswith(f"{topic}.")}
