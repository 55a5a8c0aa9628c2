"""The `display` and `generator` fixtures: what the panel is made to do, behind the guard."""

from harness.bench.session import Session
from harness.conditions import Conditions
from harness.errors import NotCovered
from harness.evidence.from_bench import BenchEvidence
from harness.measure.scope import Oscilloscope
from harness.reading import Reading


class Display:
    def __init__(self, session: Session, scope: Oscilloscope) -> None:
        self._session, self._guard, self._scope = session, session.guard, scope

    def on(self) -> None:
        self._guard.normal()

    def off(self) -> None:
        """The source's own power-down. The supplies stay on."""
        self._guard.standby()

    def show(self, pattern: str) -> None:
        self._guard.show(pattern)

    def load(self, pattern: str | None) -> None:
        """Show this pattern, and turn up an OLED that VDD lights, as far as the source can.

        A check that cannot do without these is not covered otherwise.
        """
        if pattern and self._session.bench.can("pattern"):
            self.show(pattern)
        if self._session.panel.lit_by_vdd and self._session.bench.can("brightness"):
            self.full_duty()

    def set_brightness(self, level: float) -> None:
        """0 is the source's dimmest setting, and 1 its brightest."""
        self._guard.set_brightness(level)

    def do(self, action: str, **values: float | str) -> None:
        """A further action of the source, such as one that the bench file calls `lab_48hz`."""
        self._guard.do(action, **values)

    def dim(self) -> None:
        """To where PWM pulses, if the source can be told to."""
        if self._session.bench.can("brightness"):
            self.set_brightness(0.5)

    @property
    def evidence(self) -> BenchEvidence:
        return self._scope.evidence

    def brightest_duty(self) -> Reading | None:
        """At the source's brightest setting, or at its only one. None with no probe on PWM."""
        if settable := self._session.bench.can("brightness"):
            self.set_brightness(1.0)
        if not self._scope.sees("pwm"):
            return None
        brightest = Conditions(brightness=1.0 if settable else None)
        return self._scope.evidence.once("brightest duty", self._scope.pwm_duty, brightest)

    def full_duty(self) -> None:
        """A source's brightest setting may be less, and a limit at full duty would then pass too easily."""
        bench, panel = self._session.bench, self._session.panel
        if "pwm" in bench.held:
            return
        if not panel.has_pin("pwm"):
            if bench.can("brightness") and not bench.is_the_source:  # otherwise it is `assumed_duty`
                self.set_brightness(1.0)
            return
        seen = self.brightest_duty()
        if seen and (seen.value or 0) >= 0.995:
            return
        if (bench.can("pwm") or "pwm" in bench.generated) and "pwm.frequency" in panel.limits:
            self._guard.set_pwm(panel["pwm.frequency"].min or 0.0, 1.0)
        elif not bench.can("brightness"):
            raise NotCovered("needs a source with a `brightness` command")
        elif seen:  # with no probe either, it is `assumed_duty`
            raise NotCovered(
                f"the source's brightest setting is {seen.value or 0:.0%} duty; needs one that reaches 100%"
            )

    @property
    def assumed_duty(self) -> str | None:
        """Why a reading taken after `full_duty` cannot pass, if that is so."""
        if self._scope.evidence.have.sees_duty:
            return None
        if not self._session.panel.has_pin("pwm"):
            return "nothing shows that the panel is at full brightness; needs a source with a `brightness` command"
        return "nothing shows that the source's brightest setting is full duty; needs a probe on pwm"

    def wait(self, seconds: float) -> None:
        self._guard.wait(seconds)


class PinDrive:
    """PWM and enable, from the generator or from a source that can set them. Undone when the test case ends."""

    def __init__(self, session: Session) -> None:
        self._session, self._guard = session, session.guard

    def set_pwm(self, hertz: float, duty: float) -> None:
        self._guard.set_pwm(hertz, duty)

    def set_enable(self, state: bool) -> None:
        self._guard.set_enable(state)

    def set_level(self, pin: str, volts: float) -> None:
        if pin not in self._session.bench.generated:
            raise NotCovered("needs a generator on PWM and enable (drives)")
        self._guard.set_level(pin, volts)
