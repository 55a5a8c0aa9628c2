"""The `instrument` fixture: the driver of an instrument that cannot harm the panel."""

from typing import Any

from harness.bench.session import Session
from harness.errors import NotCovered, Refused
from instruments.driver import powers_the_panel, role_of


class Instruments:
    def __init__(self, session: Session) -> None:
        self._session = session

    def __call__(self, name: str) -> Any:
        """The driver of `[instruments.NAME]` in the bench file, already identified."""
        session, name = self._session, name.lower()
        drivers = session.bench.idle
        if name not in drivers:
            raise NotCovered(f"needs an instrument named {name}; this bench has {', '.join(drivers)}")
        if role_of(drivers[name]).guarded or powers_the_panel(drivers[name]):
            raise Refused(f"{name} can put a voltage on the panel, so only the guarded fixtures reach it")
        if reason := session.backend.absent.get(name):
            raise NotCovered(reason)
        return session.reader(name)
