"""The rules that turn one text into terms. They are saved, as data, with a corpus and its models."""

import json
import os
from collections.abc import Callable, Collection, Iterable, Set
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from tpf_fast.basics.checks import check_choice, check_integer

LONGEST_NGRAM = 5
FUNCTION = "<a function>"  # all that is noted of one
TOKENIZERS = ("words", "whitespace", "callable")


def placeholder(argument: str) -> str:
    """Stand in for a value that is data, and so is not recorded."""
    return f"<{argument.upper()}>"


def plain_value(value: Any) -> Any:
    """Give JSON what it cannot take. Of a path it gets the last part, as models are published."""
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, os.PathLike):
        return Path(value).name
    if isinstance(value, Collection) and not isinstance(value, bytes):
        return sorted(value, key=str) if isinstance(value, Set) else list(value)
    return FUNCTION if callable(value) else str(value)


@dataclass(frozen=True)
class Wording:
    tokenizer: str = "words"
    stop_words: frozenset[str] = frozenset()
    stem: str | None = None
    ngram_range: tuple[int, int] = (1, 1)
    turkish: bool = False  # I is the capital of the dotless i
    # Files without the following fields count as their defaults say.
    dictionary: bool = False  # finds the words of Chinese, Japanese and Thai
    joins_breaks: bool = False  # at a soft hyphen
    drops_notices: bool = False  # the known kinds of boilerplate
    sentences: tuple[str, ...] = ()  # that are removed, as files up to format version 5 have them
    sentence_keys: tuple[int, ...] = ()  # the hashes of such sentences, since a published model must hold no text
    abbreviations: bool = False  # U.K. and R&D are words
    mends: bool = False  # words that a line's end cut, or that a wrong encoding garbled
    drops_marks: bool = False  # handles, links' targets and TeX's commands
    drops_labels: bool = False  # of speakers
    reading: dict[str, Any] | None = field(default=None, compare=False)  # the other arguments of the counting
    function: Callable[[str], Iterable[str]] | None = field(default=None, compare=False)  # never stored

    def noting(self, **rules: Any) -> Self:
        """Add to the corpus's other rules, as its file will give them back."""
        return replace(self, reading=(self.reading or {}) | json.loads(json.dumps(rules, default=plain_value)))

    def noted(self, name: str, usual: Any = None) -> Any:
        return (self.reading or {}).get(name, usual)

    @property
    def date_order(self) -> str | None:
        """This is the order of day and month that the corpus's dates were given or showed."""
        return self.noted("date_order") or self.noted("table", {}).get("date_order")

    def to_json(self) -> bytes:
        own = {name: value for name, value in vars(self).items() if name not in ("reading", "function")}
        return json.dumps(own | {"stop_words": sorted(self.stop_words)}).encode()

    @classmethod
    def from_json(cls, content: bytes) -> Self:
        try:
            stored = json.loads(content)
            check_choice("tokenizer", stored["tokenizer"], TOKENIZERS)
            shortest, longest = (check_integer("ngram_range", n, 1, LONGEST_NGRAM) for n in stored["ngram_range"])
            stop_words = frozenset(map(str, stored["stop_words"]))
            rest: dict[str, Any] = {x.name: bool(stored.get(x.name)) for x in fields(cls) if x.type is bool}
            rest["sentences"] = tuple(map(str, stored.get("sentences", ())))
            rest["sentence_keys"] = tuple(np.array(stored.get("sentence_keys", ()), np.int64).tolist())
            return cls(stored["tokenizer"], stop_words, stored["stem"], (shortest, longest), **rest)
        except (KeyError, OverflowError, RecursionError, TypeError, ValueError) as error:
            raise ValueError(f"its rules for counting words are damaged ({error}); copy or write it again") from None
