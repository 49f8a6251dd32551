"""How large the input may be. docs/data.md states the limits."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

MAX_CELL = 30_000_000  # characters; about ten times War and Peace
MAX_LABEL = 100_000  # characters of a term, an author, an id or a date
MAX_FILES = 1_000_000  # in all folders and archives together
MAX_UNPACKED = 50 * 10**9  # bytes in an archive
MAX_DOCUMENT = 2 * 10**9  # bytes of a PDF or a Word file
MAX_NESTING = 100  # levels of JSON
MAX_DEPTH = 500  # levels of XML


class TooLong(ValueError):
    """No other way of reading the file can mend this."""


def long_cell(place: str) -> TooLong:
    return TooLong(
        f"{place} has more than {MAX_CELL:,} characters, which is the limit; "
        "split that text into several rows, or look for a quote that does not close"
    )


def long_text(most: int) -> TooLong:
    return TooLong(f"it has more than {most:,} characters, which is the limit; split it into files")


def too_deep() -> TooLong:
    return TooLong(f"its XML is nested more than {MAX_DEPTH} levels deep, which is the limit; save it as plain text")


def check_files(number: int) -> None:
    if number > MAX_FILES:
        raise TooLong(f"there are more than {MAX_FILES:,} files, which is the limit; put the texts in one table")


def check_unpacked(size: int) -> None:
    if size > MAX_UNPACKED:
        raise TooLong(
            f"it would unpack to {size / 1e9:,.1f} GB, and the limit is {MAX_UNPACKED / 1e9:,.1f} GB; "
            "unpack it yourself and give the folder"
        )


def check_labels(values: Iterable[Any], what: str, place: Callable[[int], str]) -> None:
    with suppress(TypeError):  # not all of them are text
        if max(map(len, values), default=0) <= MAX_LABEL:
            return
    for i, value in enumerate(values):
        if isinstance(value, str | bytes) and len(value) > MAX_LABEL:
            raise TooLong(
                f"the {what} in {place(i)} has {len(value):,} characters, and the limit is {MAX_LABEL:,}; "
                "shorten it, or check that this is the right column"
            )
