"""From texts to counts, in two passes over chunks of them.

The first pass counts documents by period and *hashed* term, in a table of fixed size. Collisions only
raise a count, so every term that can reach `min_df` is marked. The second pass counts the marked terms
exactly. The long tail of rare words and n-grams is never held.
"""

import json
import os
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Set
from contextlib import contextmanager
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp

from tpf_fast.basics import stderr
from tpf_fast.basics.arrays import Array
from tpf_fast.basics.extras import require
from tpf_fast.basics.labels import as_text, is_missing
from tpf_fast.basics.notices import option
from tpf_fast.counts.canonical import from_compressed
from tpf_fast.text.rules import Preprocessing
from tpf_fast.text.tokens import excerpt

Texts: TypeAlias = Callable[[], Iterable[Any]]  # starts a pass

CHUNK_CHARACTERS = 2**21
_CHUNK_DOCUMENTS = 2**15
_BUCKETS = 2**24
_PERIOD_STRIDE = 10_368_889  # odd, and near the golden section of _BUCKETS


@contextmanager
def repeatable(texts: Any) -> Iterator[Texts]:
    """Passes over any iterable of texts. One that can be read only once goes through a temporary file."""
    if isinstance(texts, str | bytes | os.PathLike | Mapping | Set) or getattr(texts, "ndim", 1) != 1:
        raise TypeError(f"texts must be a list of texts, not a {type(texts).__name__}; a table goes to read_corpus")
    if not isinstance(texts, Iterator):
        yield lambda: texts
        return
    with tempfile.TemporaryFile("w+", encoding="ascii") as spool:
        spool.writelines(f"{json.dumps(_text(row, text))}\n" for row, text in enumerate(texts))

        def replay() -> Iterator[str]:
            spool.seek(0)
            return map(json.loads, spool)

        yield replay


def _text(row: int, value: Any) -> str:
    if isinstance(value, str | bytes):
        return as_text(value)
    if isinstance(value, Iterable):
        raise TypeError(f"the text in row {row} is a {type(value).__name__}; join its words into one string")
    return "" if is_missing(value) else str(value)


def _chunks(texts: Texts, D: int, label: str, progress: bool) -> Iterator[tuple[slice, list[str]]]:
    chunk: list[str] = []
    done = characters = 0
    with stderr.bar(progress, total=D, desc=label, unit=" documents") as bar:
        for row, value in enumerate(texts()):
            if row == D:
                raise ValueError(f"there are more texts than the {D:,} entries of period; give one for each")
            chunk.append(_text(row, value))
            characters += len(chunk[-1])
            if characters >= CHUNK_CHARACTERS or len(chunk) >= _CHUNK_DOCUMENTS or row == D - 1:
                yield slice(done, row + 1), chunk
                bar.update(len(chunk))
                chunk, done, characters = [], row + 1, 0
    if done < D:
        raise ValueError(f"period has {D:,} entries, but there are {done + len(chunk):,} texts; give one for each")


def _hashed(terms: Iterable[Iterable[str]]) -> Any:
    hasher = require("sklearn.feature_extraction", "text").FeatureHasher
    return hasher(_BUCKETS, input_type="string", alternate_sign=False, dtype=np.float32).transform(terms)


def _promising(chunks: Iterable[tuple[slice, list[str]]], period: Array, rules: Preprocessing) -> Array:
    """Which buckets may hold a term that is frequent enough."""
    (in_period, overall), analyse = rules.fewest(np.bincount(period)), rules.analyser()
    by_period, total, marked = np.zeros(_BUCKETS, np.uint32), np.zeros(_BUCKETS, np.uint32), np.zeros(_BUCKETS, bool)
    for rows, texts in chunks:
        hashed = _hashed(map(analyse, texts))
        bucket, t = hashed.indices, np.repeat(period[rows].astype(np.int64), np.diff(hashed.indptr))
        cell = (bucket + _PERIOD_STRIDE * t) % _BUCKETS
        np.add.at(by_period, cell, np.uint32(1))
        np.add.at(total, bucket, np.uint32(1))
        marked[bucket[(by_period[cell] >= in_period[t]) | (total[bucket] >= overall)]] = True
    return marked


def _count(texts: list[str], rules: Preprocessing, marked: Array, column_of: dict[str, int]) -> sp.csr_array:
    """The counts of the marked terms, of which new ones join `column_of`."""
    analyse = rules.analyser()
    if not any(map(analyse, texts)):
        return sp.csr_array((len(texts), len(column_of)), dtype=np.int32)
    vectoriser = require("sklearn.feature_extraction.text", "text").CountVectorizer(analyzer=analyse, dtype=np.int32)
    counts, terms = vectoriser.fit_transform(texts), vectoriser.get_feature_names_out()
    kept = np.flatnonzero(marked[_hashed(zip(terms)).indices])
    columns = np.array([column_of.setdefault(term, len(column_of)) for term in terms[kept]], np.int32)
    counts = counts[:, kept]
    return sp.csr_array((counts.data, columns[counts.indices], counts.indptr), (len(texts), len(column_of)))


def count_terms(texts: Texts, period: Array, rules: Preprocessing, progress: bool) -> tuple[sp.csr_array, Array, Array]:
    """Canonical counts [D, V], their sorted terms, and excerpts [D]; `period` [D] is zero-based."""
    D, sizes = len(period), np.bincount(period)
    marked = _promising(_chunks(texts, D, "Finding terms", progress), period, rules)
    column_of: dict[str, int] = {}
    parts, excerpts, frequency = [], np.empty(D, object), sp.csr_array((len(sizes), 0), dtype=np.int64)
    for rows, chunk in _chunks(texts, D, "Counting", progress):
        parts.append(part := _count(chunk, rules, marked, column_of))
        excerpts[rows] = [excerpt(text) for text in chunk]
        frequency.resize((len(sizes), len(column_of)))
        cells = np.repeat(period[rows], np.diff(part.indptr)), part.indices
        frequency += sp.csr_array((np.ones(part.nnz, np.int64), cells), frequency.shape)
    terms, columns = np.array(list(column_of), object), rules.chosen(frequency.tocoo(), sizes)
    if len(columns) == 0:
        raise ValueError(
            "no term is left; check that these are the texts, or loosen the limits with "
            f"{option('min_df', 1)} and {option('max_df', 1.0)}"
        )
    columns = columns[np.argsort(terms[columns])]
    columns = columns[np.sort(np.argsort(-frequency.sum(axis=0)[columns], kind="stable")[: rules.max_terms])]
    for i, part in enumerate(parts):
        part.resize((part.shape[0], len(terms)))
        parts[i] = part[:, columns].sorted_indices()
    counts = sp.vstack(parts, "csr")
    return from_compressed(counts.data, counts.indices, counts.indptr, counts.shape, True), terms[columns], excerpts
