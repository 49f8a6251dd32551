"""These records say what the rows, columns and periods of the counts are."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.labels import factorise
from tpf_fast.corpus.file import COLUMNS, ORIGINS
from tpf_fast.corpus.periods.axis import Axis
from tpf_fast.corpus.periods.dates import Dates
from tpf_fast.corpus.periods.rules import Periods
from tpf_fast.corpus.stored import kept_texts
from tpf_fast.corpus.wording import Wording
from tpf_fast.engine.paths.authors import AuthorPeriods
from tpf_fast.runtime.disk import Rows, spilled


@dataclass(frozen=True)
class Names:
    """What a model remembers of its corpus."""

    period: Array  # [D], zero-based
    period_labels: Array  # [T]
    vocabulary: Array | None
    author: Array | None
    document_ids: Array | None
    excerpts: Array | None
    source: Array | None = None
    metadata: dict[str, Array] | None = None
    wording: Wording | None = None
    dates: Dates | None = None
    used_terms: Array | None = None  # as `Shards` gives them
    unknown_words: Array | None = None  # [D], of documents that came after the fit
    fingerprints: Array | None = None  # of the last so many documents; a model from before release 0.5 has none
    waiting_terms: Array | None = None  # as in `WaitingTerms`

    @property
    def periods(self) -> Periods:
        return Periods(self.period, self.period_labels, self.dates)

    @property
    def axis(self) -> Axis | None:
        """This is None unless the periods' labels are dates."""
        return Axis.of(self.period_labels, self.dates)

    def times(self) -> Dates | None:
        """Return each document's date or else the days of its period, if either is known."""
        dates = self.dates
        if (dates and not np.isnat(dates.first).any()) or (axis := self.axis) is None:
            return dates
        spans = axis.spans().of_rows(self.period)
        if dates:
            is_known = ~np.isnat(dates.first)
            spans.first[is_known], spans.days[is_known] = dates.first[is_known], dates.days[is_known]
        return spans

    def columns(self) -> dict[str, Any]:
        """Return the arguments of a corpus with these rows and terms."""
        return {name: getattr(self, name) for name in (*COLUMNS, *ORIGINS)} | {"period": self.periods}

    def kept(self, on_disk: bool) -> "Names":
        """With the columns that are still in their file copied out of it."""
        stored = {name: column for name, column in vars(self).items() if isinstance(column, Rows)}
        copies: dict[str, Any] = {}
        for name, column in stored.items():
            copies[name] = (
                spilled(column) if on_disk else kept_texts(column) if name == "excerpts" else np.asarray(column)
            )
        return replace(self, **copies)

    @cached_property
    def coded_authors(self) -> tuple[Array, Array]:
        """Each document's author as a number, and the distinct authors."""
        if self.author is None:
            raise ValueError("DPF needs each document's author; pass author=, or a corpus that has them")
        return factorise(np.asarray(self.author))

    @cached_property
    def author_periods(self) -> AuthorPeriods:
        return AuthorPeriods.of(self.period, self.coded_authors[0])
