"""Markdown tables, printed row by row."""

from typing import Any


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def table(*headings: str) -> None:
    print()
    row(*headings)
    row(*["---"] * len(headings))


def span(values: Any, digits: int = 2) -> str:
    low, high = (f"{round(value, digits) + 0:.{digits}f}" for value in (min(values), max(values)))
    return low if low == high else f"{low} to {high}"
