"""A slice of `python -m benchmarks.laws`. A draw takes long, so each is held only to the laws that it tries hardest."""

import pytest

from benchmarks import laws
from benchmarks.drawn_panels import schema_keys

pytestmark = pytest.mark.slow


def test_every_key_of_the_schema_is_drawn(tmp_path):
    panels = [laws.drawn(seed, tmp_path / str(seed)).panel for seed in range(2 * laws.ROUND)]
    assert {key for panel in panels for row in panel.rows.values() for key in row} == schema_keys()


@pytest.mark.parametrize(
    ("seed", "held_to"),
    [
        pytest.param(140, (laws.as_files, laws.judged_again), id="one path, on the default bench"),
        pytest.param(6, (laws.corrected,), id="corrected, on the full bench"),
        pytest.param(109, (laws.alone,), id="alone, on one scope"),
    ],
)
def test_a_drawn_panel_keeps_the_laws(tmp_path, seed, held_to):
    found = laws.breaches(seed, tmp_path, held_to)
    assert not found, "\n".join(found)
