"""The types of the fixtures, in one place for test cases to import."""

from harness.measure.fixtures import *  # noqa: F403
from harness.plugin.verify import Verify as Verify
from harness.reading import Reading as Reading
from harness.specs.limit import Limit as Limit
