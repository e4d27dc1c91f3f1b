"""Print results as Markdown, ready for the docs."""

from collections.abc import Iterable, Sequence
from itertools import chain


def print_table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    for cells in chain([head, ["---"] * len(head)], rows):
        print(f"| {' | '.join(cells)} |", flush=True)
    print()
