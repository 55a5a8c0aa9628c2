"""What is refused before a word goes to a supply or a generator."""

from instruments.driver import Driver
from instruments.errors import BenchError


def check_channel(driver: Driver, channel: int) -> None:
    if channel not in range(1, driver.CHANNELS + 1):
        raise BenchError(f"{driver.name}: there is no channel {channel}; it has {driver.CHANNELS}")


def check_range(driver: Driver, value: float, low: float, high: float, unit: str) -> None:
    """Some instruments clip a set-point without a word, and the output follows the clipped one."""
    if not low <= value <= high:
        raise BenchError(
            f"{driver.name}: refused: {value:g} {unit} is outside its range of {low:g} to {high:g} {unit}"
        )
