"""Whether a panel may be unplugged after its run. Nothing but the run's record can say so."""

from dataclasses import dataclass

from harness.bench.config.bench import Bench
from harness.records.run import Run
from harness.reports.wording import at_the_end


@dataclass(frozen=True)
class Power:
    off: bool
    remark: str
    may_be_on: tuple[str, ...] = ()

    def __str__(self) -> str:
        if self.off:
            return f"Safe to unplug. {self.remark}"
        return f"POWER NOT CONFIRMED OFF. {self.remark} These may be on: {', '.join(self.may_be_on)}."


def power_after(run: Run | None, bench: Bench, unconfirmed: list[str]) -> Power:
    """`unconfirmed` is what the run's guard last said it could not read back as off."""
    unseen = [rail for rail in run.unheld if rail.at_end != "off"] if run else []
    if run and run.outputs_off is True:
        # A cut input speaks for a rail that no probe saw only if another shows that the board has no battery.
        stopped = len(unseen) < len(run.unheld)
        if doubtful := [each for each in unseen if each.always_on or not stopped]:
            remark = f"The board's DC input is off, but it may have a battery. {at_the_end(doubtful)}"
            return Power(False, remark, tuple(f"{each.rail} (the board's own)" for each in doubtful))
        return Power(True, "Every output was read back as off." + f" {at_the_end(unseen)}" * bool(unseen))
    own = [f"{rail} (the board's own)" for rail in bench.regulated]
    outputs = [f"{name} ({supply} channel {channel})" for name, (supply, channel) in bench.terminals.items()]
    everything = (*outputs, *own, *[f"the source ({bench.source})"] * bool(bench.source))
    if run is None:
        return Power(False, "There is no record to say that the bench is off.", everything)
    if run.outputs_off is False:
        return Power(
            False, "The bench did not confirm that it had switched off.", tuple(unconfirmed) or everything
        )
    if not run.finished:
        return Power(False, "The run died, and nothing has confirmed since that all is off.", everything)
    if not any(instrument.model for instrument in run.instruments) or not unseen:
        return Power(False, "This run never had the bench, and switched nothing on or off.", everything)
    return Power(False, at_the_end(unseen), tuple(f"{each.rail} (the board's own)" for each in unseen))
