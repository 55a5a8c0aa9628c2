"""What a source may be able to say about itself. A driver need not have any of this."""

from typing import Protocol, runtime_checkable

QUESTIONS = ("version", "delays")


@runtime_checkable
class DescribesItself(Protocol):
    def describe(self, question: str) -> str:
        """The answer to one of QUESTIONS, in the source's own words and with one delay on each line.

        Empty where the driver has no way to ask. It changes nothing, and raises BenchError if no answer comes.
        """
