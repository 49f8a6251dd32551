"""The tables in a folder of text files: whether they are the corpus themselves, or date it, or do neither."""

from contextlib import suppress
from pathlib import PurePosixPath

from tpf_fast.basics.notices import silenced
from tpf_fast.read.formats.registry import open_source
from tpf_fast.read.source import Source
from tpf_fast.read.tables.bibliography import scheme_of
from tpf_fast.read.tables.cells import cell_text
from tpf_fast.read.tables.counts import shape_of
from tpf_fast.read.tables.roles import REPETITIVE, likeliest, ranks
from tpf_fast.read.tables.table import Table

_TRIED = 10  # tables


def _opened(source: Source) -> Table | None:
    """Reading it for good will name what is wrong."""
    with suppress(ValueError, OSError):
        if isinstance(table := open_source(source), Table) and table.sample:
            return table
    return None


def may_be_corpus(source: Source) -> bool:
    """Tell whether a table has prose, or counts."""
    with silenced():
        if (table := _opened(source)) is None or source.request.texts or scheme_of(table.names):
            return True
        if shape_of(table, source.request):
            return not any("." in cell_text(value).removesuffix(".0") for own in table.sample[1:] for value in own[:20])
        return min(ranks(table, "text").values(), default=REPETITIVE) < REPETITIVE


def table_of_dates(tables: list[Source], files: list[str]) -> Source | None:
    """Find a table with a date, and with a column that names most of these files."""
    spellings = [{str(x), str(x.with_suffix("")), x.name, x.stem} for x in map(PurePosixPath, files)]
    for source in sorted(tables, key=lambda source: source.name.count("/"))[:_TRIED]:
        with silenced(), suppress(ValueError):
            if (table := _opened(source)) and len(likeliest(table, "date")) == 1:
                columns = (set(map(cell_text, own)) for _, own in table.read(range(len(table.names))).items())
                if any(2 * sum(not names.isdisjoint(own) for own in spellings) > len(files) for names in columns):
                    return source
    return None
