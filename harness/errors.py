"""The ways in which work stops short of a reading."""


class InputError(Exception):
    """A file or option is wrong. The message names the file, the place and the cause."""


class NotCovered(Exception):
    """This bench or file cannot measure the check. The message says what is missing."""


class Unseen(NotCovered):
    """A record does not show what the check is about. For a file that is a gap; on a bench it should have."""


class TooCoarse(Exception):
    """A capture is sampled too slowly to be decoded. The message says what rate it needs."""


class Refused(Exception):
    """The guard turned down a request that could harm the panel. Nothing was sent."""


class Stopped(Exception):
    """The run cannot safely go on, and the panel has been powered down."""
