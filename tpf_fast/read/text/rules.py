"""The options for counting, and the limits on a term's frequency."""

import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Self, TypeAlias

import numpy as np
import scipy.sparse as sp

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.checks import check_choice, check_integer
from tpf_fast.basics.file_names import is_path
from tpf_fast.corpus.wording import LONGEST_NGRAM, Wording
from tpf_fast.read.text import languages
from tpf_fast.read.text.embedding import check_embed
from tpf_fast.read.text.passages import check_split
from tpf_fast.read.text.segmenting import has_dictionaries

ByPeriod: TypeAlias = Callable[[Array, Array], sp.coo_array]  # `Terms.by_period`
_SAVED: dict[str, Any] = {"split": None, "duplicates": "keep", "min_df": None, "max_df": None}


def _check_frequency(name: str, value: Any) -> None:
    if isinstance(value, numbers.Integral):
        check_integer(name, value, int(name == "max_df"))
    elif not (value is None or (isinstance(value, numbers.Real) and 0 <= float(value) <= 1)):
        raise ValueError(f"{name} must be a number of documents or a share of them from 0.0 to 1.0, not {value!r}")


def _documents(limit: float, sizes: Array) -> Array:
    """As in scikit-learn, an integer counts documents and a float is a share of them."""
    return np.full(len(sizes), limit) if isinstance(limit, numbers.Integral) else np.round(limit * sizes, 9)


def tokenizer_of(given: Any) -> dict[str, Any]:
    """The fields of `Wording` for a `tokenizer` argument."""
    if not (given is None or callable(given) or (isinstance(given, str) and given == "whitespace")):
        raise ValueError(f"tokenizer must be 'whitespace' or a function from a text to its tokens, not {given!r}")
    if callable(given):
        return {"tokenizer": "callable", "function": given}
    return {"tokenizer": given or "words", "function": None}


@dataclass(kw_only=True)
class TextOptions:
    """As a caller gave them; `Corpus.from_texts` describes the fields."""

    split: Any = ...  # what suits the input
    tokenizer: Any = None
    boilerplate: str = "auto"
    duplicates: str = "keep"
    stop_words: Any = "auto"
    stem: str | None = None
    ngram_range: tuple[int, int] = (1, 1)
    min_df: float | None = None
    max_df: float | None = None
    max_terms: int | None = None
    embed: Any = None
    threads: int | None = None


COUNTING = tuple(item.name for item in fields(TextOptions) if item.name != "threads")


@dataclass(kw_only=True)
class Preprocessing(TextOptions):
    """The options once they are checked, and the `wording` that they give."""

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> Self:
        return cls(**{item.name: arguments[item.name] for item in fields(cls)})

    @classmethod
    def saved_in(cls, wording: Wording) -> Self:
        """Return the rules that a corpus was counted by. Files before format version 5 have only its words'."""
        stored = {name: wording.noted(name, usual) for name, usual in _SAVED.items()}
        (rules := cls(stop_words=None, **stored)).wording = wording
        return rules

    def saved(self) -> Wording:
        """Note every option in the wording. Stop words are noted as they were given, or as they were guessed."""
        own = {name: getattr(self, name) for name in COUNTING}
        own["stop_words"] = [Path(x) if x in self.files else x for x in self.lists] or None
        return self.wording.noting(**own)

    def __post_init__(self) -> None:
        if np.shape(self.ngram_range) != (2,):
            raise ValueError(f"ngram_range must be a pair, such as (1, 2), not {self.ngram_range!r}")
        shortest = check_integer("the start of ngram_range", self.ngram_range[0], 1, LONGEST_NGRAM)
        longest = check_integer("the end of ngram_range", self.ngram_range[1], shortest, LONGEST_NGRAM)
        check_split(self.split)
        check_embed(self.embed)
        check_choice("boilerplate", self.boilerplate, ("auto", "keep", "drop"))
        check_choice("duplicates", self.duplicates, ("keep", "drop"))
        _check_frequency("min_df", self.min_df)
        _check_frequency("max_df", self.max_df)
        for name in ("max_terms", "threads"):
            if getattr(self, name) is not None:
                check_integer(name, getattr(self, name), 1)
        self.guesses_language = isinstance(self.stop_words, str) and self.stop_words == "auto"
        self.lists = languages.stop_sources(self.stop_words)
        self.files = [source for source in self.lists if is_path(source) and not languages.source_language(source)]
        stem = None if self.stem is None else languages.stem_language(self.stem)
        turkish = "turkish" in (stem, *map(languages.source_language, self.lists))
        is_ours = (tokenizer := tokenizer_of(self.tokenizer))["tokenizer"] == "words"
        if self.boilerplate == "drop" and not is_ours:
            raise ValueError("boilerplate is only found by our own rules for words; leave out the tokenizer")
        self.wording = Wording(
            stop_words=languages.stop_list(self.lists, turkish),
            stem=stem,
            ngram_range=(shortest, longest),
            turkish=turkish,
            dictionary=is_ours and has_dictionaries(),
            joins_breaks=is_ours,
            abbreviations=is_ours,
            mends=is_ours,
            drops_notices=is_ours and self.boilerplate != "keep",
            drops_marks=is_ours and self.boilerplate != "keep",
            **tokenizer,
        )

    @staticmethod
    def floor(sizes: Array) -> int:
        """How many documents of a period a term needs by default, however small a share they are."""
        return 1 if sizes.sum() < 20 else 2 if sizes.sum() < 100 else 3

    def fewest(self, sizes: Array) -> tuple[Array, float]:
        """How many documents admit a term: in each period, or else in the whole corpus."""
        D, floor = sizes.sum(), self.floor(sizes)
        if self.min_df is None:
            return np.maximum(_documents(0.001, sizes), floor), max(0.001 * D, floor + 2)
        return np.where(sizes > 0, np.maximum(_documents(self.min_df, sizes), 1), np.inf), np.inf

    def frequent(self, documents: Array, sizes: Array, by_period: ByPeriod) -> Array:
        """Flag the terms that reach the lower limit. `by_period` is asked only about those that are in doubt."""
        in_period, overall = self.fewest(sizes)
        found = documents >= overall
        cells = by_period(np.where(found, 0, documents), np.minimum(in_period, overall))
        found[cells.col[cells.data >= in_period[cells.row]]] = True
        return found

    def within_upper_limit(
        self, frequent: Array, documents: Array, sizes: Array, by_period: ByPeriod
    ) -> tuple[Array, Array]:
        """Return the `frequent` terms that stay, and those that the upper limit removes."""
        D = sizes.sum()
        if self.max_df is None:
            kept = frequent & ((2 * documents <= D) | (D < 20))
        else:
            in_period, overall = self.fewest(sizes)
            highest, kept = _documents(self.max_df, sizes), np.zeros_like(frequent)
            cells = by_period(np.where(frequent, documents, 0), np.minimum(in_period, overall))
            enough = (cells.data >= in_period[cells.row]) | (documents >= overall)[cells.col]
            kept[cells.col[enough & (cells.data <= highest[cells.row])]] = True
            kept &= frequent
        return np.flatnonzero(kept), np.flatnonzero(frequent & ~kept)
