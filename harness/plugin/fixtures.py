"""The pytest fixtures: those that only a test case has, and one for each that `Fixtures` declares."""

import pytest

from harness.measure.fixtures import Fixtures, declared_fixtures
from harness.plugin.cases import Case
from harness.plugin.conductor import CONDUCTOR
from harness.plugin.panel_run import PanelRun
from harness.plugin.verify import Verify
from harness.specs.limit import Limit


@pytest.fixture
def panelhil_case(request: pytest.FixtureRequest) -> Case:
    case: Case = request.param
    return case


@pytest.fixture
def panelhil_run(request: pytest.FixtureRequest, panelhil_case: Case) -> PanelRun:
    run = request.config.stash[CONDUCTOR].current
    assert run
    run.begin(request.node, panelhil_case)
    return run


@pytest.fixture
def panelhil_fixtures(panelhil_run: PanelRun) -> Fixtures:
    return Fixtures(panelhil_run.session, panelhil_run.tools)


@pytest.fixture
def limit(panelhil_case: Case, panelhil_run: PanelRun) -> Limit:
    """The limit that this case was made for by its `check` marker, as it stands under the case's condition."""
    if panelhil_case.planned is None:
        raise LookupError("the `limit` fixture needs a `check` marker on the test")
    return panelhil_case.planned.limit


@pytest.fixture
def setting(panelhil_case: Case, limit: Limit) -> float:
    """The brightness or PWM frequency that the case's condition names."""
    assert panelhil_case.planned
    if panelhil_case.planned.setting is None:
        raise LookupError(f"{limit.id} is not measured at a brightness or frequency")
    return panelhil_case.planned.setting


@pytest.fixture
def verify(request: pytest.FixtureRequest, panelhil_run: PanelRun) -> Verify:
    """`verify(limit, reading)` judges and records."""
    found = request.config.stash[CONDUCTOR].verify
    assert found
    return found


@pytest.fixture
def unpowered(panelhil_run: PanelRun) -> None:
    """The supplies on, and the source holding the panel off."""
    panelhil_run.tools.display.off()


def _as_fixture(name: str, doc: str | None) -> object:
    def fixture(panelhil_fixtures: Fixtures) -> object:
        return getattr(panelhil_fixtures, name)

    fixture.__name__, fixture.__doc__ = name, doc
    return pytest.fixture(fixture)


globals().update({name: _as_fixture(name, each.__doc__) for name, each in declared_fixtures().items()})
