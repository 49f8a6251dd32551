"""What the caller of `read_corpus` asked for."""

from dataclasses import dataclass, fields
from typing import Any, TypeAlias

from tpf_fast.basics.notices import option
from tpf_fast.text.rules import TextOptions

Parts: TypeAlias = tuple[Any, dict[str, Any]]  # the counts, and the other arguments of `Corpus`

METADATA = ("date", "author", "id", "date_order", "skip_undated", "encoding", "sheet")
PREPROCESSING = tuple(item.name for item in fields(TextOptions))


@dataclass(kw_only=True)
class Request(TextOptions):
    """The options of `read_corpus`, whether the caller needs periods, and whether counts may stay in their file."""

    period: Any = None
    vocabulary: Any = None
    freq: Any = None
    text: str | None = None
    date: str | None = None
    author: str | None = None
    id: str | None = None
    term: str | None = None
    count: str | None = None
    date_order: str | None = None
    skip_undated: bool = False
    encoding: str | None = None
    sheet: str | None = None
    layer: str | None = None
    transpose: bool = False
    progress: bool = False
    needs_period: bool = True
    lazy: bool = False

    @property
    def columns(self) -> list[str]:
        """The columns that were named."""
        return [str(name) for name in (self.text, self.date, self.author, self.id, self.term, self.count) if name]

    def allow(self, kind: str, *names: str) -> None:
        """Refuse the options that would have no effect on this kind of input."""
        for item in fields(self):
            value = getattr(self, item.name)
            unchanged = isinstance(value, type(item.default)) and value == item.default
            if not (unchanged or item.name in ("period", "freq", "progress", "needs_period", "lazy", *names)):
                raise ValueError(f"{option(item.name)} does not apply to {kind}; leave it out")
