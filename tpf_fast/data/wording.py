"""The rules that turn one text into terms. They are saved, as data, with a corpus and its models."""

import json
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from tpf_fast.basics.checks import check_choice, check_integer
from tpf_fast.basics.pickles import portable

LONGEST_NGRAM = 5
TOKENIZERS = ("words", "whitespace", "callable")


def _plain(value: Any) -> Any:
    """Give JSON NumPy's numbers as Python's, and a date or a path as text."""
    return value.item() if isinstance(value, np.number) else str(value)


@portable
@dataclass(frozen=True)
class Wording:
    tokenizer: str = "words"
    stop_words: frozenset[str] = frozenset()
    stem: str | None = None
    ngram_range: tuple[int, int] = (1, 1)
    turkish: bool = False  # I is the capital of the dotless i
    # Files without these four fields count as their defaults say.
    dictionary: bool = False  # finds the words of Chinese, Japanese and Thai
    joins_breaks: bool = False  # at a soft hyphen
    drops_notices: bool = False  # the known kinds of boilerplate
    sentences: tuple[str, ...] = ()  # that are removed
    reading: dict[str, Any] | None = field(default=None, compare=False)  # the corpus's other rules, for later texts
    function: Callable[[str], Iterable[str]] | None = field(default=None, compare=False)  # never stored

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "function"}

    @property
    def version(self) -> int:
        """The oldest format whose readers know all of these rules."""
        return 4 if self.dictionary or self.joins_breaks or self.drops_notices or self.sentences else 3

    def noting(self, **rules: Any) -> Self:
        return replace(self, reading=(self.reading or {}) | rules)

    def to_json(self) -> bytes:
        return json.dumps(self.__getstate__() | {"stop_words": sorted(self.stop_words)}, default=_plain).encode()

    @classmethod
    def from_json(cls, content: bytes) -> Self:
        try:
            stored = json.loads(content)
            check_choice("tokenizer", stored["tokenizer"], TOKENIZERS)
            shortest, longest = (check_integer("ngram_range", n, 1, LONGEST_NGRAM) for n in stored["ngram_range"])
            stop_words = frozenset(map(str, stored["stop_words"]))
            switches = (bool(stored.get(name)) for name in ("turkish", "dictionary", "joins_breaks", "drops_notices"))
            rest: list[Any] = [*switches, tuple(map(str, stored.get("sentences", ())))]
            rest.append(None if stored.get("reading") is None else dict(stored["reading"]))
            return cls(stored["tokenizer"], stop_words, stored["stem"], (shortest, longest), *rest)
        except (KeyError, RecursionError, TypeError, ValueError) as error:
            raise ValueError(f"its rules for counting words are damaged ({error}); copy or write it again") from None
