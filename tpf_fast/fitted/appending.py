"""The columns of new documents are put behind those of a model's own."""

from dataclasses import replace
from typing import Any

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.labels import as_column, as_texts, levels_of, with_levels
from tpf_fast.corpus.names import Names
from tpf_fast.corpus.periods.dates import Dates
from tpf_fast.runtime.disk import Joined, Rows


def _labels(old: Any, new: Any, added: int) -> Any:
    """A model keeps the columns that it had, with an empty text where new documents lack one."""
    if old is None:
        return None
    parts = np.asarray(old), np.full(added, "", object) if new is None else np.asarray(new)
    return np.concatenate(parts if parts[0].dtype == parts[1].dtype else [as_texts("a column", x) for x in parts])


def _excerpts(old: Names, new: Names) -> Any:
    """A model that was saved without its texts can still quote the new ones. Packed texts stay so."""
    if old.excerpts is None and new.excerpts is None:
        return None
    first, second = (np.full(len(x.period), "", object) if x.excerpts is None else x.excerpts for x in (old, new))
    return Joined(first, np.asarray(second)) if isinstance(first, Rows) else np.concatenate([first, np.asarray(second)])


def _source(old: Names, new: Names) -> Array | None:
    """Rows count on from the old ones, so that no two texts share a cluster."""
    if old.source is None and new.source is None:
        return None
    first, second = (np.arange(len(x.period)) if x.source is None else x.source for x in (old, new))
    if second.dtype != object:
        second = second + (int(first.max()) + 1 if first.dtype != object else len(first))
    return np.asarray(_labels(first, second, len(second)))


def _metadata(old: Names, new: Names) -> dict[str, Array]:
    ours, theirs, joined = old.metadata or {}, new.metadata or {}, {}
    for name in ours | theirs:
        parts = [x[name] if name in x else np.full(len(y.period), None) for x, y in ((ours, old), (theirs, new))]
        values = np.concatenate(parts if parts[0].dtype == parts[1].dtype else [x.astype(object) for x in parts])
        joined[name] = with_levels(as_column(name, values), levels_of(parts[0]) or levels_of(parts[1]))
    return joined


def _dates(old: Names, new: Names) -> Dates | None:
    if not (old.dates or new.dates):
        return None
    first, second = (
        x.dates or Dates(np.full(len(x.period), "NaT", "datetime64[D]"), np.ones(len(x.period), np.int16))
        for x in (old, new)
    )
    return Dates(np.append(first.first, second.first), np.append(first.days, second.days), first.freq)


def appended(old: Names, new: Names) -> Names:
    """The terms and the periods are those of `new`, which go on from the old ones."""
    added = len(new.period)
    unknown = (np.zeros(len(x.period), np.int64) if x.unknown_words is None else x.unknown_words for x in (old, new))
    return replace(
        new,
        period=np.append(old.period, new.period),
        author=_labels(old.author, new.author, added),
        document_ids=_labels(old.document_ids, new.document_ids, added),
        excerpts=_excerpts(old, new),
        source=_source(old, new),
        metadata=_metadata(old, new),
        dates=_dates(old, new),
        unknown_words=np.concatenate(list(unknown)),
        fingerprints=np.concatenate([x.fingerprints for x in (old, new) if x.fingerprints is not None]),
    )
