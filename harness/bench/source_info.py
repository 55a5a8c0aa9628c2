"""Asking the source for its version and its programmed delays. No verdict depends on the answers."""

from harness.records.run import SourceSays
from instruments.errors import BenchError, LinkError
from instruments.questions import QUESTIONS, DescribesItself

_MOST_LINES, _LONGEST_LINE = 40, 200


def source_info(source: object) -> SourceSays | None:
    """Call it while the panel is down. None if the source has no way to be asked."""
    if not isinstance(source, DescribesItself):
        return None
    answers: dict[str, list[str]] = {question: [] for question in QUESTIONS}
    unanswered = []
    for question in QUESTIONS:
        try:
            answers[question] = _lines(source.describe(question))
        except Exception as error:  # a lab's driver may raise anything
            cause = str(error) if isinstance(error, BenchError) else repr(error)
            unanswered.append(" ".join([f"{question}:", *_lines(cause)]))
            if isinstance(error, LinkError):  # a link gives up after a few faults in a row
                break
    says = SourceSays(
        version="; ".join(answers["version"]) or None, delays=answers["delays"], unanswered=unanswered
    )
    return None if says == SourceSays() else says


def _lines(text: str) -> list[str]:
    lines = (" ".join(line.split()) for line in text.encode(errors="backslashreplace").decode().splitlines())
    return [line[:_LONGEST_LINE] for line in lines if line][:_MOST_LINES]
