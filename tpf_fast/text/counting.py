"""From texts to counts, in two passes over chunks of them.

The first pass counts documents by period and *hashed* term, in a table of fixed size. Collisions only
raise a count, so every term that can reach `min_df` is marked. The second pass counts the marked terms
exactly. The long tail of rare words and n-grams is never held.
"""

import json
import numbers
import os
import re
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Set
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp

from tpf_fast.basics import stderr
from tpf_fast.basics.arrays import Array
from tpf_fast.basics.checks import check_integer
from tpf_fast.basics.extras import require
from tpf_fast.basics.labels import as_text, is_missing
from tpf_fast.basics.notices import option
from tpf_fast.basics.paths import expanded
from tpf_fast.counts.canonical import from_compressed
from tpf_fast.storage.plain_text import bounded_lines, naming, open_text
from tpf_fast.text.tokens import excerpt, words

Texts: TypeAlias = Callable[[], Iterable[Any]]  # starts a pass

CHUNK_CHARACTERS = 2**21
_CHUNK_DOCUMENTS = 2**15
_BUCKETS = 2**24
_PERIOD_STRIDE = 10_368_889  # odd, and near the golden section of _BUCKETS
_LONGEST_NGRAM = 5
_CONTRACTED = "aren couldn didn doesn don hadn hasn isn ll shouldn ve wasn weren wouldn"


def _stop_words(given: Any) -> frozenset[str]:
    if given is None:
        return frozenset()
    if isinstance(given, str) and given == "english":
        return frozenset(require("sklearn.feature_extraction.text", "text").ENGLISH_STOP_WORDS | {*_CONTRACTED.split()})
    if isinstance(given, str | os.PathLike):
        if not os.path.exists(given := expanded(given)):  # noqa: PTH110
            raise ValueError(f"stop_words must be 'english', None, a list or a file of words; there is no file {given}")
        with naming(given), open_text(given) as lines:
            given = [re.split(r"#|(?:^|\s)\|", line)[0] for line in bounded_lines(lines)]
    return frozenset(word for entry in given for word in words(as_text(entry)))


def _check_frequency(name: str, value: Any) -> None:
    if isinstance(value, numbers.Integral):
        check_integer(name, value, int(name == "max_df"))
    elif not (value is None or (isinstance(value, numbers.Real) and 0 <= float(value) <= 1)):
        raise ValueError(f"{name} must be a number of documents or a share of them from 0.0 to 1.0, not {value!r}")


def _documents(limit: float, sizes: Array) -> Array:
    """As in scikit-learn, an integer counts documents and a float is a share of them."""
    return np.full(len(sizes), limit) if isinstance(limit, numbers.Integral) else np.round(limit * sizes, 9)


@dataclass
class Preprocessing:
    """Which terms are counted; `Corpus.from_texts` describes the fields."""

    stop_words: Any = "english"
    ngram_range: tuple[int, int] = (1, 1)
    min_df: float | None = None
    max_df: float | None = None
    max_terms: int | None = None

    def __post_init__(self) -> None:
        if np.shape(self.ngram_range) != (2,):
            raise ValueError(f"ngram_range must be a pair, such as (1, 2), not {self.ngram_range!r}")
        shortest = check_integer("the start of ngram_range", self.ngram_range[0], 1, _LONGEST_NGRAM)
        longest = check_integer("the end of ngram_range", self.ngram_range[1], shortest, _LONGEST_NGRAM)
        self.ngram_range = shortest, longest
        _check_frequency("min_df", self.min_df)
        _check_frequency("max_df", self.max_df)
        if self.max_terms is not None:
            check_integer("max_terms", self.max_terms, 1)
        self.stop_words = _stop_words(self.stop_words)

    def analyser(self) -> Callable[[str], list[str]]:
        stop_words = self.stop_words

        def kept_words(text: str) -> list[str]:
            return [word for word in words(text) if word not in stop_words]

        vectoriser = require("sklearn.feature_extraction.text", "text").CountVectorizer
        options = {"lowercase": False, "token_pattern": None, "ngram_range": self.ngram_range}
        return vectoriser(tokenizer=kept_words, **options).build_analyzer()

    def fewest(self, sizes: Array) -> tuple[Array, float]:
        """How many documents admit a term: in each period, or else in the whole corpus."""
        if self.min_df is not None:
            return np.maximum(_documents(self.min_df, sizes), 1), np.inf
        D = sizes.sum()
        floor = 1 if D < 20 else 2 if D < 100 else 3
        return np.maximum(_documents(0.001, sizes), floor), max(0.001 * D, floor + 2)

    def chosen(self, frequency: sp.coo_array, sizes: Array) -> Array:
        """Which terms stay, given their numbers of documents in each period, [T, terms]."""
        (in_period, overall), D, total = self.fewest(sizes), sizes.sum(), frequency.sum(axis=0)
        admitted = (frequency.data >= in_period[frequency.row]) | (total[frequency.col] >= overall)
        if self.max_df is not None:
            admitted &= frequency.data <= _documents(self.max_df, sizes)[frequency.row]
        elif D >= 20:
            admitted &= 2 * total[frequency.col] <= D
        return np.unique(frequency.col[admitted])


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
