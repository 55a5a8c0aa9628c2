"""Whether a bench can measure a limit, and if not, what to add to it."""

from dataclasses import replace

from harness.bench.config.panel_on_bench import highest_voltage
from harness.checks.needs import AtHand, Need, Probes
from harness.checks.plan import Planned
from harness.checks.procedures import procedure_of


def not_covered(planned: Planned, have: AtHand) -> str | None:
    panel, bench = have.panel, have.bench
    if planned.limit.not_checked:
        return planned.limit.not_checked
    for rail, volts in planned.volts.items():
        if rail in bench.regulated and volts != panel.nominal.get(rail):
            return f"needs a supply on {rail}: the board makes it, so it cannot be set to another voltage"
        if rail in bench.supplied and volts > (highest := highest_voltage(panel, bench, rail)):
            return f"needs more than the {highest:g} V to which rails.{rail}.max_voltage caps {rail}"
    needs = _needs(planned, have)
    unmade = (need.lacking_without_a_board(have) for need in needs if bench.is_the_source)
    if first := next(filter(None, unmade), None):
        return f"needs {first}"
    missing = dict.fromkeys(what for need in needs for what in need.lacking(have))
    return f"needs {'; '.join(missing)}" if missing else None


def probe_needs(planned: Planned, have: AtHand) -> list[tuple[str, ...]]:
    """Each is a set of signals that one scope must have at once, while the limit is being measured."""
    return [signals for need in _needs(planned, have) for signals in need.probed(have)]


def _needs(planned: Planned, have: AtHand) -> list[Need]:
    """A sum of intervals needs the probes of each part, and not its own two together."""
    needs = list(planned.procedure.needs)
    if not (parts := have.panel.parts_of(planned.limit)):
        return needs
    of_parts = (need for part in parts for need in procedure_of(part, have.panel).needs)
    probes = [
        replace(need, bandwidth=planned.limit.bandwidth) for need in of_parts if isinstance(need, Probes)
    ]
    return [*probes, *(need for need in needs if not isinstance(need, Probes))]
