"""What a test case can ask for. No fixture hands out a supply or a generator except behind the guard."""

import pytest

from harness.measure.backlight import Backlight, StringMeter
from harness.measure.buses import Buses, Edid
from harness.measure.display import Display, PinDrive
from harness.measure.lamp import Lamp
from harness.measure.link import Link
from harness.measure.optics import Optics
from harness.measure.scope import Oscilloscope
from harness.measure.sequence import Sequences
from harness.measure.supplies import Supplies
from harness.plugin.cases import Case
from harness.plugin.conductor import CONDUCTOR
from harness.plugin.panel_run import PanelRun
from harness.plugin.verify import Verify
from harness.specs.limit import Limit
from harness.specs.panel import Panel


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
def panel(panelhil_run: PanelRun) -> Panel:
    """The panel under test, with its limits: `panel.power.idd`, or `panel["sequence.edp.T1"]`."""
    return panelhil_run.panel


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
def display(panelhil_run: PanelRun) -> Display:
    """The panel, lit."""
    panelhil_run.tools.display.on()
    return panelhil_run.tools.display


@pytest.fixture
def unpowered(panelhil_run: PanelRun) -> None:
    """The supplies on, and the source holding the panel off."""
    panelhil_run.tools.display.off()


@pytest.fixture
def scope(panelhil_run: PanelRun) -> Oscilloscope:
    """Steady signals, by name."""
    return panelhil_run.tools.scope


@pytest.fixture
def sequence(panelhil_run: PanelRun) -> Sequences:
    """Intervals and inrush, from captures of the source's sequences."""
    return panelhil_run.tools.sequence


@pytest.fixture
def edid(panelhil_run: PanelRun) -> Edid:
    """The EDID as it was read on VDD alone."""
    return panelhil_run.tools.edid


@pytest.fixture
def psu(panelhil_run: PanelRun, display: Display) -> Supplies:
    """`psu.vdd`, `psu.vled` and `psu.vtsp`, with the panel lit."""
    return panelhil_run.tools.psu


@pytest.fixture
def i2c(panelhil_run: PanelRun, display: Display) -> Buses:
    """Live reads of the EDID, the touch controller and DPCD."""
    return panelhil_run.tools.i2c


@pytest.fixture
def generator(panelhil_run: PanelRun, display: Display) -> PinDrive:
    """PWM and enable."""
    return panelhil_run.tools.generator


@pytest.fixture
def dmm(panelhil_run: PanelRun, display: Display) -> StringMeter:
    """A meter on the LED string."""
    return panelhil_run.tools.dmm


@pytest.fixture
def colorimeter(panelhil_run: PanelRun, display: Display) -> Optics:
    """Optical measurements, after the warm-up."""
    return panelhil_run.tools.colorimeter


@pytest.fixture
def backlight(panelhil_run: PanelRun, display: Display) -> Backlight:
    """How LED current answers PWM and enable."""
    return panelhil_run.tools.backlight


@pytest.fixture
def link(panelhil_run: PanelRun, display: Display) -> Link:
    """The differential pairs."""
    return panelhil_run.tools.link


@pytest.fixture
def lamp(panelhil_run: PanelRun, display: Display) -> Lamp:
    """A CCFL and its inverter."""
    return panelhil_run.tools.lamp
