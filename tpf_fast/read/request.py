"""What the caller of `read_corpus` asked for."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from typing import Any, TypeAlias

from tpf_fast.basics.file_names import expanded, is_path
from tpf_fast.basics.notices import option
from tpf_fast.read.tables.cells import as_gaps
from tpf_fast.read.text.languages import source_language, stop_sources
from tpf_fast.read.text.rules import TextOptions

Parts: TypeAlias = tuple[Any, dict[str, Any]]  # the counts, and the other arguments of `Corpus`

METADATA = ("date", "author", "id", "keep", "names", "date_order", "date_origin", "missing", "skip_undated", "sheet")
PREPROCESSING = tuple(item.name for item in fields(TextOptions))
_ALWAYS = ("period", "metadata", "embeddings", "freq", "encoding", "threads", "progress")
_CALLERS = ("needs_period", "takes_period", "carry", "lazy", "known", "usual", "as_written")


@dataclass(kw_only=True)
class Request(TextOptions):
    """The options of `read_corpus`, whether the caller needs periods, and whether counts may stay in their file."""

    period: Any = None
    metadata: Any = None
    embeddings: Any = None
    vocabulary: Any = None
    freq: Any = None
    text: Any = None
    date: str | None = None
    author: str | None = None
    id: str | None = None
    keep: Any = None
    names: str | None = None
    term: str | None = None
    count: str | None = None
    date_order: str | None = None
    date_origin: Any = None
    missing: Any = None
    skip_undated: bool = False
    encoding: str | None = None
    sheet: str | None = None
    layer: str | None = None
    transpose: bool = False
    progress: bool = False
    needs_period: bool = True
    carry: tuple[str, ...] = ()  # columns to keep if there are such
    takes_period: bool = False  # read a table's dates if it has any
    lazy: bool = False
    as_written: bool = False  # leave the cells of the kept columns as text
    known: Any = None  # counts so many texts by a model's rules
    usual: Mapping[str, Any] | None = None  # how that model's table was read

    @property
    def texts(self) -> list[str]:
        texts = self.text if isinstance(self.text, list | tuple) else [self.text]
        return [part for text in texts if text for part in str(text).split(",")]

    @property
    def columns(self) -> list[str]:
        """The columns that were named."""
        return [str(name) for name in (*self.texts, self.date, self.author, self.id, self.term, self.count) if name]

    @property
    def gaps(self) -> list[str] | None:
        """How missing values are spelled, if the caller said."""
        return as_gaps(self.missing)

    @property
    def needs_dates(self) -> bool:
        """From a column of a table or a list."""
        return is_path(self.period) or (self.period is None and (self.needs_period or self.date is not None))

    @property
    def side_files(self) -> list[Any]:
        lists = [] if isinstance(self.stop_words, Iterator) else stop_sources(self.stop_words)
        files = [source for source in lists if is_path(source) and not source_language(source)]
        return [
            expanded(path)
            for path in (self.period, self.metadata, self.embeddings, self.vocabulary, *files)
            if is_path(path)
        ]

    def allow(self, kind: str, *names: str) -> None:
        """Refuse the options that would have no effect on this kind of input."""
        for item in fields(self):
            value = getattr(self, item.name)
            unchanged = isinstance(value, type(item.default)) and value == item.default
            if not (
                unchanged or item.name in (*_ALWAYS, *_CALLERS, *names) or (item.name == "split" and value is None)
            ):
                raise ValueError(f"{option(item.name)} does not apply to {kind}; leave it out")
