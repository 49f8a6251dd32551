"""How long the cells of a file may be. docs/data.md states the limits."""

from collections.abc import Callable, Iterable

MAX_CELL = 30_000_000  # characters; about ten times War and Peace
MAX_LABEL = 100_000  # characters of a term, an author, an id or a date


class TooLong(ValueError):
    """No other way of reading the file can mend this."""


def long_cell(place: str) -> TooLong:
    return TooLong(
        f"{place} has more than {MAX_CELL:,} characters, which is the limit; "
        "split that text into several rows, or look for a quote that does not close"
    )


def check_labels(values: Iterable[object], what: str, place: Callable[[int], str]) -> None:
    for i, value in enumerate(values):
        if isinstance(value, str | bytes) and len(value) > MAX_LABEL:
            raise TooLong(
                f"the {what} in {place(i)} has {len(value):,} characters, and the limit is {MAX_LABEL:,}; "
                "shorten it, or check that this is the right column"
            )
