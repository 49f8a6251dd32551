"""A table with one dated text in each row."""

from collections.abc import Iterator
from itertools import compress
from typing import Any

from tpf_fast.periods.rules import single_period
from tpf_fast.readers.metadata import choose_columns, document_arguments, wants_dates
from tpf_fast.readers.request import METADATA, PREPROCESSING, Parts, Request
from tpf_fast.readers.table import Table
from tpf_fast.text.counting import count_terms
from tpf_fast.text.rules import Preprocessing


def read_text_table(table: Table, request: Request) -> Parts:
    request.allow("a table of texts", "text", *METADATA, *PREPROCESSING)
    rules = Preprocessing.among(vars(request))
    columns = choose_columns(table, request, wants_dates(request), "text")
    frame = table.read([position for role, position in columns.items() if role != "text"] or [columns["text"]])
    arguments, kept = document_arguments(frame, columns, request, table.unit)
    del frame

    def texts() -> Iterator[Any]:
        return compress((text for chunk in table.chunks([columns["text"]]) for text in chunk[columns["text"]]), kept)

    periods = arguments["period"] or single_period(len(kept))
    counts, vocabulary, excerpts = count_terms(texts, periods.codes, rules, request.progress)
    return counts, arguments | {"vocabulary": vocabulary, "excerpts": excerpts}
