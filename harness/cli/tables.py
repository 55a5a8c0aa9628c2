"""Plain tables on the terminal. Users' text is never markup."""

import shutil
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from harness.reports.wording import plain


def print_table(
    title: str, headings: Sequence[str], rows: Iterable[Sequence[object]], wrapped: Sequence[str] = ()
) -> None:
    """Only the `wrapped` columns, and the last, give way on a narrow terminal."""
    giving = (*wrapped, headings[-1])
    columns = (
        Column(heading, no_wrap=heading not in giving, overflow="fold", min_width=12 * (heading in giving))
        for heading in headings
    )
    table = Table(*columns, box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, padding=(0, 1, 0, 0))
    for row in rows:
        table.add_row(*(Text(plain("" if cell is None else str(cell))) for cell in row))
    console = Console(width=max(shutil.get_terminal_size((160, 24)).columns, 100), highlight=False)
    console.print(Text(plain(title), "bold"))
    console.print(table)
    console.print()
