"""Which terms are counted."""

import numbers
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
import scipy.sparse as sp

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.checks import check_integer
from tpf_fast.basics.extras import require
from tpf_fast.basics.labels import as_text
from tpf_fast.basics.paths import expanded
from tpf_fast.storage.plain_text import bounded_lines, naming, open_text
from tpf_fast.text.tokens import words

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


@dataclass(kw_only=True)
class TextOptions:
    """As a caller gave them; `Corpus.from_texts` describes the fields."""

    stop_words: Any = "english"
    ngram_range: tuple[int, int] = (1, 1)
    min_df: float | None = None
    max_df: float | None = None
    max_terms: int | None = None


@dataclass(kw_only=True)
class Preprocessing(TextOptions):
    """The options once they are checked, with the stop words as a set."""

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> Self:
        return cls(**{item.name: arguments[item.name] for item in fields(cls)})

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
