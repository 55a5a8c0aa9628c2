"""panelhil for scripts and notebooks. pytest imports this package in every project, so it imports nothing itself."""

from collections.abc import Sequence
from os import PathLike
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from harness.script import OpenBench

__all__ = ["open"]


def open(
    panel: str | PathLike[str],
    bench: str | PathLike[str] | None = None,
    *,
    panel_dir: Sequence[str | PathLike[str]] = (),
    operator: str | None = None,
    wait_for_bench: float = 0.0,
    unattended: bool = False,
    ignore_identity: bool = False,
    sim_seed: int | None = None,
    sim_set: Sequence[str] = (),
) -> "OpenBench":
    """Take a bench for one panel, as a run does. Leaving the `with` block, or `close()`, powers it down.

    The arguments are a run's options. `wait_for_bench` is in seconds.
    """
    from panelhil.loading import check_packages

    check_packages()
    from harness.bench.standalone import StandaloneSession
    from harness.script import OpenBench

    standalone = StandaloneSession(
        str(panel),
        None if bench is None else str(bench),
        panel_dir=[panel_dir] if isinstance(panel_dir, str | PathLike) else panel_dir,
        operator=operator,
        unattended=unattended,
        ignore_identity=ignore_identity,
        sim_seed=sim_seed,
        sim_set=[sim_set] if isinstance(sim_set, str) else sim_set,
    )
    return OpenBench(standalone, wait_for_bench)
