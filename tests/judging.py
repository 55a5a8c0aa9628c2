"""A row against readings that a test makes up."""

from harness.checks.plan import planned_at
from harness.checks.verdict import judge
from harness.conditions import UNKNOWN
from harness.reading import Reading


def as_stated(panel, limit):
    return planned_at(panel, limit, {**panel.nominal, **limit.at})


def check_of(panel, limit, readings, **facts):
    """A reading with no stamp is taken as one from a file."""
    planned = as_stated(panel, limit)
    stamped = [
        each.under(each.conditions or UNKNOWN) if isinstance(each, Reading) else each for each in readings
    ]
    return judge(planned, planned.new_check().model_copy(update=facts), stamped)[0]
