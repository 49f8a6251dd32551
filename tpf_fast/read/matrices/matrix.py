"""Counts as a file holds them."""

from typing import Any, NamedTuple

from tpf_fast.engine.counts import Counts
from tpf_fast.read.tables.table import Table


class Matrix(NamedTuple):
    counts: Counts
    arguments: dict[str, Any]  # those of `Corpus` that the file has
    documents: Table | None = None  # a row for each, if the file has more to say of them
    by_name: bool = False  # a given vocabulary reorders the terms, and does not rename them
    is_open: bool = False  # its columns end with the last term that is used
    has_period: bool = False  # the caller's file of dates has been read already
